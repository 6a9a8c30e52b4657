//! Guesses how many vertices pass a filter and how many edges a link has, and what operators cost.
//!
//! Counts come from the store's metadata and the indexes. Anything finer is sampled from a few chunks with the run's
//! own parameters, so there are no histograms to maintain. A wrong guess only ever costs time.

use std::cell::RefCell;

use foldhash::HashMap;

use super::filters::Filter;
use super::link::Link;
use super::test_spec::{TestForm, TestId, TestSpec};
use super::{BoundPlan, Condition, Constants, type_ids};
use crate::error::Result;
use crate::plan::{BinaryOp, Element, Expr, ExprId, RecursionMode, ScopeId};
use crate::search::{Hop, Neighbours, NullPolicy, PropertyFilter, SlotMask, node_id_limit};
use crate::store::{ElementKind, Metadata, Snapshot, chunk_pieces};
use crate::value::DbValue;

/// Costs, in nanoseconds.
pub(super) mod cost {
    /// Following one edge into a new row.
    pub(crate) const EDGE: f64 = 2.0;
    /// Counting one edge.
    pub(crate) const COUNTED_EDGE: f64 = 0.8;
    /// Testing or setting one bit.
    pub(crate) const BIT: f64 = 1.0;
    /// Evaluating an expression for one row, beside fetching its values.
    pub(crate) const EXPRESSION: f64 = 6.0;
    /// Testing one value in a scan of its chunk.
    pub(crate) const SCANNED_VALUE: f64 = 0.5;
    /// Searching an index.
    pub(crate) const PROBE: f64 = 250.0;
    /// Setting up a table, beside its size.
    pub(crate) const TABLE: f64 = 1500.0;
}

/// A type with no more chunks than this is sampled whole.
const SAMPLED_CHUNKS: usize = 6;
/// The degrees of this few vertices are read, not guessed.
const EXAMPLES: usize = 16;
/// Keeps products of estimates finite.
pub(super) const MANY: f64 = 1e30;

/// The values of one run.
#[derive(Clone, Copy)]
pub(crate) struct RunValues<'a> {
    pub(crate) constants: &'a Constants,
    pub(crate) tests: &'a [PropertyFilter],
}

pub(super) struct Estimates<'a> {
    pub(super) bound: &'a BoundPlan,
    pub(super) metadata: &'a Metadata,
    snapshot: &'a Snapshot,
    pub(super) known: Option<RunValues<'a>>,
    populations: Vec<f64>,
    /// The share of rows that pass each filter.
    pub(super) selectivities: Vec<f64>,
    /// Each scope's local filters, most selective first.
    local_filters: Vec<Vec<usize>>,
    /// The vertices that pass a scope's most selective test, where they are few.
    examples: Vec<Vec<u32>>,
    skews: RefCell<HashMap<(Link, Link), f64>>,
}

impl<'a> Estimates<'a> {
    /// Estimates that hold for any parameters, and read nothing but the store's metadata.
    pub(super) fn blind(bound: &'a BoundPlan, snapshot: &'a Snapshot) -> Self {
        let metadata = snapshot.metadata();
        let count = |ty| metadata.count(ElementKind::Node, ty) as f64;
        let mut estimates = Self {
            bound,
            metadata,
            snapshot,
            known: None,
            populations: bound.scopes.iter().map(|scope| type_ids(&scope.types).map(count).sum()).collect(),
            selectivities: Vec::new(),
            local_filters: vec![Vec::new(); bound.scopes.len()],
            examples: vec![Vec::new(); bound.scopes.len()],
            skews: RefCell::default(),
        };
        estimates.selectivities =
            bound.filters.iter().map(|filter| estimates.usual_selectivity(filter)).collect();
        for (position, filter) in bound.filters.iter().enumerate().filter(|(_, filter)| filter.is_local) {
            estimates.local_filters[filter.owner.0 as usize].push(position);
        }
        estimates.sort_local_filters();
        estimates
    }

    pub(super) fn informed(
        bound: &'a BoundPlan,
        snapshot: &'a Snapshot,
        known: RunValues<'a>,
    ) -> Result<Self> {
        let mut estimates = Self { known: Some(known), ..Self::blind(bound, snapshot) };
        for (position, filter) in bound.filters.iter().enumerate() {
            if let (Condition::Expr(expr), true) = (&filter.condition, filter.is_local)
                && let Some(share) = estimates.share_passing(filter.owner, *expr, known)?
            {
                estimates.selectivities[position] = share;
            }
            if let (Condition::Test(id), true) = (&filter.condition, filter.is_local) {
                let (passing, examples) = estimates.measure(filter.owner, *id, &known.tests[id.0])?;
                estimates.selectivities[position] = (passing / estimates.population(filter.owner)).min(1.0);
                if !examples.is_empty() {
                    estimates.examples[filter.owner.0 as usize] = examples;
                }
            }
        }
        estimates.sort_local_filters();
        Ok(estimates)
    }

