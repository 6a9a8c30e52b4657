//! A pipeline in words, an operator a line, in the order in which they run.

use super::{
    Access, Aggregation, Bound, Condition, Counter, Estimate, Join, Op, Pipeline, Sequence, Source, Table,
    TableId, TestId,
};
use crate::plan::{ExprId, OrderKey, ScopeId};
use crate::schema::Direction;
use crate::search::Hop;
use crate::store::{Catalog, ElementKind};

#[derive(Clone, Debug)]
pub(crate) struct Line {
    /// A line belongs to the nearest one above it that is less deep.
    pub(crate) depth: usize,
    pub(crate) text: String,
    /// `None` for a heading.
    pub(crate) operator: Option<usize>,
    pub(crate) estimated_rows: Option<f64>,
}

pub(crate) fn describe(bound: &Bound, catalog: &Catalog, pipeline: &Pipeline) -> Vec<Line> {
    let mut writer = Writer { bound, catalog, pipeline, lines: Vec::new(), depth: 0 };
    for (position, table) in pipeline.tables.iter().enumerate() {
        writer.table(TableId(position), table);
    }
    writer.source(&pipeline.source);
    writer.aggregation(&pipeline.rows);
    writer.shaping();
    writer.folds();
    writer.lines
}

struct Writer<'a> {
    bound: &'a Bound,
    catalog: &'a Catalog,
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

impl Writer<'_> {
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
            format!("{side}_{}", self.catalog.type_name(ElementKind::Edge, edge_type))
        };
        listed(hop.ways().map(field), ", ")
    }

    fn table(&mut self, id: TableId, table: &Table) {
        let (what, source, steps) = match table {
            Table::Set { source, steps, scope } => {
                (format!("the set of {}", self.scope(*scope)), source, steps)
            }
            Table::Tally { source, steps, scope } => {
                (format!("a count for each {}", self.scope(*scope)), source, steps)
            }
            Table::Join { source, steps, key, .. } => {
                (format!("edges by {}", self.expr(*key)), source, steps)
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
            Access::Members(table) => format!("Read {scope} from {}", table_name(table)),
        };
        let tests = listed(source.tests.iter().map(|&test| self.test(test)), " and ");
        self.line(if tests.is_empty() { access } else { format!("{access} where {tests}") }, source.estimate);
    }

    fn sequence(&mut self, sequence: &Sequence) {
        for step in &sequence.steps {
            self.line(self.op(&step.op), step.estimate);
            let counter = match &step.op {
                Op::Weigh { counter, .. } => Some(counter),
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
            Op::Recurse(recurse) => {
                let (walk, from, to) = (&recurse.walk, self.scope(recurse.from), self.scope(recurse.to));
                let most =
                    if walk.max_depth == u32::MAX { String::new() } else { walk.max_depth.to_string() };
                format!(
                    "Recurse {} from {from} to {to}, depth {}..{most}",
                    self.hop(&walk.hop),
                    walk.min_depth
                )
            }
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
            Op::Weigh { anchor, counter, exists_only } => {
                let verb = if *exists_only { "Keep" } else { "Weigh" };
                format!("{verb} {} by {}", self.scope(*anchor), self.counter(counter))
            }
            Op::Repeat => "Repeat rows by their weight".to_owned(),
        }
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
            Counter::Tally(table) => table_name(*table),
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

    fn shaping(&mut self) {
        let (pipeline, plan) = (self.pipeline, &self.bound.plan);
        let shape = plan.shape(ScopeId::ROOT);
        if let Some(grouping) = &pipeline.grouping {
            let keys = listed(grouping.keys.iter().map(|&key| self.expr(key)), ", ");
            let text = if keys.is_empty() { "Aggregate".to_owned() } else { format!("Group by {keys}") };
            let once = grouping.by_vertex.map(|scope| format!(", once for each {}", self.scope(scope)));
            self.stage(text + &once.unwrap_or_default(), Some(pipeline.stages.group));
        }
        if !shape.order.is_empty() {
            let key = |key: &OrderKey| self.expr(key.value) + if key.descending { " descending" } else { "" };
            let verb =
                if shape.limit.is_some() && pipeline.keeps_top_rows { "Keep the top rows" } else { "Sort" };
            self.stage(
                format!("{verb} by {}", listed(shape.order.iter().map(key), ", ")),
                Some(pipeline.stages.order),
            );
        }
        for (verb, count) in [("Skip", shape.offset), ("Stop after", shape.limit)] {
            if let Some(count) = count {
                self.stage(format!("{verb} {}", self.expr(count)), None);
            }
        }
        pipeline.after_shaping.iter().for_each(|steps| self.sequence(steps));
        let names = listed(plan.outputs.iter().map(|output| output.name.clone()), ", ");
        self.stage(format!("Output {names}"), Some(pipeline.stages.output));
    }

    fn folds(&mut self) {
        for (&scope, fold) in &self.pipeline.folds {
            if let Some(members) = &fold.members {
                self.stage(format!("List the fold {}, where it is read", self.scope(scope)), None);
                self.nested(|writer| writer.sequence(members));
            }
            for (measure, aggregation) in &fold.aggregates {
                self.stage(format!("Take {}, where it is read", self.expr(measure.expr)), None);
                self.nested(|writer| writer.aggregation(aggregation));
            }
        }
    }
}
