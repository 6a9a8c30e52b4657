//! A pipeline in words, an operator a line, in the order in which they run.

use super::{
    Access, Aggregation, BoundPlan, Chain, Condition, Counter, Estimate, GroupKeys, Join, Op, Phase,
    Pipeline, Probe, Recurse, Sequence, Source, StageOp, Table, TableId, TestId,
};
use crate::plan::{ExprId, OrderKey, ScopeId};
use crate::schema::Direction;
use crate::search::Hop;
use crate::store::{ElementKind, Metadata};

#[derive(Clone, Debug)]
pub(crate) struct Line {
    /// A line belongs to the nearest one above it that is less deep.
    pub(crate) depth: usize,
    pub(crate) text: String,
    /// `None` for a heading.
    pub(crate) operator: Option<usize>,
    pub(crate) estimated_rows: Option<f64>,
}

pub(crate) fn describe(bound: &BoundPlan, metadata: &Metadata, pipeline: &Pipeline) -> Vec<Line> {
    let mut writer = LineWriter { bound, metadata, pipeline, lines: Vec::new(), depth: 0 };
    for (position, table) in pipeline.tables.iter().enumerate() {
        writer.table(TableId(position), table);
    }
    writer.source(&pipeline.source);
    writer.chain(&pipeline.chain);
    let names = listed(bound.plan.outputs.iter().map(|output| output.name.clone()), ", ");
    writer.stage(format!("Output {names}"), Some(pipeline.output));
    writer.folds();
    writer.lines
}

struct LineWriter<'a> {
    bound: &'a BoundPlan,
    metadata: &'a Metadata,
    pipeline: &'a Pipeline,
    lines: Vec<Line>,
    depth: usize,
}

fn table_name(table: TableId) -> String {
    format!("table {}", table.0 + 1)
}

fn listed(parts: impl Iterator<Item = String>, separator: &str) -> String {
    parts.collect::<Vec<_>>().join(separator)
}

