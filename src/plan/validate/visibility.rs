//! Checks that each expression of a plan reads only what exists where it is used, and never in a circle.
//!
//! It relies on each part having passed its own checks in the parent module.

use fixedbitset::FixedBitSet;

use super::{Verdict, within};
use crate::plan::{Element, Expr, ExprId, Plan, RecursionMode, ScopeId, Stage};

/// What can be read of a scope. A set of these has one bit for each of each scope.
#[derive(Clone, Copy)]
enum Part {
    Vertex,
    /// The edge, the depth or the path by which the vertex was reached.
    Arrival,
    /// What only the `step` of its recursion sees.
    Step,
    /// A value of all the rows of its block.
    Rows,
}

const PARTS: usize = 4;

fn bit(scope: ScopeId, part: Part) -> usize {
    scope.0 as usize * PARTS + part as usize
}

struct Checker<'a> {
    plan: &'a Plan,
    /// The number by which a fault calls the first scope.
    first_scope: usize,
    /// What the stages of the plan may read. Which stage may read which match is checked with the stages.
    matched: FixedBitSet,
    /// For each scope, the one that starts its block.
    blocks: Vec<ScopeId>,
    /// For each scope that starts a block, what its rows may read.
    visible: Vec<FixedBitSet>,
    /// For each expression.
    reads: Vec<FixedBitSet>,
    /// For each part, what must be known before it.
    waits_for: Vec<FixedBitSet>,
}

pub(super) fn check(plan: &Plan, first_scope: usize) -> Verdict {
    let mut checker = Checker::new(plan, first_scope);
    for (position, expr) in plan.exprs.iter().enumerate() {
        let reads = within("expression", position, checker.reads_of(expr))?;
        checker.reads.push(reads);
    }
    for id in plan.scope_ids() {
        within("scope", first_scope + id.0 as usize, checker.scope(id))?;
    }
    let in_stage = |id: ExprId| checker.check_visible(&checker.matched, id, &checker.reads[id.0 as usize]);
    for (position, output) in plan.outputs.iter().enumerate() {
        within("output", position, in_stage(output.value))?;
    }
    for (position, stage) in plan.stages.iter().enumerate() {
        within("stage", position, evaluated_by(plan, stage).into_iter().try_for_each(in_stage))?;
    }
    for variable in plan.constant_variables() {
        within("variable", variable.0 as usize, in_stage(plan.value_of(variable)))?;
    }
    checker.check_order()
}

/// What a stage evaluates for each row. For an aggregate of a group, that is its input.
fn evaluated_by(plan: &Plan, stage: &Stage) -> Vec<ExprId> {
    let Stage::Group { keys, aggregates } = stage else { return plan.exprs_of_stage(stage).into_vec() };
    let inputs = aggregates.iter().flat_map(|&variable| plan.expr(plan.value_of(variable)).operands());
    keys.iter().copied().chain(inputs).collect()
}

impl<'a> Checker<'a> {
    fn new(plan: &'a Plan, first_scope: usize) -> Self {
        let (count, bits) = (plan.scopes.len(), plan.scopes.len() * PARTS);
        let sets = |count| vec![FixedBitSet::with_capacity(bits); count];
        let (mut blocks, mut visible, mut waits_for) = (Vec::<ScopeId>::new(), sets(count), sets(bits));
        for id in plan.scope_ids() {
            let outer = plan.parent(id).map(|parent| blocks[parent.0 as usize]);
            let block = outer.filter(|_| plan.scope(id).block.is_none()).unwrap_or(id);
            blocks.push(block);
            visible[block.0 as usize].extend([bit(id, Part::Vertex), bit(id, Part::Arrival)]);
            if let Some(outer) = outer.filter(|_| block == id) {
                visible[outer.0 as usize].insert(bit(id, Part::Rows));
            }
            waits_for[bit(id, Part::Vertex)].extend(plan.parent(id).map(|parent| bit(parent, Part::Vertex)));
            waits_for[bit(id, Part::Arrival)].insert(bit(id, Part::Vertex));
            waits_for[bit(block, Part::Rows)].insert(bit(id, Part::Vertex));
        }
        let mut matched = FixedBitSet::with_capacity(bits);
        for id in plan.scope_ids().filter(|&id| plan.parent(id).is_none()) {
            matched.union_with(&visible[id.0 as usize]);
        }
        for id in plan.scope_ids() {
            let (earlier, own) = visible.split_at_mut(id.0 as usize);
            own[0].union_with(
                plan.parent(id).map_or(&matched, |parent| &earlier[blocks[parent.0 as usize].0 as usize]),
            );
        }
        Self { plan, first_scope, matched, blocks, visible, reads: Vec::new(), waits_for }
    }

