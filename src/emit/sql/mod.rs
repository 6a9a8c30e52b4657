//! A plan as one SQL statement, for PostgreSQL or for Spark.
//!
//! A block is a chain of joins. A fold or a recursion is a subquery that depends on the row: a lateral one where
//! the engine has them, and else one that runs once for all the distinct values that it reads, and is joined back.
//!
//! Invariants: the statement gives the native answers, and whatever it cannot is refused. No text of a query
//! or a parameter is written into it.

mod aggregate;
mod arithmetic;
mod block;
mod compare;
mod constant;
mod dialect;
mod edges;
mod expr;
mod fold;
pub(crate) mod layout;
mod lists;
mod pattern;
mod reads;
mod root;
mod rounds;
mod select;
mod value;
mod vertices;
mod walk;

use std::fmt::{self, Write};

pub(crate) use constant::Binding;
pub(crate) use dialect::{Dialect, POSTGRES, SPARK};
use foldhash::HashMap;
use indexmap::IndexSet;
use layout::TableLayout;
use value::Value;
pub(crate) use value::{Digits, Ty};
use vertices::BoundElement;

use crate::plan::{Element, ExprId, Plan, Recursion, Site};
use crate::schema::{Mapping, Schema};
use crate::value::{DbValue, MAX_NESTING};

/// Some operators repeat their operands, so a statement can outgrow its query many times over.
const MAX_TEXT_BYTES: usize = 4 << 20;

/// It prints as its text, under comments that say what to bind.
pub(crate) struct Statement {
    pub(crate) dialect: &'static Dialect,
    pub(crate) text: String,
    /// In the order of their numbers, from 1.
    pub(crate) bindings: Vec<Binding>,
    pub(crate) usage: TableUsage,
}

/// What a statement reads of the exported tables.
#[derive(Default)]
pub(crate) struct TableUsage {
    pub(crate) tables: IndexSet<String>,
    /// Table and column.
    pub(crate) decimal_columns: IndexSet<(String, String)>,
    /// The digits that the other numbers need, where they meet a Decimal.
    pub(crate) digits: Digits,
}

/// Why a plan has no statement.
pub(crate) struct Refusal {
    /// Completes "PostgreSQL cannot".
    pub(crate) what: String,
    pub(crate) help: &'static str,
    pub(crate) site: Option<Site>,
}

type Emitted<T> = Result<T, Refusal>;

/// The parameters of brace filters have no type but that of their `values`. Without those, each use guesses one.
pub(crate) fn emit(
    plan: &Plan,
    schema: &Schema,
    dialect: &'static Dialect,
    values: Option<&[DbValue]>,
) -> Emitted<Statement> {
    let Some((plan, shaping)) = &plan.unshaped().filter(|(plan, _)| is_of_edge_fields(plan)) else {
        return Err(Refusal::new("run a traversal or a pattern statement").help(
            "run it without an engine, or write it as a directive query with `@recurse(paths: true)`",
        ));
    };
    let mut emitter = Emitter {
        plan,
        schema,
        dialect,
        values,
        layout: TableLayout::new(schema),
        mapping: Some(schema.mapping()).filter(|it| dialect.follows_mapping && !it.tables.is_empty()),
        row: VisibleRow::default(),
        shared: Vec::new(),
        bindings: Vec::new(),
        item_names: 0,
        usage: TableUsage::default(),
    };
    let body = emitter.root(shaping)?;
    let (text, bindings) =
        constant::number(&select::with(&emitter.shared, &body), &emitter.bindings, dialect);
    Ok(Statement { dialect, text, bindings, usage: emitter.usage })
}

/// Whether each scope is reached as an edge field of a directive query is.
fn is_of_edge_fields(plan: &Plan) -> bool {
    let is_plain = |it: &Recursion| {
        it.depths.is_none() && it.options.is_none() && it.after.is_none() && it.avoids.is_empty()
    };
    let mut ways = plan.scopes.iter().filter_map(|scope| scope.traversal.as_ref());
    plan.height() <= MAX_NESTING
        && ways.all(|way| way.edges.len() == 1 && way.recursion.as_ref().is_none_or(is_plain))
}

struct Emitter<'a> {
    plan: &'a Plan,
    schema: &'a Schema,
    dialect: &'static Dialect,
    values: Option<&'a [DbValue]>,
    layout: TableLayout<'a>,
    /// The user's own tables, in place of `layout`.
    mapping: Option<&'a Mapping>,
    row: VisibleRow<'a>,
    /// The named subqueries that open the statement.
    shared: Vec<(String, String)>,
    bindings: Vec<Binding>,
    /// How many variables stand for the items of lists.
    item_names: usize,
    usage: TableUsage,
}

/// What an expression can read at the place that is being written.
#[derive(Clone, Default)]
struct VisibleRow<'a> {
    elements: HashMap<Element, BoundElement<'a>>,
    /// What a subquery worked out, or was handed.
    columns: HashMap<ExprId, Value>,
}

impl Refusal {
    fn new(what: impl Into<String>) -> Self {
        Self { what: what.into(), help: "leave it out, or run the query without an engine", site: None }
    }

    fn help(self, help: &'static str) -> Self {
        Self { help, ..self }
    }

    /// The innermost site wins.
    fn at(self, site: Site) -> Self {
        Self { site: self.site.or(Some(site)), ..self }
    }

    fn unknown() -> Self {
        Self::new("run this kind of query")
    }
}

fn check_size(bytes: usize) -> Emitted<()> {
    if bytes <= MAX_TEXT_BYTES {
        return Ok(());
    }
    let what =
        format!("take this query, whose statement would pass the limit of {} MiB", MAX_TEXT_BYTES >> 20);
    Err(Refusal::new(what).help("split the query"))
}

impl fmt::Display for Statement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.dialect.preamble)?;
        for (number, binding) in (1..).zip(&self.bindings) {
            write!(f, "-- {}{number}: ", self.dialect.placeholder)?;
            // Some engines end a comment at other breaks than a line feed.
            for character in binding.origin.chars() {
                let is_break = character.is_control() || matches!(character, '\u{2028}' | '\u{2029}');
                f.write_char(if is_break { char::REPLACEMENT_CHARACTER } else { character })?;
            }
            writeln!(f, " ({})", binding.ty)?;
        }
        writeln!(f, "{};", self.text)
    }
}