    /// The share of a scope's vertices that pass a combination of tests, taken to be independent.
    fn share_passing(&self, scope: ScopeId, expr: ExprId, known: RunValues<'_>) -> Result<Option<f64>> {
        if let Some(id) = self.bound.expr(expr).test {
            return Ok(Some(
                (self.measure(scope, id, &known.tests[id.0])?.0 / self.population(scope)).min(1.0),
            ));
        }
        let is_id = |side: ExprId| matches!(self.bound.plan.expr(side), Expr::Id(_));
        let (operands, is_and) = match self.bound.plan.expr(expr) {
            Expr::And(operands) if operands.len() <= EXAMPLES => (operands, true),
            Expr::Or(operands) if operands.len() <= EXAMPLES => (operands, false),
            &Expr::Binary(BinaryOp::Equal | BinaryOp::Same, left, right) if is_id(left) != is_id(right) => {
                return Ok(Some(1.0 / self.population(scope)));
            }
            _ => return Ok(None),
        };
        let shares =
            operands.iter().map(|&operand| Ok(self.share_passing(scope, operand, known)?.unwrap_or(0.5)));
        let shares = shares.collect::<Result<Vec<f64>>>()?.into_iter();
        Ok(Some(if is_and {
            shares.product()
        } else {
            1.0 - shares.map(|share| 1.0 - share).product::<f64>()
        }))
    }

    fn sort_local_filters(&mut self) {
        for filters in &mut self.local_filters {
            filters.sort_by(|&left, &right| self.selectivities[left].total_cmp(&self.selectivities[right]));
        }
    }

    fn usual_selectivity(&self, filter: &Filter) -> f64 {
        let Condition::Test(id) = filter.condition else {
            return match self.bound.identity(filter) {
                Some([scope, _]) => 1.0 / self.population(scope),
                None if self.bound.wanted_names(filter).is_some() => 1.0 / self.population(filter.owner),
                None if self.bound.equality(filter).is_some() => 0.05,
                None => 0.5,
            };
        };
        let TestSpec { of, column, form, null_policy, .. } = &self.bound.tests[id.0];
        match (form, of) {
            _ if *null_policy != NullPolicy::ONLY_TRUE => 0.9,
            (TestForm::Equals(_) | TestForm::Same(_), Element::Vertex(scope)) if column.is_key => {
                1.0 / self.population(*scope)
            }
            // Nothing else may look cheap to a blind estimate: it could pass every vertex.
            _ => 0.5,
        }
    }

    /// How many vertices pass a test, and which if they are few.
    fn measure(&self, scope: ScopeId, id: TestId, test: &PropertyFilter) -> Result<(f64, Vec<u32>)> {
        let spec = &self.bound.tests[id.0];
        let types = || type_ids(&self.bound.scope(scope).types);
        if let (Some(ty), true) = (&spec.column.ty, spec.suits_index())
            && let Some(count) = types()
                .map(|own| test.count_in_index(self.snapshot, own, ty.scalar()))
                .sum::<Result<Option<f64>>>()?
        {
            let mut examples = Vec::new();
            for own in types().filter(|_| count <= EXAMPLES as f64 && test.probes() <= EXAMPLES) {
                test.look_up(self.snapshot, own, ty.scalar(), &mut examples)?;
            }
            return Ok((count, examples));
        }
        let (view, mut examples) = (self.snapshot.view(), Vec::new());
        let (mut sampled, mut passing) = (0.0, 0.0);
        // Splitting text into words is too slow to do for several chunks.
        let chunks = if matches!(spec.form, TestForm::Words(_)) { 1 } else { SAMPLED_CHUNKS };
        for (chunk, slots) in self.sample(scope, chunks) {
            sampled += slots.len() as f64;
            let mut mask = SlotMask::of(slots);
            mask.keep_passing(test, &view, chunk)?;
            passing += mask.count() as f64;
            if passing <= EXAMPLES as f64 {
                mask.append_ids(chunk << self.metadata.chunk_bits(), &mut examples);
            }
        }
        let passing = f64::max(passing, 0.5) * self.population(scope) / f64::max(sampled, 1.0);
        Ok((passing, if passing <= EXAMPLES as f64 { examples } else { Vec::new() }))
    }

    /// At most `most` chunks of a scope's vertices, evenly spread.
    fn sample(&self, scope: ScopeId, most: usize) -> Vec<(u32, std::ops::Range<usize>)> {
        let bits = self.metadata.chunk_bits();
        let ranges = || {
            type_ids(&self.bound.scope(scope).types)
                .flat_map(|ty| self.metadata.id_ranges(ElementKind::Node, ty))
        };
        let chunks: usize = ranges().map(|range| range.len().div_ceil(1 << bits)).sum();
        ranges()
            .flat_map(|range| chunk_pieces(range.clone(), bits))
            .step_by(chunks.div_ceil(most).max(1))
            .collect()
    }

    /// The value of a limit, an offset or a depth, if it is known.
    pub(super) fn number(&self, expr: impl Into<Option<ExprId>>) -> Option<f64> {
        match self.known?.constants.get(self.bound, expr.into()?)? {
            &DbValue::I64(number) => Some(number as f64),
            _ => None,
        }
    }

