//! Tags: where each is defined, which filters may use it, and what value it has there.
//!
//! Invariant: a use looks only backwards or at its own vertex. So the one circle that filters and folds could
//! form is a fold that reads its own count, and that is refused.

use indexmap::map::Entry;

use super::Lowering;
use crate::diagnostic::{Locate, codes};
use crate::lang::brace::Bound;
use crate::lang::directive::Dialect;
use crate::lang::directive::tree::{Leaf, Naming, Reading};
use crate::plan::{Element, Expr};
use crate::schema::graphql::Place;

#[derive(Clone, Copy)]
pub(super) struct Tag<'q> {
    pub(super) place: Place<'q>,
    leaf: usize,
    is_used: bool,
}

/// The filter that asks for a tag.
#[derive(Clone, Copy)]
pub(super) struct TagUser {
    /// The node in which it is written.
    pub(super) node: usize,
    /// The position of its field, in the order of the text.
    pub(super) position: usize,
    /// The node whose rows it tests.
    pub(super) home: usize,
    /// It steers the recursion of `node`, whose own vertex is not bound yet.
    pub(super) steers: bool,
}

impl<'q> Lowering<'_, 'q> {
    pub(super) fn define_tags(&mut self) {
        for (index, leaf) in self.tree.leaves.iter().enumerate() {
            for naming in &leaf.directives.tags {
                self.define_tag(index, leaf, naming);
            }
        }
    }

    fn define_tag(&mut self, index: usize, leaf: &Leaf<'q>, naming: &Naming<'q>) {
        let place = naming.place;
        if naming.name.is_none() && matches!(leaf.reading, Reading::TransformedCount) {
            self.report
                .error(codes::MISSING_ARGUMENT, place, "a tag on a count needs a name")
                .help("write `@tag(name: \"count\")`");
        }
        match self.tags.entry(naming.name.or(leaf.alias).unwrap_or(leaf.name.text)) {
            Entry::Vacant(slot) => drop(slot.insert(Tag { place, leaf: index, is_used: false })),
            Entry::Occupied(first) => {
                self.report
                    .error(codes::DUPLICATE_TAG, place, format!("the tag `{}` is defined twice", first.key()))
                    .also(first.get().place, "first defined here")
                    .help("give one of them another name");
            }
        }
    }

    pub(super) fn use_tag(&mut self, name: &str, at: &dyn Locate, user: TagUser) -> Option<Bound> {
        let at = || at.locate();
        let Some(tag) = self.tags.get_mut(name) else {
            if !self.tree.incomplete {
                let spelling = self.context.dialect.spelling().tag;
                self.report
                    .error(codes::UNKNOWN_TAG, at, format!("there is no tag `{name}`"))
                    .help(format!("put `@tag({spelling}: \"{name}\")` on an earlier field, or write `${name}` for a parameter"))
                    .suggest(name, self.tags.keys().copied());
            }
            return None;
        };
        tag.is_used = true;
        let (place, leaf) = (tag.place, &self.tree.leaves[tag.leaf]);
        if let Some((code, fault, help)) = self.fault_of_use(leaf, user) {
            self.report
                .error(code, at, format!("the tag `{name}` {fault}"))
                .label("used here")
                .also(place, "defined here")
                .help(help);
            return None;
        }
        let value = self.value_of(leaf)?;
        let value = self.seen_from(value, user.home)?;
        let absent = Expr::Absent(Element::Vertex(self.scope_id(value.home)));
        let missing = self.may_be_absent(value.home, user.home).then(|| self.builder.add(absent));
        Some(Bound { expr: value.expr, ty: value.ty, missing })
    }

    /// Why a filter may not use a tag: the error's code, the words that follow the tag's name, and the help.
    fn fault_of_use(
        &self,
        tagged: &Leaf,
        user: TagUser,
    ) -> Option<(&'static str, &'static str, &'static str)> {
        let by_vertex = self.context.dialect == Dialect::Trustfall;
        let is_earlier = if by_vertex { tagged.node < user.node } else { tagged.position < user.position };
        let counted = self.tree.fold_of(tagged.node).filter(|_| tagged.is_count());
        if !is_earlier && (tagged.node != user.node || user.steers) {
            let help = "put the filter on the later field and the tag on the earlier one";
            Some((codes::TAG_BEFORE_DEFINITION, "is used before it is defined", help))
        } else if !by_vertex && tagged.position == user.position {
            Some((codes::CIRCULAR_TAG, "is used on the field that defines it", "compare with another field"))
        } else if counted.is_some_and(|fold| self.tree.is_within(user.home, fold)) {
            let help = "count the edge in a fold of its own, and use that count in a later one";
            Some((codes::CIRCULAR_TAG, "is the count of the fold that it filters", help))
        } else {
            None
        }
    }

    pub(super) fn warn_of_unused_tags(&mut self) {
        for (name, tag) in self.tags.iter().filter(|(_, tag)| !tag.is_used) {
            self.report
                .warning(codes::UNUSED_TAG, tag.place, format!("the tag `{name}` is never used"))
                .help(format!("use it in a filter as \"%{name}\", or remove it"));
        }
    }
}