impl LineWriter<'_> {
    fn line(&mut self, text: String, estimate: Estimate) {
        self.lines.push(Line {
            depth: self.depth,
            text,
            operator: Some(estimate.id),
            estimated_rows: Some(estimate.rows),
        });
    }

    fn stage(&mut self, text: String, operator: Option<usize>) {
        self.lines.push(Line { depth: self.depth, text, operator, estimated_rows: None });
    }

    fn nested(&mut self, write: impl FnOnce(&mut Self)) {
        self.depth += 1;
        write(self);
        self.depth -= 1;
    }

    fn expr(&self, expr: ExprId) -> String {
        self.bound.plan.display_expr(expr).to_string()
    }

    fn scope(&self, scope: ScopeId) -> String {
        self.bound.plan.display_scope(scope).to_string()
    }

    fn test(&self, test: TestId) -> String {
        listed(self.bound.tests[test.0].exprs.iter().map(|&expr| self.expr(expr)), " and ")
    }

    fn hop(&self, hop: &Hop) -> String {
        let field = |(edge_type, direction)| {
            let side = match direction {
                Direction::Out => "out",
                Direction::In => "in",
                Direction::Both => "both",
            };
            format!("{side}_{}", self.metadata.type_name(ElementKind::Edge, edge_type))
        };
        listed(hop.ways().map(field), ", ")
    }

    fn table(&mut self, id: TableId, table: &Table) {
        let (what, source, steps) = match table {
            Table::Set { source, steps, scope } => {
                (format!("the set of {}", self.scope(*scope)), source, steps)
            }
            Table::Counts { source, steps, scope } => {
                (format!("a count for each {}", self.scope(*scope)), source, steps)
            }
            Table::Join { source, steps, key, .. } => {
                (format!("edges by {}", self.expr(*key)), source, steps)
            }
            Table::Buckets { source, steps, key } => {
                let by = key.map(|key| format!(" by {}", self.expr(key))).unwrap_or_default();
                (format!("the list of {}{by}", self.scope(source.scope)), source, steps)
            }
        };
        self.stage(format!("Build {}: {what}", table_name(id)), None);
        self.nested(|writer| {
            writer.source(source);
            writer.sequence(steps);
        });
    }

    fn source(&mut self, source: &Source) {
        let scope = self.scope(source.scope);
        let access = match source.access {
            Access::Scan => format!("Scan {scope}"),
            Access::Lookup(test) => format!("Look up {scope} by {}", self.test(test)),
            Access::Named(names) => format!("Look up {scope} by the name {}", self.expr(names)),
            Access::Edges { test, to } => {
                format!("Look up the edges from {scope} to {} by {}", self.scope(to), self.test(test))
            }
            Access::Unit => "Start with one row".to_owned(),
            Access::Members(table) => format!("Read {scope} from {}", table_name(table)),
        };
        let tests = listed(source.tests.iter().map(|&test| self.test(test)), " and ");
        self.line(if tests.is_empty() { access } else { format!("{access} where {tests}") }, source.estimate);
    }

    fn sequence(&mut self, sequence: &Sequence) {
        for step in sequence.steps.iter().filter(|step| !matches!(step.op, Op::Forget(_))) {
            self.line(self.op(&step.op), step.estimate);
            if let Op::Apply(apply) = &step.op {
                self.nested(|writer| writer.chain(&apply.chain));
            }
            let counter = match &step.op {
                Op::Multiplicity { counter, .. } => Some(counter),
                Op::Count { fold, .. } => {
                    self.pipeline.folds.get(fold).and_then(|fold| fold.counter.as_ref())
                }
                _ => None,
            };
            if let Some(Counter::Steps(steps)) = counter {
                self.nested(|writer| writer.sequence(steps));
            }
        }
    }

    fn op(&self, op: &Op) -> String {
        match op {
            Op::Expand(expand) => {
                let (from, to) = (self.scope(expand.from), self.scope(expand.to));
                let verb = if expand.optional { "Optionally follow" } else { "Follow" };
                let within = expand.within.map(|table| format!(", within {}", table_name(table)));
                let once = || expand.drops_repeats.then(|| ", without repeats".to_owned());
                let join = expand.join.as_ref().map(|join| self.join(join)).or_else(once);
                format!(
                    "{verb} {} from {from} to {to}{}{}",
                    self.hop(&expand.hop),
                    join.unwrap_or_default(),
                    within.unwrap_or_default()
                )
            }
            Op::Recurse(recurse) => self.recursion(recurse),
            Op::Enter(enter) => format!("Find {} {}", self.scope(enter.scope), self.probe(enter.probe)),
            Op::Apply(_) => "For each row".to_owned(),
            Op::Let(variable) => format!("Let {}", self.bound.plan.display_variable(*variable)),
            Op::Forget(_) => String::new(),
            Op::Filter { condition, .. } => match *condition {
                Condition::Test(test) => format!("Filter {}", self.test(test)),
                Condition::Expr(expr) => format!("Filter {}", self.expr(expr)),
                Condition::Within(scope, table) => {
                    format!("Filter {} within {}", self.scope(scope), table_name(table))
                }
                Condition::Coercion(scope) => format!("Filter {} by its type", self.scope(scope)),
            },
            Op::Count { fold, .. } => {
                let counter = self.pipeline.folds.get(fold).and_then(|fold| fold.counter.as_ref());
                format!(
                    "Count the fold {} by {}",
                    self.scope(*fold),
                    counter.map(|counter| self.counter(counter)).unwrap_or_default()
                )
            }
            Op::Multiplicity { anchor, counter, exists_only } => {
                let verb = if *exists_only { "Keep" } else { "Weigh" };
                format!("{verb} {} by {}", self.scope(*anchor), self.counter(counter))
            }
            Op::Repeat => "Repeat rows by their weight".to_owned(),
        }
    }

    fn recursion(&self, Recurse { from, to, scope, walk }: &Recurse) -> String {
        let depths = self.bound.plan.recursion(*scope).map(|it| match it.depths {
            Some(depths) => depths.map(|depth| self.expr(depth)),
            None => [it.min_depth.to_string(), it.max_depth.map(|most| most.to_string()).unwrap_or_default()],
        });
        format!(
            "Recurse {} from {} to {}, depth {}{}",
            self.hop(&walk.hop),
            self.scope(*from),
            self.scope(*to),
            depths.unwrap_or_default().join(".."),
            if walk.is_only_counted { ", only counting" } else { "" }
        )
    }

    fn probe(&self, probe: Probe) -> String {
        match probe {
            Probe::Vertex(other) => format!("as {other}"),
            Probe::Name(name) => format!("by the name {}", self.expr(name)),
            Probe::Index { key, value } => {
                format!("in the index of {} by {}", self.expr(key), self.expr(value))
            }
            Probe::Bucket { table, value: None } => format!("in {}", table_name(table)),
            Probe::Bucket { table, value: Some(value) } => {
                format!("in {} by {}", table_name(table), self.expr(value))
            }
        }
    }

    fn chain(&mut self, chain: &Chain) {
        self.aggregation(&chain.rows);
        for Phase { estimate, op, rows } in &chain.phases {
            self.line(self.stage_op(op), *estimate);
            self.aggregation(rows);
        }
    }

    fn stage_op(&self, op: &StageOp) -> String {
        match op {
            StageOp::Group(grouping) if grouping.keys.exprs.is_empty() => "Aggregate".to_owned(),
            StageOp::Group(grouping) => format!("Group by {}", self.keys(&grouping.keys)),
            StageOp::Distinct(keys) => format!("Distinct {}", self.keys(keys)),
            StageOp::Sort(sorting) => {
                let key =
                    |key: &OrderKey| self.expr(key.value) + if key.descending { " descending" } else { "" };
                let verb = if sorting.top.is_some() { "Keep the top rows" } else { "Sort" };
                format!("{verb} by {}", listed(sorting.keys.iter().map(key), ", "))
            }
            StageOp::Page(window) => match [window.offset, window.limit].map(|it| it.map(|it| self.expr(it)))
            {
                [Some(offset), Some(limit)] => format!("Skip {offset}, and stop after {limit}"),
                [None, Some(limit)] => format!("Stop after {limit}"),
                [Some(offset), None] => format!("Skip {offset}"),
                [None, None] => "Keep all".to_owned(),
            },
        }
    }

    fn keys(&self, keys: &GroupKeys) -> String {
        let once = keys.by_vertex.map(|scope| format!(", once for each {}", self.scope(scope)));
        listed(keys.exprs.iter().map(|&key| self.expr(key)), ", ") + &once.unwrap_or_default()
    }

    fn join(&self, join: &Join) -> String {
        match join {
            Join::Vertex { other, .. } => format!(", which is {}", self.scope(*other)),
            Join::Key { value, .. } => format!(", whose key is {}", self.expr(*value)),
            Join::Value { table, value } => {
                format!(", found in {} by {}", table_name(*table), self.expr(*value))
            }
            Join::Adjacent { other, hop } => {
                format!(", intersected with {} of {}", self.hop(hop), self.scope(*other))
            }
        }
    }

    fn counter(&self, counter: &Counter) -> String {
        match counter {
            Counter::Neighbours { hop, within, factor } => {
                let within = within.map(|table| format!(" within {}", table_name(table)));
                let factor = factor.map(|table| format!(", summing {}", table_name(table)));
                format!(
                    "its {} edges{}{}",
                    self.hop(hop),
                    within.unwrap_or_default(),
                    factor.unwrap_or_default()
                )
            }
            Counter::CountTable(table) => table_name(*table),
            Counter::Steps(_) => "the rows of".to_owned(),
            Counter::Members(_) => "its distinct members".to_owned(),
        }
    }

    fn aggregation(&mut self, aggregation: &Aggregation) {
        self.sequence(&aggregation.steps);
        for branch in &aggregation.branches {
            self.stage("Aggregate apart, and multiply".to_owned(), None);
            self.nested(|writer| writer.aggregation(branch));
        }
    }

    fn folds(&mut self) {
        for (&scope, fold) in &self.pipeline.folds {
            if let Some(members) = &fold.members {
                self.stage(format!("List the fold {}, where it is read", self.scope(scope)), None);
                self.nested(|writer| writer.chain(members));
            }
            for (measure, aggregation) in &fold.aggregates {
                self.stage(format!("Take {}, where it is read", self.expr(measure.expr)), None);
                self.nested(|writer| writer.aggregation(aggregation));
            }
        }
    }
}
