//! Checks that each expression of a plan reads only what exists where it is used, and never in a circle.
//!
//! It relies on each part having passed its own checks in [`validate`](super::validate).

use fixedbitset::FixedBitSet;

use super::validate::{Verdict, ensure, within};
use super::{Element, Expr, ExprId, Plan, ScopeId, Stage};

/// What can be read of a scope. A set of these has one bit for each of each scope.
#[derive(Clone, Copy)]
enum Part {
    Vertex,
    /// The edge, the depth or the path by which the vertex was reached.
    Arrival,
    /// What only the `step` of its recursion sees.
    Step,
    /// A value of all the rows of its block. For the root, only an output or an order key may be one.
    Rows,
}

const PARTS: usize = 4;

fn bit(scope: ScopeId, part: Part) -> usize {
    scope.0 as usize * PARTS + part as usize
}

struct Checker<'a> {
    plan: &'a Plan,
    /// For each scope, the one that starts its block.
    blocks: Vec<ScopeId>,
    /// For each scope that starts a block, what its rows may read.
    visible: Vec<FixedBitSet>,
    /// For each expression.
    reads: Vec<FixedBitSet>,
    /// For each part, what must be known before it.
    waits_for: Vec<FixedBitSet>,
}

pub(super) fn check(plan: &Plan) -> Verdict {
    let mut checker = Checker::new(plan);
    for (position, expr) in plan.exprs.iter().enumerate() {
        let reads = within("expression", position, checker.reads_of(expr))?;
        checker.reads.push(reads);
    }
    for id in plan.scope_ids() {
        within("scope", id.0 as usize, checker.scope(id))?;
    }
    for (position, output) in plan.outputs.iter().enumerate() {
        if plan.has_stages() || !checker.aggregates_root(output.value) {
            within("output", position, checker.use_in(ScopeId::ROOT, output.value))?;
        }
    }
    for (position, stage) in plan.stages.iter().enumerate() {
        let own =
            if let Stage::Group { keys, .. } = stage { keys[..].into() } else { plan.exprs_of_stage(stage) };
        within("stage", position, own.into_iter().try_for_each(|id| checker.use_in(ScopeId::ROOT, id)))?;
    }
    for variable in plan.constant_variables() {
        within("variable", variable.0 as usize, checker.use_in(ScopeId::ROOT, plan.value_of(variable)))?;
    }
    checker.check_order()
}

impl<'a> Checker<'a> {
    fn new(plan: &'a Plan) -> Self {
        let (count, bits) = (plan.scopes.len(), plan.scopes.len() * PARTS);
        let sets = |count| vec![FixedBitSet::with_capacity(bits); count];
        let (mut blocks, mut visible, mut waits_for) = (Vec::<ScopeId>::new(), sets(count), sets(bits));
        for id in plan.scope_ids() {
            let outer = plan.parent(id).map(|parent| blocks[parent.0 as usize]);
            let block = outer.filter(|_| plan.scope(id).shape.is_none()).unwrap_or(id);
            blocks.push(block);
            visible[block.0 as usize].extend([bit(id, Part::Vertex), bit(id, Part::Arrival)]);
            if let Some(outer) = outer.filter(|_| block == id) {
                visible[outer.0 as usize].insert(bit(id, Part::Rows));
            }
            waits_for[bit(id, Part::Vertex)].extend(plan.parent(id).map(|parent| bit(parent, Part::Vertex)));
            waits_for[bit(id, Part::Arrival)].insert(bit(id, Part::Vertex));
            waits_for[bit(block, Part::Rows)].insert(bit(id, Part::Vertex));
        }
        for (id, parent) in plan.scope_ids().filter_map(|id| Some((id, plan.parent(id)?))) {
            let (earlier, own) = visible.split_at_mut(id.0 as usize);
            own[0].union_with(&earlier[blocks[parent.0 as usize].0 as usize]);
        }
        // Which stage may read which match is checked with the stages.
        if plan.has_stages() {
            let parts = plan.scope_ids().flat_map(|id| [bit(id, Part::Vertex), bit(id, Part::Arrival)]);
            visible.fill(parts.collect());
        }
        Self { plan, blocks, visible, reads: Vec::new(), waits_for }
    }