    /// The vertices that have a scope's types. It is never 0, as it often divides.
    pub(super) fn population(&self, scope: ScopeId) -> f64 {
        self.populations[scope.0 as usize].max(1.0)
    }

    pub(super) fn local_filters(&self, scope: ScopeId) -> &[usize] {
        &self.local_filters[scope.0 as usize]
    }

    pub(super) fn local_selectivity(&self, scope: ScopeId) -> f64 {
        self.local_filters(scope).iter().map(|&filter| self.selectivities[filter]).product()
    }

    /// Fetching something of a vertex that is met in no order. In a large graph it misses the cache.
    pub(super) fn fetch_cost(&self, scope: ScopeId) -> f64 {
        if self.population(scope) > 100_000.0 { 20.0 } else { 3.0 }
    }

    /// Clearing a table of this many bits for each node.
    pub(super) fn table_cost(&self, bits: f64) -> f64 {
        cost::TABLE + node_id_limit(self.metadata) as f64 * bits / 150.0
    }

    pub(super) fn edges(&self, link: Link) -> f64 {
        let (sources, targets) = (&self.bound.scope(link.from).types, &self.bound.scope(link.to).types);
        Hop::type_pairs(self.metadata, &self.bound.ways(link))
            .filter(|(from, to, _)| sources.contains(from.0 as usize) && targets.contains(to.0 as usize))
            .fold(0.0, |sum, (.., count)| sum + count as f64)
    }

    /// How many of a link's edges pass a test, if an index of each of its edge types can tell.
    pub(super) fn indexed_edges(&self, link: Link, id: TestId) -> Option<f64> {
        let spec = Some(&self.bound.tests[id.0]).filter(|spec| spec.suits_index())?;
        let (test, scalar) = (&self.known?.tests[id.0], spec.column.ty.as_ref()?.scalar());
        // A chunk that cannot be read rules the index out here. The run reports it if it needs it.
        self.bound.ways(link).iter().map(|way| test.count_in_index(self.snapshot, way.0, scalar).ok()?).sum()
    }

    /// The edges of a link for each vertex that passes the filters of `link.from`.
    pub(super) fn degree(&self, link: Link) -> f64 {
        let examples = &self.examples[link.from.0 as usize];
        if examples.is_empty() {
            return self.edges(link) / self.population(link.from);
        }
        self.degrees(link, examples).iter().sum::<f64>() / examples.len() as f64
    }

    /// The rows that crossing a link makes of one, before filters, where `arrival` led to `link.from`.
    pub(super) fn fan_out(&self, link: Link, arrival: Option<Link>) -> f64 {
        let degree = self.degree(link) * arrival.map_or(1.0, |arrival| self.skew(arrival, link));
        let Some(recursion) = self.bound.recursion(link) else {
            return if self.bound.is_optional(link) { degree.max(1.0) } else { degree };
        };
        let onward = self.edges(link) / self.population(link.from);
        let given = recursion.depths.and_then(|[_, most]| self.number(most)).map(|most| most as u32);
        let levels = given.or(recursion.max_depth).unwrap_or(u32::MAX).min(32) as i32;
        let walks = 1.0 + degree * (0..levels).map(|level| onward.powi(level)).sum::<f64>();
        walks.min(if recursion.mode == RecursionMode::Vertices { self.population(link.to) } else { MANY })
    }

    /// How much the vertices that `arrival` meets exceed the mean degree of `next`: edges lead to hubs.
    fn skew(&self, arrival: Link, next: Link) -> f64 {
        if self.known.is_none() || !self.examples[next.from.0 as usize].is_empty() {
            return 1.0;
        }
        *self.skews.borrow_mut().entry((arrival, next)).or_insert_with(|| {
            let chunks = self.sample(next.from, 2).into_iter();
            let base = |chunk: u32| chunk << self.metadata.chunk_bits();
            let nodes: Vec<u32> = chunks
                .flat_map(|(chunk, slots)| slots.step_by(4).map(move |slot| base(chunk) | slot as u32))
                .collect();
            let (arriving, leaving) = (self.degrees(arrival.reversed(), &nodes), self.degrees(next, &nodes));
            let through: f64 =
                arriving.iter().zip(&leaving).map(|(arriving, leaving)| arriving * leaving).sum();
            let unskewed = arriving.iter().sum::<f64>() * leaving.iter().sum::<f64>() / nodes.len() as f64;
            if unskewed > 0.0 { (through / unskewed).max(0.1) } else { 1.0 }
        })
    }

    /// A chunk that cannot be read counts as empty here. The run reports it if it needs it.
    fn degrees(&self, link: Link, nodes: &[u32]) -> Vec<f64> {
        let (view, hop) = (self.snapshot.view(), self.bound.hop(self.metadata, link));
        let neighbours = Neighbours::new(self.metadata, &view, &hop);
        nodes.iter().map(|&node| neighbours.stored_degree(node).unwrap_or(0) as f64).collect()
    }
}
