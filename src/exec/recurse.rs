//! Runs a recursion from each row, steering the walker with the query's `step` and `prune`.

use super::batch::{Batch, Column, Slot};
use super::cursor::Pending;
use super::evaluate::Evaluator;
use super::run::{Run, unplanned};
use crate::error::Result;
use crate::optimize::{Recurse, ScopeSet, Step};
use crate::plan::{Element, ExprId, Recursion, RecursionMode, ScopeId};
use crate::search::{Guide, Reached, Steps, Trail, Walker};

/// Takes rows from `pending` until it has made about a batch.
pub(super) fn recurse(run: &Run, recurse: &Recurse, pending: &mut Pending, step: &Step) -> Result<Batch> {
    let traversal = run.plan().scope(recurse.scope).traversal.as_ref();
    let recursion = traversal
        .and_then(|traversal| traversal.recursion.as_ref())
        .ok_or_else(|| unplanned("a recursion"))?;
    let (walk, origins) = (&recurse.walk, pending.batch.vertices(recurse.from)?);
    let (mut reached, mut parents, mut work) = (Reached::default(), Vec::new(), 0);
    // A path costs its length to write out, so fewer rows of them make a batch.
    let most = if walk.trails { run.batch_size.div_ceil(8) } else { run.batch_size };
    while pending.at < origins.len() && work < most {
        let (row, origin) = (pending.at, origins[pending.at]);
        let mut guide =
            Steering { run, scope: recurse.scope, recursion, input: &pending.batch, row, reads: &step.reads };
        if origin == 0 {
            reached.nodes.push(0);
            reached.depths.push(0);
            reached.trails.extend(walk.trails.then(Trail::default));
        } else {
            let mut walker = match (pending.walk.take(), recursion.mode) {
                (Some(paused), _) => *paused,
                (None, RecursionMode::Vertices) => Walker::of_nodes(run.catalog(), walk, origin),
                (None, mode) => Walker::of_paths(origin, mode == RecursionMode::Paths, &mut guide)?,
            };
            work += walker.advance((&run.snapshot, walk), most - work, &mut guide, &mut reached)?;
            pending.walk = (!walker.is_done()).then(|| Box::new(walker));
        }
        parents.resize(reached.nodes.len(), row as u32);
        pending.at += usize::from(pending.walk.is_none());
        work += 1;
    }
    let mut output = pending.batch.take(&parents, Some(&step.keep));
    output.set(Slot::vertex(recurse.to), Column::Ids(reached.nodes));
    if run.bound.scope(recurse.scope).depth_is_read {
        output.set(Slot::Depth(recurse.scope), Column::Ids(reached.depths));
    }
    if walk.trails {
        output.set(Slot::Trail(recurse.scope), Column::Trails(reached.trails));
    }
    Ok(output)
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
    /// Evaluates a condition for the row, once with each position of the given columns.
    fn select(&self, condition: Option<ExprId>, columns: &[(Element, &[u32])]) -> Result<Vec<bool>> {
        let condition = condition.ok_or_else(|| unplanned("a condition"))?;
        let mut batch = self.input.take(&vec![self.row as u32; columns[0].1.len()], Some(self.reads));
        for &(element, ids) in columns {
            batch.set(Slot::Element(element), Column::Ids(ids.to_vec()));
        }
        Evaluator { run: self.run, view: &self.run.snapshot.view() }.select(condition, &batch)
    }
}

impl Guide for Steering<'_> {
    fn prunes(&self) -> bool {
        self.recursion.prune.is_some()
    }

    fn checks_steps(&self) -> bool {
        self.recursion.step.is_some()
    }

    fn pruned(&mut self, nodes: &[u32]) -> Result<Vec<bool>> {
        self.select(self.recursion.prune, &[(Element::Vertex(self.scope), nodes)])
    }

    fn followed(&mut self, steps: &Steps) -> Result<Vec<bool>> {
        let columns = [
            (Element::Vertex(self.scope), &steps.to[..]),
            (Element::Edge(self.scope), &steps.edges),
            (Element::PreviousVertex(self.scope), &steps.from),
            (Element::PreviousEdge(self.scope), &steps.previous_edges),
        ];
        self.select(self.recursion.step, &columns)
    }

    fn progress(&mut self, bytes: usize) -> Result<()> {
        self.run.limits.check_time()?;
        self.run.limits.check_room(bytes)
    }
}