    fn reads_of(&mut self, expr: &Expr) -> Verdict<FixedBitSet> {
        let mut reads = FixedBitSet::new();
        expr.operands().iter().for_each(|operand| reads.union_with(&self.reads[operand.0 as usize]));
        let Some(scope) = expr.scope() else { return Ok(reads) };
        let part = match (expr, expr.element()) {
            (Expr::Score { .. }, _) if !reads.is_clear() => {
                return Err("scores words that vary by row".into());
            }
            (Expr::List { item: inner, .. } | Expr::Aggregate { input: inner, .. }, _) => {
                self.use_in(scope, *inner)?;
                reads.clear();
                Part::Rows
            }
            (Expr::Count(_), _) => Part::Rows,
            (Expr::Depth(_) | Expr::Path { .. } | Expr::Along { .. }, _) => Part::Arrival,
            (_, Some(Element::Edge(_))) if self.plan.recursion(scope).is_none() => Part::Arrival,
            (_, Some(Element::Vertex(_)) | None) => Part::Vertex,
            (_, Some(Element::Edge(_) | Element::PreviousVertex(_))) if self.plan.has_stages() => {
                Part::Arrival
            }
            (_, Some(_)) => Part::Step,
        };
        reads.grow_and_insert(bit(scope, part));
        Ok(reads)
    }

    fn scope(&mut self, id: ScopeId) -> Verdict {
        let (plan, block) = (self.plan, self.blocks[id.0 as usize]);
        let shape = plan.shape(id);
        let mut aggregates = plan.outputs.iter().map(|it| it.value).filter(|&it| self.aggregates_root(it));
        if id == ScopeId::ROOT && aggregates.next().is_some() {
            ensure(shape.distinct.is_none(), "is both grouped and distinct")?;
            let shown: foldhash::HashSet<_> = plan.outputs.iter().map(|output| output.value).collect();
            ensure(shape.keys().all(|key| shown.contains(&key)), "orders groups by what is no output")?;
        } else {
            shape.keys().try_for_each(|key| self.use_in(block, key))?;
        }
        plan.scope(id).filters.iter().try_for_each(|&filter| self.use_in(block, filter))?;
        let Some(recursion) = plan.recursion(id) else { return Ok(()) };
        recursion
            .after
            .iter()
            .flatten()
            .chain(&recursion.avoids)
            .try_for_each(|&it| self.use_in(block, it))?;
        for (test, own) in [(recursion.step, Part::Step), (recursion.prune, Part::Vertex)] {
            let Some(test) = test else { continue };
            let mut reads = self.reads[test.0 as usize].clone();
            reads.grow(self.waits_for.len());
            reads.remove(bit(id, own));
            if plan.has_stages() {
                reads.remove_range(bit(id, Part::Vertex)..bit(id, Part::Step));
                ensure(
                    reads.maximum().is_none_or(|last| last < bit(id, Part::Vertex)),
                    "is steered by a later scope",
                )?;
            }
            self.check_visible(block, test, &reads)?;
            self.waits_for[bit(id, Part::Vertex)].union_with(&reads);
        }
        Ok(())
    }

    fn aggregates_root(&self, id: ExprId) -> bool {
        matches!(self.plan.expr(id), Expr::Aggregate { block: ScopeId::ROOT, .. })
    }

    /// The expression is evaluated for the rows of the block.
    fn use_in(&mut self, block: ScopeId, id: ExprId) -> Verdict {
        let reads = &self.reads[id.0 as usize];
        self.check_visible(block, id, reads)?;
        self.waits_for[bit(block, Part::Rows)].union_with(reads);
        Ok(())
    }

    fn check_visible(&self, block: ScopeId, id: ExprId, reads: &FixedBitSet) -> Verdict {
        match reads.difference(&self.visible[block.0 as usize]).next() {
            None => Ok(()),
            Some(hidden) if hidden == bit(ScopeId::ROOT, Part::Rows) => {
                Err(format!("uses expression {}, but an aggregate of the root can only be an output", id.0))
            }
            Some(hidden) => Err(format!(
                "uses expression {}, which reads scope {} where it is not visible",
                id.0,
                hidden / PARTS
            )),
        }
    }

    fn check_order(&self) -> Verdict {
        let mut known = FixedBitSet::with_capacity(self.waits_for.len());
        let mut pending: Vec<_> = (0..self.waits_for.len()).collect();
        while let Some(&first) = pending.first() {
            let before = pending.len();
            pending.retain(|&part| {
                let is_ready = self.waits_for[part].is_subset(&known);
                known.set(part, is_ready);
                !is_ready
            });
            if pending.len() == before {
                return Err(format!(
                    "scope {} waits for folds or recursions that form a circle",
                    first / PARTS
                ));
            }
        }
        Ok(())
    }
}
