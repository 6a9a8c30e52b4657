//! Runs a recursion from each row, steering the walker with the query's `step` and `prune`.

use super::pending::{Paused, Pending};
use crate::error::Result;
use crate::exec::batch::{Batch, Column, Slot};
use crate::exec::expr::evaluate::Evaluator;
use crate::exec::expr::functions::ints;
use crate::exec::run::Run;
use crate::exec::unplanned::unplanned;
use crate::optimize::{self, Recurse, ScopeSet};
use crate::plan::{self, Element, ExprId, Recursion, RecursionMode, ScopeId};
use crate::search::{Path, Reached, Step, Steps, TraversalOptions, Unique, Visitor, Walker};
use crate::value::DbValue;

/// Takes rows from `pending` until it has made about a batch.
pub(crate) fn recurse(
    run: &Run,
    recurse: &Recurse,
    pending: &mut Pending,
    step: &optimize::Step,
) -> Result<Batch> {
    let recursion = run.plan().recursion(recurse.scope).ok_or_else(|| unplanned("a recursion"))?;
    let (walk, options, input) = (&recurse.walk, options(run, recursion), &pending.batch);
    let (origins, earlier) = (input.vertices(recurse.from)?, earlier_steps(run, recursion, input)?);
    let (mut reached, mut parents, mut counts, mut work) = (Reached::default(), Vec::new(), Vec::new(), 0);
    // A path costs its length to write out, so fewer rows of them make a batch.
    let most = if walk.paths { run.batch_size.div_ceil(8) } else { run.batch_size };
    while pending.at < origins.len() && work < most {
        let (row, metadata) = (pending.at, run.metadata());
        let (from, edge) = earlier.map_or((0, 0), |[nodes, edges]| (nodes[row], edges[row]));
        let start = Step { from, edge, to: origins[row] };
        let mut visitor = Steering { run, scope: recurse.scope, recursion, input, row, reads: &step.reads };
        if start.to == 0 {
            reached.push(walk, start, 0, &Path::default());
        } else {
            let mut walker = match (pending.paused.take().map(|paused| *paused), recursion.mode) {
                (Some(Paused::Walk(walker)), _) => walker,
                (_, RecursionMode::Vertices) => Walker::of_nodes(metadata, walk, options, start.to),
                _ => {
                    Walker::of_paths(metadata, walk, options, start, visitor.avoided_edges()?, &mut visitor)?
                }
            };
            work += walker.advance(&run.snapshot, walk, most - work, &mut visitor, &mut reached)?;
            pending.paused = (!walker.is_done()).then(|| Box::new(Paused::Walk(walker)));
        }
        if reached.count > 0 {
            counts.push(std::mem::take(&mut reached.count).saturating_mul(input.weight(row)));
        }
        parents.resize(reached.nodes.len() + counts.len(), row as u32);
        pending.at += usize::from(pending.paused.is_none());
        work += 1;
    }
    let mut output = input.take(&parents, Some(&step.keep));
    if walk.is_only_counted {
        output.weights = counts;
    } else {
        add_columns(run, recurse, reached, &mut output);
    }
    Ok(output)
}

fn add_columns(run: &Run, Recurse { to, scope, walk, .. }: &Recurse, reached: Reached, output: &mut Batch) {
    output.set(Slot::vertex(*to), Column::Ids(reached.nodes));
    if run.bound.scope(*scope).depth_is_read {
        output.set(Slot::Depth(*scope), Column::Ids(reached.depths));
    }
    if walk.paths {
        output.set(Slot::Path(*scope), Column::Paths(reached.paths));
    }
    if walk.edges {
        output.set(Slot::Element(Element::Edge(*scope)), Column::Ids(reached.edges));
        output.set(Slot::Element(Element::PreviousVertex(*scope)), Column::Ids(reached.previous_nodes));
    }
}

