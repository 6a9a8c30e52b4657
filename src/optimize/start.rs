//! Plans each match from each likely start scope, and keeps the cheapest pipeline.

use super::chain::{ChainDraft, Start};
use super::estimate::Estimates;
use super::liveness::Liveness;
use super::planner::{Planner, SequenceDraft};
use super::{Access, Pipeline, Rewrite, ScopeSet, Switches};
use crate::plan::{ScopeId, Stage};

/// The most start scopes that are planned in full.
const CANDIDATES: usize = 8;
/// Another start must beat the one before by this much, so that a tie keeps the order written.
const MARGIN: f64 = 0.9;
/// Rows come a batch at a time, so a limit stops a match about this many rows late.
const OVERSHOOT: f64 = 500.0;

/// The cheapest pipeline, and its estimated cost.
pub(super) fn best_pipeline<'a>(estimates: &'a Estimates<'a>, switches: Switches) -> (Pipeline, f64) {
    let (bound, stages) = (estimates.bound, &estimates.bound.plan.stages[..]);
    let liveness = Liveness::of_plan(bound);
    let search = StartSearch { estimates, switches, stages, liveness: &liveness };
    let (mut planner, mut chain, mut position) = match stages.first() {
        // The trial of the first match starts from nothing, so it can go on to be the pipeline.
        Some(&Stage::Match(block)) => {
            let Trial { planner, chain, end, .. } = search.cheapest(0, block, 1.0);
            (planner, chain, end)
        }
        _ => (Planner::new(estimates, switches), search.draft(1.0), 0),
    };
    while let Some(stage) = stages.get(position) {
        if let Stage::Match(block) = *stage {
            let start = search.best_start(position, block, chain.draft.rows);
            planner.add_match(&mut chain, position, start);
            position += 1;
        }
        position = planner.add_stages(&mut chain, position);
    }
    let source = chain.source.take().unwrap_or_else(|| planner.source(ScopeId::ROOT, Access::Unit, 1.0));
    let output = planner.estimate(chain.draft.rows).id;
    let cost = chain.cost() + planner.table_cost;
    let Planner { tables, folds, operator_count, .. } = planner;
    (Pipeline { tables, source, chain: chain.finish(), folds, output, operator_count }, cost)
}

struct StartSearch<'a, 'l> {
    estimates: &'a Estimates<'a>,
    switches: Switches,
    stages: &'l [Stage],
    liveness: &'l Liveness,
}

/// A match that is planned from one start, with the stages after it up to the next match.
struct Trial<'a, 'l> {
    planner: Planner<'a>,
    chain: ChainDraft<'l>,
    start: Start,
    /// The rows that the match gives.
    rows: f64,
    /// The position of the first stage that is not planned.
    end: usize,
}

impl Trial<'_, '_> {
    fn cost(&self) -> f64 {
        self.chain.cost() + self.planner.table_cost
    }
}

impl<'a, 'l> StartSearch<'a, 'l> {
    fn draft(&self, rows: f64) -> ChainDraft<'l> {
        ChainDraft::new(self.stages, self.liveness, SequenceDraft::new(ScopeSet::new(), rows))
    }

    fn best_start(&self, position: usize, block: ScopeId, incoming: f64) -> Start {
        match (&self.candidates(block)[..], self.rows_wanted(position)) {
            (&[scope], None) => Start { block, scope, share: 1.0 },
            _ => self.cheapest(position, block, incoming).start,
        }
    }

    fn cheapest(&self, position: usize, block: ScopeId, incoming: f64) -> Trial<'a, 'l> {
        let wanted = self.rows_wanted(position);
        let from = |scope| {
            let whole = self.trial(position, Start { block, scope, share: 1.0 }, incoming);
            match wanted.map(|wanted| wanted / whole.rows) {
                Some(share) if share < 0.5 => self.trial(position, Start { share, ..whole.start }, incoming),
                _ => whole,
            }
        };
        let candidates = self.candidates(block);
        let mut best = from(candidates[0]);
        for &scope in &candidates[1..] {
            let other = from(scope);
            if other.cost() < best.cost() * MARGIN {
                best = other;
            }
        }
        best
    }

    fn trial(&self, position: usize, start: Start, incoming: f64) -> Trial<'a, 'l> {
        let (mut planner, mut chain) = (Planner::new(self.estimates, self.switches), self.draft(incoming));
        planner.add_match(&mut chain, position, start);
        let rows = chain.draft.rows;
        let end = planner.add_stages(&mut chain, position + 1);
        Trial { planner, chain, start, rows, end }
    }

    /// How many rows are ever pulled from the match at this position, where a limit stops it.
    fn rows_wanted(&self, position: usize) -> Option<f64> {
        let streams = |stage: &&Stage| {
            matches!(stage, Stage::Match(_) | Stage::Filter(_) | Stage::Let(_) | Stage::Distinct(_))
        };
        let Stage::Page(window) = self.stages[position..].iter().find(|stage| !streams(stage))? else {
            return None;
        };
        Some(
            self.estimates.number(window.limit)?
                + self.estimates.number(window.offset).unwrap_or(0.0)
                + OVERSHOOT,
        )
    }

    /// At least one scope of the block, in the order written.
    fn candidates(&self, block: ScopeId) -> Vec<ScopeId> {
        let (estimates, switches, bound) = (self.estimates, self.switches, self.estimates.bound);
        let mut found = vec![block];
        for scope in
            bound.plan.scopes_of_match(block).skip(1).filter(|_| switches.allows(Rewrite::ChooseStart))
        {
            let link = bound.link_into(scope);
            if found.binary_search(&link.from).is_ok() && bound.is_reversible(link) {
                found.push(scope);
            }
        }
        if switches.forces(Rewrite::ChooseStart) {
            return found.split_off(found.len() - 1);
        }
        let members = |&scope: &ScopeId| estimates.population(scope) * estimates.local_selectivity(scope);
        found.sort_by(|left, right| members(left).total_cmp(&members(right)));
        found.truncate(if bound.is_deep { 1 } else { CANDIDATES });
        found.sort_unstable();
        found
    }
}
