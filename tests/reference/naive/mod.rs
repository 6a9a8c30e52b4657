//! The naive evaluator: nested loops over the query's tree, in the order written, with every row kept.
//!
//! Invariant: it shares no code with the engine. It is written to be plainly right, and may be slow.

mod brace;
mod operators;
mod recursion;
mod shape;

use std::cell::Cell;
use std::rc::Rc;

use self::operators::Patterns;
use super::answer::Answer;
use super::graph::Graph;
use super::query::{Dialect, Field, Filter, Guard, Item, Op, Operand, Query, Scope, Source};
use super::schema::is_a;
use super::value::Value;

/// The right answers to `query`, or `None` if they take more than `budget` steps or a tag is undefined.
pub(crate) fn evaluate(graph: &Graph, query: &Query, budget: usize) -> Option<Answer> {
    let mut evaluator = Evaluator {
        graph,
        dialect: query.dialect,
        fields: Vec::new(),
        folds: Vec::new(),
        patterns: Patterns::default(),
        budget: Cell::new(budget),
        gave_up: Cell::new(false),
        may_overflow: Cell::new(false),
    };
    evaluator.list_fields(&query.root, &[0]);
    let starts = graph.nodes_of(query.root.field.target).into_iter().map(Vertex::at).collect();
    let rows = evaluator.bind(&query.root, starts, &vec![Slot::default(); query.scope_count]);
    let table = evaluator.table(&query.root, &evaluator.distinct(&query.root, rows));
    (!evaluator.gave_up.get()).then(|| Answer { table, may_overflow: evaluator.may_overflow.get() })
}

struct Evaluator<'a> {
    graph: &'a Graph,
    dialect: Dialect,
    /// In the order written.
    fields: Vec<Placed<'a>>,
    /// Each fold, with the id of the block that holds it.
    folds: Vec<(&'a Scope, usize)>,
    patterns: Patterns,
    budget: Cell<usize>,
    gave_up: Cell<bool>,
    may_overflow: Cell<bool>,
}

/// A field and where it stands. A block is the root or a fold, and is known by that scope's id.
struct Placed<'a> {
    field: &'a Field,
    scope: usize,
    /// The block that it is written in.
    block: usize,
    /// From the root down to the block whose rows each have one value of it. A fold's count and aggregates
    /// belong to the block outside.
    levels: Vec<usize>,
}

/// A slot for each scope.
type Row = Vec<Slot>;

/// Both are `None` in and below an absent optional.
#[derive(Clone, Default)]
struct Slot {
    vertex: Option<Vertex>,
    fold: Option<Rc<Vec<Row>>>,
}

#[derive(Clone)]
struct Vertex {
    node: usize,
    edge: Option<usize>,
    /// In a recursion: the nodes along each path that may be reported, all of one length.
    paths: Option<Rc<Vec<Vec<usize>>>>,
}

impl Vertex {
    fn at(node: usize) -> Self {
        Self { node, edge: None, paths: None }
    }
}

impl Placed<'_> {
    fn level(&self) -> usize {
        self.levels[self.levels.len() - 1]
    }
}

impl<'a> Evaluator<'a> {
    fn list_fields(&mut self, scope: &'a Scope, blocks: &[usize]) {
        let block = blocks[blocks.len() - 1];
        for item in &scope.items {
            match item {
                Item::Field(field) => {
                    let reduces = block != 0 && (field.is_count() || field.aggregate.is_some());
                    let levels = blocks[..blocks.len() - usize::from(reduces)].to_vec();
                    self.fields.push(Placed { field, scope: scope.id, block, levels });
                }
                Item::Edge(child) if child.fold => {
                    self.folds.push((child, block));
                    self.list_fields(child, &[blocks, &[child.id]].concat());
                }
                Item::Edge(child) => self.list_fields(child, blocks),
            }
        }
    }

    /// Spends a step. Once it returns false, the answer no longer matters.
    fn spend(&self) -> bool {
        match self.budget.get().checked_sub(1) {
            Some(rest) => self.budget.set(rest),
            None => self.gave_up.set(true),
        }
        !self.gave_up.get()
    }

    /// The rows that extend `outer` with one of `vertices` in `scope`, and with all that is below it.
    fn bind(&self, scope: &Scope, vertices: Vec<Vertex>, outer: &Row) -> Vec<Row> {
        let mut found = Vec::new();
        for vertex in vertices.into_iter().take_while(|_| self.spend()) {
            if !is_a(self.graph.nodes[vertex.node].label, scope.type_name()) {
                continue;
            }
            let mut row = outer.clone();
            row[scope.id].vertex = Some(vertex.clone());
            // A tag of a child that is not bound yet looks absent, so this first test can only be too kind.
            if !self.passes_filters(scope, &row) {
                continue;
            }
            let mut rows = vec![row];
            for child in scope.children() {
                rows = rows.into_iter().flat_map(|row| self.follow(child, vertex.node, row)).collect();
            }
            found.extend(
                rows.into_iter()
                    .filter(|row| self.passes_filters(scope, row) && self.passes_guards(scope, row)),
            );
        }
        found
    }