/// The recursion's options, with this run's parameters.
fn options(run: &Run, recursion: &Recursion) -> TraversalOptions {
    let value = |id| run.constants.get(&run.bound, id);
    let rule = |id| {
        let mut rules =
            plan::TraversalOptions::RULES.into_iter().zip([Unique::None, Unique::Path, Unique::Global]);
        let is_named = |name| matches!(value(id), Some(DbValue::String(own)) if own == name);
        rules.find(|&(name, _)| is_named(name)).map_or(Unique::None, |(_, rule)| rule)
    };
    let given = |id| u32::try_from(run.amount(id).unwrap_or(0)).unwrap_or(u32::MAX);
    let written = [recursion.min_depth, recursion.max_depth.unwrap_or(u32::MAX)];
    let [min_depth, max_depth] = recursion.depths.map_or(written, |depths| depths.map(given));
    let of_mode = if recursion.mode == RecursionMode::Paths { Unique::Path } else { Unique::None };
    TraversalOptions {
        min_depth,
        max_depth,
        breadth_first: recursion
            .options
            .is_some_and(|it| value(it.breadth_first) == Some(&DbValue::Bool(true))),
        unique_vertices: recursion.options.map_or(Unique::None, |it| rule(it.unique_vertices)),
        unique_edges: recursion.options.map_or(of_mode, |it| rule(it.unique_edges)),
    }
}

/// The vertex and the edge from which the path of each row carries on.
fn earlier_steps<'a>(run: &Run, recursion: &Recursion, rows: &'a Batch) -> Result<Option<[&'a [u32]; 2]>> {
    let ids = |id| rows.ids(Slot::Element(run.plan().expr(id).element().ok_or_else(|| unplanned("a step"))?));
    recursion.after.map(|[vertex, edge]| Ok([ids(vertex)?, ids(edge)?])).transpose()
}

/// The conditions of the walk from one row.
struct Steering<'a> {
    run: &'a Run,
    scope: ScopeId,
    recursion: &'a Recursion,
    input: &'a Batch,
    row: usize,
    reads: &'a ScopeSet,
}

impl Steering<'_> {
    fn avoided_edges(&self) -> Result<Vec<u32>> {
        let mut edges = Vec::new();
        if !self.recursion.avoids.is_empty() {
            let (row, view) =
                (self.input.take(&[self.row as u32], Some(self.reads)), self.run.snapshot.view());
            for &avoided in &self.recursion.avoids {
                let ids = Evaluator { run: self.run, view: &view }.vector(avoided, &row)?;
                edges.extend(ints(ids.get(0)).map(|id| id.unsigned_abs() as u32));
            }
        }
        Ok(edges)
    }

    /// Evaluates a condition for the row, once with each of the steps.
    fn select(&self, condition: Option<ExprId>, steps: &Steps) -> Result<Vec<bool>> {
        let (condition, scope) = (condition.ok_or_else(|| unplanned("a condition"))?, self.scope);
        let mut batch = self.input.take(&vec![self.row as u32; steps.to.len()], Some(self.reads));
        let columns = [
            (Element::Vertex(scope), &steps.to),
            (Element::Edge(scope), &steps.edges),
            (Element::PreviousVertex(scope), &steps.from),
            (Element::PreviousEdge(scope), &steps.previous_edges),
        ];
        for (element, ids) in columns.into_iter().filter(|(_, ids)| !ids.is_empty()) {
            batch.set(Slot::Element(element), Column::Ids(ids.clone()));
        }
        if self.run.bound.scope(scope).depth_is_read {
            batch.set(Slot::Depth(scope), Column::Ids(vec![steps.depth; batch.len]));
        }
        if !steps.paths.is_empty() {
            batch.set(Slot::Path(scope), Column::Paths(steps.paths.clone()));
        }
        Evaluator { run: self.run, view: &self.run.snapshot.view() }.select(condition, &batch)
    }
}

impl Visitor for Steering<'_> {
    fn prunes(&self) -> bool {
        self.recursion.prune.is_some()
    }

    fn checks_steps(&self) -> bool {
        self.recursion.step.is_some()
    }

    fn pruned(&mut self, steps: &Steps) -> Result<Vec<bool>> {
        self.select(self.recursion.prune, steps)
    }

    fn followed(&mut self, steps: &Steps) -> Result<Vec<bool>> {
        self.select(self.recursion.step, steps)
    }

    fn progress(&mut self, bytes: usize) -> Result<()> {
        self.run.limits.check_time()?;
        self.run.limits.check_room(bytes)
    }
}
