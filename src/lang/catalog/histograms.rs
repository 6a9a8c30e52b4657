//! Lowers the histograms of attributes and of the price.

use foldhash::HashSet;

use super::arguments::{Keywords, Name};
use super::lowering::{Lowering, all_of};
use super::names::Elements;
use super::syntax::Call;
use crate::plan::listing::{AttributeHistogram, Buckets};
use crate::schema::VertexType;
use crate::value::{Reading, ScalarType};

const IS_OPTIMIZED: &Keywords<bool> = &[("STANDARD", false), ("OPTIMIZED", true)];
const BUCKETS: Reading = Reading::Count(2);

impl<'a> Lowering<'a, '_> {
    pub(super) fn attribute_histograms(
        &mut self,
        require: &Call,
        ty: &'a VertexType,
    ) -> Option<Vec<AttributeHistogram>> {
        let (mut all, mut taken) = (Vec::new(), HashSet::default());
        for call in require.children("attributeHistogram") {
            let count = self.input(call, 0, BUCKETS)?;
            let mut names = self.names_or_words(call, &call.values[1..], true)?;
            let mut optimized = false;
            if names.first().is_some_and(|first| first.is_word(IS_OPTIMIZED)) {
                optimized = self.keyword_value(call, &names.remove(0), IS_OPTIMIZED)?;
            }
            for name in self.as_names(call, names)? {
                if !taken.insert(name.text.clone()) {
                    return self.named_again(call, &name, "ask for one histogram of each attribute");
                }
                all.push(self.attribute_histogram(call, ty, name, Buckets { count, optimized }));
            }
        }
        all_of(all)
    }

    fn attribute_histogram(
        &mut self,
        call: &Call,
        ty: &'a VertexType,
        name: Name,
        buckets: Buckets,
    ) -> Option<AttributeHistogram> {
        let attribute = self.resolve_attribute(call, Elements::Nodes(ty), &name)?;
        if attribute.is_range || !attribute.ty.scalar().is_number() {
            return self.wrong_attribute_type(
                call,
                &name,
                &attribute,
                "an Int, a Float or a Decimal, or a list of them",
            );
        }
        Some(AttributeHistogram {
            property: attribute.stored.map(|stored| stored.property),
            whole: *attribute.ty.scalar() == ScalarType::Int,
            buckets,
            requested: self.facts.intervals.get(&name.text).cloned().unwrap_or_default(),
            name: name.text,
        })
    }

    pub(super) fn price_histogram(&mut self, call: &Call, ty: &'a VertexType) -> Option<Buckets> {
        self.price_source(call, ty).and_then(|_| self.sale_terms(call))?;
        Some(Buckets { count: self.input(call, 0, BUCKETS)?, optimized: self.word(call, 1, IS_OPTIMIZED)? })
    }
}
