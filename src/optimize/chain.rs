//! Plans a chain of stages, that of the plan or that of a block, as runs of steps with phases between them.

use super::branches::Goal;
use super::estimate::cost;
use super::liveness::{Liveness, is_sorted_next, tie_breakers};
use super::planner::{Effect, Planner, SequenceDraft, stride_for};
use super::{
    Aggregation, Apply, Chain, Condition, GroupKeys, Grouping, Measure, Op, Phase, Rewrite, ScopeSet,
    Sorting, Source, StageOp,
};
use crate::plan::{AggregateOp, Expr, ExprId, RecursionMode, ScopeId, Stage, VariableId, Window};

/// Writing one value out, beside fetching it.
const OUTPUT_COST: f64 = 10.0;
/// Finding a row's group by its keys.
const GROUP_COST: f64 = 20.0;

/// One chain while it is planned.
pub(super) struct ChainDraft<'l> {
    stages: &'l [Stage],
    liveness: &'l Liveness,
    /// Whether it runs for each row of another chain.
    is_nested: bool,
    /// `None` unless a match has become the pipeline's source.
    pub(super) source: Option<Source>,
    /// What is planned so far, but for the last run of steps.
    done: Chain,
    /// That last run, and its branches that are aggregated apart.
    pub(super) draft: SequenceDraft,
    branches: Vec<Aggregation>,
    /// The most rows that whatever ends the chain wants at once.
    stride: usize,
    /// Whether the rows that come into the last run may have weights.
    has_weights: bool,
    /// The cost of `done`.
    cost: f64,
}

/// Where the rows of a match start.
#[derive(Clone, Copy)]
pub(super) struct Start {
    pub(super) block: ScopeId,
    pub(super) scope: ScopeId,
    /// The part of its rows that a limit is expected to let it make.
    pub(super) share: f64,
}

impl<'l> ChainDraft<'l> {
    pub(super) fn new(stages: &'l [Stage], liveness: &'l Liveness, draft: SequenceDraft) -> Self {
        Self {
            stages,
            liveness,
            is_nested: false,
            source: None,
            done: Chain::default(),
            draft,
            branches: Vec::new(),
            stride: usize::MAX,
            has_weights: false,
            cost: 0.0,
        }
    }

    pub(super) fn nested(stages: &'l [Stage], liveness: &'l Liveness, draft: SequenceDraft) -> Self {
        Self { is_nested: true, ..Self::new(stages, liveness, draft) }
    }

    pub(super) fn cost(&self) -> f64 {
        self.cost + self.draft.cost
    }

    pub(super) fn finish(mut self) -> Chain {
        let steps = self.draft.finish(self.liveness.needed(self.stages.len()).clone(), self.stride);
        *last_rows(&mut self.done) = Aggregation { steps, ..Aggregation::default() };
        self.done
    }
}

fn last_rows(chain: &mut Chain) -> &mut Aggregation {
    chain.phases.last_mut().map_or(&mut chain.rows, |phase| &mut phase.rows)
}

