//! `ListingContext`: a listing bound to one snapshot and one run's values.

use std::cell::OnceCell;
use std::ops::Index;

use fixedbitset::FixedBitSet;

use super::graph::keys::NodeKeys;
use super::graph::relation::{EdgeFilter, Relation};
use super::graph::scanner::Scanner;
use super::menus::forest::{Forest, ForestPlace, Hiding};
use super::prices::pricer::{PriceRules, Pricer, Purpose};
use super::run::ListingRun;
use super::trace::Trace;
use crate::diagnostic::{Diagnostic, codes, printable};
use crate::error::Result;
use crate::plan::listing::{
    Attribute, InputId, Links, Listing, PriceSource, PriceTerms, Reference, ReferenceId, SetId, Stop,
    Subtrees,
};
use crate::schema::Direction;
use crate::search::TypeSet;
use crate::store::{ColumnId, ElementKind, Metadata, View};
use crate::value::{DbValue, ValueRef};

/// About what a small JSON object takes, with the copies that printing it makes.
const OBJECT_BYTES: usize = 2048;

pub(super) struct ListingContext<'a> {
    pub(super) run: &'a ListingRun,
    pub(super) listing: &'a Listing,
    pub(super) trace: &'a Trace,
    pub(super) scanner: Scanner<'a>,
    pub(super) keys: NodeKeys,
    inputs: Vec<DbValue>,
    relations: Vec<Relation>,
    /// The hierarchies that are laid out so far, by the reference from child to parent.
    forests: Vec<OnceCell<Forest>>,
    /// The sets of the listing that are found so far.
    pub(super) sets: Vec<FixedBitSet>,
}

/// Where an attribute is stored. A property that the database has never heard of is null.
#[derive(Clone, Copy)]
pub(super) struct AttributeColumns {
    pub(super) kind: ElementKind,
    pub(super) value: Option<ColumnId>,
    upper: Option<ColumnId>,
    pub(super) is_range: bool,
}

impl<'a> ListingContext<'a> {
    pub(super) fn new(run: &'a ListingRun, trace: &'a Trace) -> Result<Self> {
        let listing = &*run.listing;
        let (metadata, references) = (run.snapshot.metadata(), &listing.request.references);
        Ok(Self {
            run,
            listing,
            trace,
            scanner: Scanner {
                snapshot: &run.snapshot,
                limits: &run.limits,
                threads: run.settings.threads(),
            },
            keys: NodeKeys::new(metadata),
            inputs: listing.values(&listing.parameters, &run.parameters, |bytes| run.limits.charge(bytes))?,
            relations: references
                .iter()
                .map(|reference| relation(metadata, reference))
                .collect::<Result<_>>()?,
            forests: references.iter().map(|_| OnceCell::new()).collect(),
            sets: Vec::new(),
        })
    }

    pub(super) fn count(&self, id: InputId) -> u64 {
        if let DbValue::I64(count) = self[id] { count.max(0) as u64 } else { 0 }
    }

    pub(super) fn optional(&self, id: Option<SetId>) -> Option<&FixedBitSet> {
        id.map(|id| &self[id])
    }