    /// What becomes of `row` when the edge of `scope` is followed from `parent`.
    fn follow(&self, scope: &Scope, parent: usize, mut row: Row) -> Vec<Row> {
        let mut vertices: Vec<Vertex> = if scope.recursion.is_some() {
            self.recurse(scope, parent, &row)
        } else {
            let hops = self.graph.hops(parent, scope.field);
            hops.iter().map(|hop| Vertex { edge: Some(hop.edge), ..Vertex::at(hop.node) }).collect()
        };
        if let Some(degree) = &scope.degree {
            if self.operand(degree, &row) != Some(Value::Int(vertices.len() as i64)) {
                return Vec::new();
            }
            if scope.items.is_empty() && scope.guards.is_empty() && scope.coercion.is_none() {
                vertices.truncate(1);
            }
        }
        if scope.optional && scope.recursion.is_none() && vertices.is_empty() {
            return vec![row];
        }
        let rows = self.bind(scope, vertices, &row);
        if !scope.fold {
            return rows;
        }
        let members = self.distinct(scope, rows);
        let count = Value::Int(members.len() as i64);
        row[scope.id].fold = Some(Rc::new(members));
        let counts = self.fields.iter().filter(|placed| placed.block == scope.id && placed.field.is_count());
        let passes =
            counts.flat_map(|placed| &placed.field.filters).all(|filter| self.passes(filter, &count, &row));
        if passes { vec![row] } else { Vec::new() }
    }

    fn passes_filters(&self, scope: &Scope, row: &Row) -> bool {
        scope.fields().filter(|field| !field.is_count()).all(|field| {
            field
                .filters
                .iter()
                .all(|filter| self.passes(filter, &self.read(field.source, scope.id, row).unwrap(), row))
        })
    }

    fn passes_guards(&self, scope: &Scope, row: &Row) -> bool {
        let node = &self.graph.nodes[row[scope.id].vertex.as_ref().unwrap().node];
        scope.guards.iter().all(|guard| match guard {
            Guard::NameOrAlias(wanted) => self.operand(wanted, row).is_none_or(|wanted| {
                !wanted.is_null()
                    && (node.get("name") == wanted || node.get("alias").items().contains(&wanted))
            }),
            Guard::Where(expr) => self.accepts(expr, &brace::Subjects::only(node), row),
        })
    }

    fn passes(&self, filter: &Filter, value: &Value, row: &Row) -> bool {
        // A comparison with a tag from an absent optional is true.
        let holds = |op, operand| {
            self.operand(operand, row).is_none_or(|operand| match self.dialect {
                Dialect::Trustfall => self.patterns.two_valued(op, value, &operand) != filter.negated,
                _ => self.patterns.three_valued(op, value, &operand) == Some(!filter.negated),
            })
        };
        match filter.op {
            Op::IsNull => value.is_null() != filter.negated,
            Op::Between => {
                holds(Op::GreaterOrEqual, &filter.operands[0]) && holds(Op::LessOrEqual, &filter.operands[1])
            }
            op => holds(op, &filter.operands[0]),
        }
    }

    /// `None` for a tag from an absent optional.
    fn operand(&self, operand: &Operand, row: &Row) -> Option<Value> {
        let name = match operand {
            Operand::Literal(value) | Operand::Parameter(_, value) => return Some(value.clone()),
            Operand::Tag(name) | Operand::FoldTag(name) => name,
        };
        let Some(tagged) = self.fields.iter().find(|placed| placed.field.tag.as_ref() == Some(name)) else {
            self.gave_up.set(true);
            return None;
        };
        if matches!(operand, Operand::Tag(_)) {
            return self.value(tagged, row);
        }
        let members = row[tagged.level()].fold.as_ref()?;
        Some(Value::List(
            members.iter().map(|member| self.value(tagged, member).unwrap_or(Value::Null)).collect(),
        ))
    }

    /// A field's value before any aggregate, or `None` if it is absent.
    fn value(&self, placed: &Placed, row: &Row) -> Option<Value> {
        match placed.field.source {
            Source::Count => Some(Value::Int(row[placed.block].fold.as_ref()?.len() as i64)),
            source => self.read(source, placed.scope, row),
        }
    }

    fn read(&self, source: Source, scope: usize, row: &Row) -> Option<Value> {
        let vertex = row[scope].vertex.as_ref()?;
        let node = &self.graph.nodes[vertex.node];
        Some(match source {
            Source::Property(property) => node.get(property.name),
            Source::EdgeProperty(property) => self.graph.edges[vertex.edge?].element.get(property.name),
            Source::TypeName => Value::text(node.label),
            Source::Id => Value::Int(vertex.node as i64),
            Source::Depth => Value::Int(vertex.paths.as_ref()?[0].len() as i64 - 1),
            Source::Count | Source::Path(_) | Source::Score => unreachable!("{source:?} is no plain value"),
        })
    }
}