impl Planner<'_> {
    /// Plans the match at this position.
    pub(super) fn add_match(&mut self, chain: &mut ChainDraft<'_>, position: usize, start: Start) {
        if self.bound.plan.stages_of(start.block).is_empty() {
            let goal = self.goal_before(chain, position + 1, start.block);
            let counted = std::mem::take(&mut chain.draft.counted);
            let mut draft = SequenceDraft { counted, ..self.draft_for(start.block, chain.draft.rows, &goal) };
            if position == 0 {
                chain.source = Some(self.start_at(&mut draft, start.scope, start.share));
            } else {
                draft.rows *= start.share;
                self.enter(&mut draft, start.scope);
            }
            chain.branches = self.grow(&mut draft, &goal);
            chain.draft.append(draft);
        } else {
            self.push_apply(&mut chain.draft, start, chain.liveness.needed(position + 1));
        }
        self.forget_unread(chain, position);
    }

    fn draft_for(&self, block: ScopeId, rows: f64, goal: &Goal) -> SequenceDraft {
        SequenceDraft { needs_weights: goal.needs_weights, ..self.draft_of_block(block, rows) }
    }

    /// Runs a block with its stages for each row. `wanted` is what is read after it.
    fn push_apply(&mut self, draft: &mut SequenceDraft, start: Start, wanted: &ScopeSet) {
        let (bound, incoming) = (self.bound, draft.rows.max(1e-3));
        let (stages, scopes) = (bound.plan.stages_of(start.block), bound.scope(start.block).subtree.clone());
        let liveness = Liveness::of_block(bound, stages, wanted & &scopes);
        let mut nested = ChainDraft::nested(stages, &liveness, self.draft_of_block(start.block, incoming));
        let goal = self.goal_before(&nested, 0, start.block);
        nested.draft.needs_weights = goal.needs_weights;
        self.enter(&mut nested.draft, start.scope);
        nested.branches = self.grow(&mut nested.draft, &goal);
        self.add_nested_stages(&mut nested, incoming);
        let effect =
            Effect { cost_per_row: nested.cost() / incoming, rows_per_row: nested.draft.rows / incoming };
        let chain = nested.finish();
        let reads = chain.rows.steps.inputs.clone();
        self.push(draft, Op::Apply(Apply { chain, scopes }), reads, effect);
    }

    /// Plans all the stages of a block that is run for so many incoming rows. Its rows leave without weights.
    pub(super) fn add_nested_stages(&mut self, chain: &mut ChainDraft<'_>, incoming: f64) {
        for position in 0..chain.stages.len() {
            self.add_stage(chain, position, incoming);
        }
        self.spell_weights_out(chain);
    }

    /// Plans the stages from `first` up to the next match, or else the outputs too. Returns where it stopped.
    pub(super) fn add_stages(&mut self, chain: &mut ChainDraft<'_>, first: usize) -> usize {
        for position in first..chain.stages.len() {
            if let Stage::Match(_) = chain.stages[position] {
                return position;
            }
            self.add_stage(chain, position, 1.0);
            self.forget_unread(chain, position);
        }
        let outputs: Vec<ExprId> = self.bound.plan.outputs.iter().map(|output| output.value).collect();
        let cost_per_row = self.reading_cost(&mut chain.draft, &outputs) + outputs.len() as f64 * OUTPUT_COST;
        self.spell_weights_out(chain);
        chain.draft.cost += chain.draft.rows * cost_per_row;
        chain.stride = stride_for(cost_per_row);
        chain.stages.len()
    }

    fn spell_weights_out(&mut self, chain: &mut ChainDraft<'_>) {
        if chain.has_weights || chain.draft.has_weights() {
            self.push_repeat(&mut chain.draft);
        }
    }

    fn forget_unread(&mut self, chain: &mut ChainDraft<'_>, position: usize) {
        let unread = chain.liveness.last_reads(position);
        if !unread.is_empty() {
            let free = Effect { cost_per_row: 0.0, rows_per_row: 1.0 };
            self.push(&mut chain.draft, Op::Forget(unread.to_vec()), ScopeSet::new(), free);
        }
    }

    /// What the stages from `next` on want of the rows of a block.
    pub(super) fn goal_before(&self, chain: &ChainDraft<'_>, next: usize, block: ScopeId) -> Goal {
        let (rest, listing) = (&chain.stages[next..], Goal::listing(chain.liveness.needed(next).clone()));
        // A branch that is aggregated apart runs last, when those variables would be gone.
        let forgets = next.checked_sub(1).is_some_and(|own| !chain.liveness.last_reads(own).is_empty());
        let streams = |stage: &&Stage| matches!(stage, Stage::Match(_) | Stage::Filter(_) | Stage::Let(_));
        match (rest.first(), rest.iter().find(|stage| !streams(stage))) {
            (Some(Stage::Group { keys, aggregates }), _) if !forgets => {
                self.goal_of_group(chain, next, keys, &self.measures(aggregates))
            }
            (Some(Stage::Distinct(_)), _) => Goal { needs_weights: false, ..listing },
            (_, Some(Stage::Group { .. })) => listing,
            (_, Some(Stage::Page(_))) => {
                Goal { listed: &listing.listed | &self.slow_to_count(block), prints_rows: true, ..listing }
            }
            _ => Goal { prints_rows: !chain.is_nested, ..listing },
        }
    }

    /// The scopes of a block that can take for ever to count, where listing them stops at a limit: those that a
    /// filter ties to others, and the recursions over paths.
    fn slow_to_count(&self, block: ScopeId) -> ScopeSet {
        let bound = self.bound;
        let lists_paths = |&scope: &ScopeId| {
            bound.plan.recursion(scope).is_some_and(|recursion| recursion.mode != RecursionMode::Vertices)
        };
        let mut scopes = bound.set_of(bound.plan.scope_ids().filter(lists_paths));
        for filter in bound.filters.iter().filter(|filter| filter.scopes.count_ones(..) > 1) {
            scopes.union_with(&filter.scopes);
        }
        &scopes & &bound.scope(block).subtree
    }

    fn measures(&self, aggregates: &[VariableId]) -> Vec<Measure> {
        let plan = &self.bound.plan;
        let measure = |value: ExprId| match *plan.expr(value) {
            Expr::Aggregate { op, input, .. } => Some(self.measure(value, op, input)),
            _ => None,
        };
        aggregates.iter().filter_map(|&variable| measure(plan.value_of(variable))).collect()
    }

    fn goal_of_group(
        &self,
        chain: &ChainDraft<'_>,
        position: usize,
        keys: &[ExprId],
        measures: &[Measure],
    ) -> Goal {
        let mut listed = self.bound.reads_of(keys.iter().copied()).scopes;
        if !keys.is_empty() {
            listed.union_with(chain.liveness.needed(position + 1));
        }
        Goal {
            measures: measures.iter().copied().enumerate().collect(),
            needs_weights: measures.iter().any(Measure::needs_weights),
            ..Goal::listing(listed)
        }
    }

    /// Any stage but a match. `owners` is the number of rows that the chain is run for.
    fn add_stage(&mut self, chain: &mut ChainDraft<'_>, position: usize, owners: f64) {
        let (bound, incoming, stages) = (self.bound, chain.draft.rows, chain.stages);
        let groups = (incoming * owners).sqrt().min(incoming);
        let top = match stages.get(position + 1) {
            Some(&Stage::Page(window @ Window { limit: Some(_), .. })) => {
                self.switches.allows(Rewrite::KeepTopRows).then_some(window)
            }
            _ => None,
        };
        let mut goal = Goal::listing(chain.liveness.needed(position).clone());
        let (op, rows, cost_per_row) = match stages[position] {
            Stage::Match(_) => return,
            Stage::Filter(test) => {
                return self.push_evaluation(
                    chain,
                    test,
                    Op::Filter { guard: None, condition: Condition::Expr(test) },
                    0.5,
                );
            }
            Stage::Let(variable) => {
                return self.push_evaluation(chain, bound.plan.value_of(variable), Op::Let(variable), 1.0);
            }
            Stage::Group { ref keys, ref aggregates } => {
                let measures = self.measures(aggregates);
                goal = self.goal_of_group(chain, position, keys, &measures);
                let (ignores_order, rows) =
                    (self.ignores_order(keys, &measures), if keys.is_empty() { owners } else { groups });
                let (keys, cost_per_row) = self.group_keys(chain, keys);
                let is_sorted = !is_sorted_next(stages, position);
                let grouping =
                    Grouping { keys, measures, variables: aggregates.clone(), ignores_order, is_sorted, top };
                (StageOp::Group(grouping), rows, cost_per_row)
            }
            Stage::Distinct(ref keys) => {
                let (keys, cost_per_row) = self.group_keys(chain, keys);
                (StageOp::Distinct(keys), groups, cost_per_row)
            }
            Stage::Sort { ref keys, is_stable } => {
                let tie_breakers = tie_breakers(stages, position).to_vec();
                let values: Vec<_> =
                    keys.iter().map(|key| key.value).chain(tie_breakers.iter().copied()).collect();
                let sorting = Sorting { keys: keys.clone(), tie_breakers, is_stable, top };
                (StageOp::Sort(sorting), incoming, self.reading_cost(&mut chain.draft, &values))
            }
            Stage::Page(window) => {
                let most = self.estimates.number(window.limit).map_or(incoming, |limit| limit * owners);
                (StageOp::Page(window), most.min(incoming), 0.0)
            }
        };
        self.end_run(chain, &goal, cost_per_row, rows);
        self.start_phase(chain, op);
    }

    fn push_evaluation(&mut self, chain: &mut ChainDraft<'_>, value: ExprId, op: Op, rows_per_row: f64) {
        let cost_per_row = cost::EXPRESSION * 4.0 + self.prepare_reads(&mut chain.draft, &[value]);
        let reads = self.bound.expr(value).reads.scopes.clone();
        self.push(&mut chain.draft, op, reads, Effect { cost_per_row, rows_per_row });
    }

    /// The keys of a grouping, and what it costs to find the group of one row.
    fn group_keys(&mut self, chain: &mut ChainDraft<'_>, keys: &[ExprId]) -> (GroupKeys, f64) {
        let reading = self.reading_cost(&mut chain.draft, keys);
        let by_vertex = self.group_vertex(keys, chain.draft.rows).filter(|_| !chain.is_nested);
        let cost_per_row =
            if keys.is_empty() || by_vertex.is_some() { cost::EDGE } else { reading + GROUP_COST };
        (GroupKeys { exprs: keys.to_vec(), by_vertex }, cost_per_row)
    }

    fn group_vertex(&self, keys: &[ExprId], rows: f64) -> Option<ScopeId> {
        let scope = self.bound.only_vertex_read_by(keys)?;
        let pays = (rows - self.estimates.population(scope)) * GROUP_COST > self.estimates.table_cost(32.0);
        self.switches.decide(Rewrite::GroupByVertex, pays).then_some(scope)
    }

    /// A group shows the first of its keys, which matters where equal ones may print differently, as `1` and `1.0` do.
    /// A list keeps the order of the rows.
    fn ignores_order(&self, keys: &[ExprId], measures: &[Measure]) -> bool {
        !keys.iter().any(|&key| self.bound.may_print_apart(key))
            && measures.iter().all(|measure| measure.op != AggregateOp::Collect)
    }

    /// Ends the last run of steps, whose consumer spends `cost_per_row` and gives so many `rows`.
    fn end_run(&mut self, chain: &mut ChainDraft<'_>, goal: &Goal, cost_per_row: f64, rows: f64) {
        let draft = std::mem::replace(&mut chain.draft, SequenceDraft::new(ScopeSet::new(), rows));
        chain.has_weights |= draft.has_weights();
        chain.draft.counted.clone_from(&draft.counted);
        let (aggregation, cost) =
            self.finish_aggregation(draft, goal, std::mem::take(&mut chain.branches), cost_per_row);
        chain.cost += cost;
        *last_rows(&mut chain.done) = aggregation;
    }

    fn start_phase(&mut self, chain: &mut ChainDraft<'_>, op: StageOp) {
        if let StageOp::Group(_) | StageOp::Distinct(_) = op {
            chain.has_weights = false;
            if let Some(source) = chain.source.as_mut().filter(|_| chain.done.phases.is_empty()) {
                source.is_only_counted =
                    chain.done.rows.steps.inputs.is_clear() && self.switches.allows(Rewrite::CountBranches);
            }
        }
        let estimate = self.estimate(chain.draft.rows);
        chain.done.phases.push(Phase { estimate, op, rows: Aggregation::default() });
    }

    /// Makes the expressions ready to be read, and returns what reading them costs for each row.
    pub(super) fn reading_cost(&mut self, draft: &mut SequenceDraft, exprs: &[ExprId]) -> f64 {
        self.prepare_reads(draft, exprs) + self.fetch_cost_of(exprs)
    }
}