    pub(super) fn among(&self, links: &Links) -> EdgeFilter<'_> {
        EdgeFilter { targets: self.optional(links.targets), edges: self.optional(links.edges) }
    }

    pub(super) fn hiding(&self, subtrees: &Subtrees) -> Hiding<'_> {
        let [pivots, having, excluding] =
            [subtrees.pivots, subtrees.having, subtrees.excluding].map(|set| self.optional(set));
        Hiding { pivots, having, excluding }
    }

    pub(super) fn forest(&self, hierarchy: ReferenceId) -> Result<&Forest> {
        let cell = &self.forests[hierarchy.0];
        if let Some(forest) = cell.get() {
            return Ok(forest);
        }
        let forest = Forest::new(self.scanner, &self[hierarchy], &self.keys)?;
        Ok(cell.get_or_init(|| forest))
    }

    /// Whether a walk ends at a place that it has reached in so many steps.
    pub(super) fn stops(
        &self,
        stop: Option<Stop>,
        forest: &Forest,
        place: ForestPlace,
        steps: u64,
        upward: bool,
    ) -> bool {
        stop.is_some_and(|stop| match stop {
            Stop::Distance(most) => steps >= self.count(most),
            Stop::Level(level) if upward => forest.level(place) <= self.count(level),
            Stop::Level(level) => forest.level(place) >= self.count(level),
            Stop::Node(set) => self[set].contains(forest.node(place) as usize),
        })
    }

    pub(super) fn pricer<'c>(
        &'c self,
        source: &'c PriceSource,
        terms: &PriceTerms,
        purpose: Purpose<'c>,
    ) -> Result<Pricer<'c>> {
        let [currency, lists, valid_at] =
            [terms.currency, terms.lists, terms.valid_at].map(|id| id.map(|id| &self[id]));
        let chunks = self.scanner.metadata().chunk_types(ElementKind::Node).len();
        self.charge(lists.map_or(0, DbValue::footprint) + chunks * size_of::<[usize; 2]>())?;
        let (relation, handling) = (&self[source.reference], source.handling.as_deref());
        let rules = PriceRules {
            relation,
            handling,
            currency,
            lists,
            valid_at,
            without_tax: terms.without_tax,
            purpose,
        };
        Ok(Pricer::new(self.scanner.metadata(), &self.keys, rules))
    }

    pub(super) fn columns(&self, kind: ElementKind, attribute: &Attribute) -> AttributeColumns {
        let metadata = self.scanner.metadata();
        let upper = attribute.upper.as_ref().and_then(|name| metadata.column_id(name));
        AttributeColumns {
            kind,
            value: metadata.column_id(&attribute.property),
            upper,
            is_range: attribute.upper.is_some(),
        }
    }

    /// Charges bytes to the memory budget, and checks the time limit.
    pub(super) fn charge(&self, bytes: usize) -> Result<()> {
        self.run.limits.check_time().and_then(|()| self.run.limits.charge(bytes))
    }

    /// Charges for one object of the response, which holds about `held` bytes of text and values.
    pub(super) fn charge_object(&self, held: usize) -> Result<()> {
        self.charge(OBJECT_BYTES + held * 3)
    }
}

impl AttributeColumns {
    /// The value, or the two ends of a range.
    #[inline]
    pub(super) fn read<'v>(self, view: &'v View<'_>, id: u32) -> Result<(ValueRef<'v>, ValueRef<'v>)> {
        let (chunk, slot) = view.metadata().locate(id);
        let read = |column: Option<ColumnId>| -> Result<_> {
            column
                .map_or(Ok(ValueRef::Null), |column| Ok(view.column(self.kind, column).get(chunk)?.get(slot)))
        };
        Ok((read(self.value)?, read(self.upper)?))
    }
}

pub(super) fn types(metadata: &Metadata, name: &str) -> Result<TypeSet> {
    metadata.schema().vertex_type(name).ok_or_else(|| unknown(name))?;
    Ok(metadata.objects_of(name).into_iter().map(|ty| ty.0 as usize).collect())
}

fn relation(
    metadata: &Metadata,
    Reference { owner, edge, incoming, target }: &Reference,
) -> Result<Relation> {
    let edge_type = metadata.type_id(ElementKind::Edge, edge).ok_or_else(|| unknown(edge))?;
    let direction = if *incoming { Direction::In } else { Direction::Out };
    Ok(Relation::new(metadata, edge_type, direction, &types(metadata, owner)?, types(metadata, target)?))
}

fn unknown(type_name: &str) -> Diagnostic {
    let message = format!("the query reads the type `{}`, which the database lacks", printable(type_name));
    Diagnostic::error(codes::SCHEMA_MISMATCH, message)
        .with_help("compile the query again, against its schema")
}

macro_rules! look_ups {
    ($($id:ty => $field:ident: $item:ty;)*) => {$(
        impl Index<$id> for ListingContext<'_> {
            type Output = $item;

            fn index(&self, id: $id) -> &$item {
                &self.$field[id.0]
            }
        }
    )*};
}

look_ups! {
    InputId => inputs: DbValue;
    ReferenceId => relations: Relation;
    SetId => sets: FixedBitSet;
}
