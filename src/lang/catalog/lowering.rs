//! `Lowering`: the parts of a listing as they are made, and the errors on the way.
//!
//! Invariant: a step that gives `None` has reported an error, or has met a name whose parameter has no value yet.
//! Its siblings still go on, so that one run reports all that it can.

use std::rc::Rc;
use std::sync::Arc;

use foldhash::HashMap;
use foldhash::fast::RandomState;
use indexmap::{IndexMap, IndexSet};

use super::main_filter::FilterFacts;
use super::syntax::{Call, Span};
use crate::diagnostic::{Diagnostics, Entry, Report, Source, codes, printable};
use crate::lang::LateNames;
use crate::plan::listing::{
    Fetch, FetchId, Input, Listing, Order, OrderId, Origin, Paging, Reference, Request, Search, Set, SetId,
};
use crate::plan::{Parameter, Plan, SchemaDependency};
use crate::schema::{Attribute, Schema};
use crate::value::{ScalarType, ValueType};

/// Bounds the work of lowering, since a constraint is lowered once for each type that it applies to. A query on a
/// single type reaches the limit on its text first.
const MAX_STEPS: usize = 1 << 21;

pub(super) type Attributes<'a> = Rc<IndexMap<&'a str, Attribute<'a>>>;

pub(super) struct Lowering<'a, 'n> {
    pub(super) schema: &'a Schema,
    source: &'a Arc<Source>,
    pub(super) late: &'a mut LateNames<'n>,
    /// The name of each parameter, and the type that its uses so far agree on.
    pub(super) parameters: Vec<(String, Option<ValueType>)>,
    /// Whether a name was met whose parameter has no value yet.
    pub(super) awaits_parameter: bool,
    pub(super) report: Report,
    steps: usize,
    pub(super) inputs: Vec<Input>,
    pub(super) filters: Vec<Arc<Plan>>,
    pub(super) references: IndexSet<Reference, RandomState>,
    sets: IndexSet<Set, RandomState>,
    orders: Vec<Order>,
    pub(super) fetches: Vec<Fetch>,
    pub(super) dependencies: IndexSet<SchemaDependency, RandomState>,
    /// What is known of the main filter of the search that is being lowered.
    pub(super) facts: FilterFacts<'a>,
    /// The fetches lowered so far, by the call's offset and the type's name. Without this cache, nested
    /// `referenceContentAll` would take exponential time.
    pub(super) fetch_cache: HashMap<(usize, &'a str), Option<FetchId>>,
    /// The attributes of each type, by its name and by whether it is an edge type.
    pub(super) attribute_cache: HashMap<(&'a str, bool), Attributes<'a>>,
}

impl<'a, 'n> Lowering<'a, 'n> {
    pub(super) fn new(
        schema: &'a Schema,
        source: &'a Arc<Source>,
        late: &'a mut LateNames<'n>,
        parameters: Vec<String>,
    ) -> Self {
        Self {
            schema,
            source,
            late,
            parameters: parameters.into_iter().map(|name| (name, None)).collect(),
            awaits_parameter: false,
            report: Report::default(),
            steps: 0,
            inputs: Vec::new(),
            filters: Vec::new(),
            references: IndexSet::default(),
            sets: IndexSet::default(),
            orders: Vec::new(),
            fetches: Vec::new(),
            dependencies: IndexSet::default(),
            facts: FilterFacts::default(),
            fetch_cache: HashMap::default(),
            attribute_cache: HashMap::default(),
        }
    }

    /// `fault` completes a sentence that starts with the constraint.
    pub(super) fn refuse(&mut self, code: &'static str, call: &Call, at: &Span, fault: &str) -> Entry<'_> {
        let message = printable(&format!("`{}` {fault}", call.name));
        self.report.error(code, || (Arc::clone(self.source), at.clone()), message)
    }

    /// Refuses the constraint as a whole.
    pub(super) fn fail<T>(&mut self, code: &'static str, call: &Call, fault: &str, help: &str) -> Option<T> {
        self.refuse(code, call, &call.span, fault).help(help);
        None
    }

    /// Refuses a constraint that needs another. It is silent if part of the main filter failed to lower, because
    /// the missing constraint may be in that part.
    pub(super) fn missing_constraint<T>(&mut self, call: &Call, fault: &str, help: &str) -> Option<T> {
        if self.facts.is_partial { None } else { self.fail(codes::MISSING_CONSTRAINT, call, fault, help) }
    }

    pub(super) fn origin(&self, call: &Call, at: &Span) -> Origin {
        Origin { constraint: call.name.to_owned(), place: Some((Arc::clone(self.source), at.clone())) }
    }

    /// Counts work towards `MAX_STEPS`. Only the constraint that crosses the limit is reported.
    pub(super) fn charge(&mut self, call: &Call, steps: usize) -> Option<()> {
        let had_room = self.steps <= MAX_STEPS;
        self.steps += steps;
        if had_room && self.steps > MAX_STEPS {
            let fault = format!(
                "takes the query past the limit of {MAX_STEPS} parts, over all the types that it meets"
            );
            return self.fail(codes::TOO_LARGE, call, &fault, "name the collection and the references");
        }
        had_room.then_some(())
    }

    pub(super) fn set(&mut self, set: Set) -> SetId {
        SetId(self.sets.insert_full(set).0)
    }

    pub(super) fn order(&mut self, order: Order) -> OrderId {
        self.orders.push(order);
        OrderId(self.orders.len() - 1)
    }

    pub(super) fn finish(
        self,
        vertex_type: &str,
        searches: Vec<Search>,
        paging: Paging,
        telemetry: bool,
    ) -> Result<Listing, Diagnostics> {
        self.report.finish()?;
        let parameters = self.parameters.into_iter().map(|(name, ty)| Parameter {
            name,
            ty: ty.unwrap_or(ValueType::of(ScalarType::Json).with_nullable(false)),
            constraints: Vec::new(),
            read_as: None,
        });
        let request = Request {
            references: self.references.into_iter().collect(),
            sets: self.sets.into_iter().collect(),
            orders: self.orders,
            fetches: self.fetches,
            searches,
            paging,
            telemetry,
        };

        let assumptions = self.dependencies.into_iter().collect();
        Ok(Listing {
            vertex_type: vertex_type.to_owned(),
            parameters: parameters.collect(),
            assumptions,
            inputs: self.inputs,
            filters: self.filters,
            request,
        })
    }
}

/// Collects the results if all succeed. Unlike `collect` it goes on after a failure, so each step reports its errors.
pub(super) fn all_of<T>(steps: impl IntoIterator<Item = Option<T>>) -> Option<Vec<T>> {
    steps.into_iter().collect::<Vec<_>>().into_iter().collect()
}

/// Lowers a part that may be absent.
#[expect(clippy::option_option, reason = "the outer one is the failure that `?` passes on")]
pub(super) fn optional<P, T>(part: Option<P>, lower: impl FnOnce(P) -> Option<T>) -> Option<Option<T>> {
    part.map_or(Some(None), |part| lower(part).map(Some))
}