    /// The bit of a group's aggregate, which is visible nowhere: it is read through its variable.
    fn group_bit(&self) -> usize {
        self.waits_for.len()
    }

    fn lists_paths(&self, scope: ScopeId) -> bool {
        self.plan.recursion(scope).is_some_and(|recursion| recursion.mode != RecursionMode::Vertices)
    }

    fn reads_of(&mut self, expr: &Expr) -> Verdict<FixedBitSet> {
        let mut reads = FixedBitSet::new();
        expr.operands().iter().for_each(|operand| reads.union_with(&self.reads[operand.0 as usize]));
        if let Expr::Aggregate { fold: None, .. } = expr {
            reads.grow_and_insert(self.group_bit());
        }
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
            (_, Some(Element::Edge(_) | Element::PreviousVertex(_))) if self.lists_paths(scope) => {
                Part::Arrival
            }
            (_, Some(_)) => Part::Step,
        };
        reads.grow_and_insert(bit(scope, part));
        Ok(reads)
    }

    fn scope(&mut self, id: ScopeId) -> Verdict {
        let (plan, block) = (self.plan, self.blocks[id.0 as usize]);
        for stage in plan.stages_of(id) {
            evaluated_by(plan, stage).into_iter().try_for_each(|expr| self.use_in(block, expr))?;
        }
        plan.scope(id).filters.iter().try_for_each(|&filter| self.use_in(block, filter))?;
        let Some(recursion) = plan.recursion(id) else { return Ok(()) };
        for &earlier in recursion.after.iter().flatten().chain(&recursion.avoids) {
            self.use_in(block, earlier)?;
            self.waits_for[bit(id, Part::Vertex)].union_with(&self.reads[earlier.0 as usize]);
        }
        for (test, own) in [(recursion.step, Part::Step), (recursion.prune, Part::Vertex)] {
            let Some(test) = test else { continue };
            let mut reads = self.reads[test.0 as usize].clone();
            reads.grow(self.waits_for.len());
            reads.remove(bit(id, own));
            if self.lists_paths(id) {
                reads.remove_range(bit(id, Part::Vertex)..bit(id, Part::Step));
            }
            self.check_visible(&self.visible[block.0 as usize], test, &reads)?;
            self.waits_for[bit(id, Part::Vertex)].union_with(&reads);
        }
        Ok(())
    }

    /// The expression is evaluated for the rows of the block.
    fn use_in(&mut self, block: ScopeId, id: ExprId) -> Verdict {
        let reads = &self.reads[id.0 as usize];
        self.check_visible(&self.visible[block.0 as usize], id, reads)?;
        self.waits_for[bit(block, Part::Rows)].union_with(reads);
        Ok(())
    }

    fn check_visible(&self, visible: &FixedBitSet, id: ExprId, reads: &FixedBitSet) -> Verdict {
        match reads.difference(visible).next() {
            None => Ok(()),
            Some(hidden) if hidden == self.group_bit() => Err(format!(
                "uses expression {}, but only a group or an output can hold an aggregate that is of no fold",
                id.0
            )),
            Some(hidden) => Err(format!(
                "uses expression {}, which reads scope {} where it is not visible",
                id.0,
                self.first_scope + hidden / PARTS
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
                    self.first_scope + first / PARTS
                ));
            }
        }
        Ok(())
    }
}
