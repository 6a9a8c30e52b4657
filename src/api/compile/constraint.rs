//! `Constraint`: a catalog query that is built in Rust.

use std::fmt;

use crate::api::{CompiledQuery, Compiler, Language};
use crate::error::Result;
use crate::lang::catalog::{is_identifier, is_word};
use crate::value::{DbValue, ValueRef};

/// One call of a catalog query, with its arguments. A value stays a value, whatever it holds.
///
/// It prints as the text of the same query, and an error points into that text.
///
/// ```
/// use graphfold::{Compiler, Constraint, Db, Params, Schema};
///
/// # let db = Db::in_memory(&Schema::load("fixtures/shop/schema.graphql")?)?;
/// # db.import(["fixtures/shop/data.jsonl"])?;
/// let light = Constraint::new("attributeLessThan").value("grams").parameter("most");
/// let query = Constraint::new("query")
///     .child(Constraint::new("collection").value("Tea"))
///     .child(Constraint::new("filterBy").child(light))
///     .child(Constraint::new("require").child(Constraint::new("facetSummary").word("IMPACT")));
///
/// let query = Compiler::new(&db.schema()).compile_constraint(&query)?;
/// for row in db.run(&query, &Params::new().with("most", 100))? {
///     let response: serde_json::Value = row?.deserialize()?;
///     assert_eq!(response["recordPage"]["totalRecordCount"], 3);
/// }
/// # Ok::<(), graphfold::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Constraint {
    // Each part is held as it prints, so that no depth of nesting makes anything recurse.
    name: String,
    values: Vec<String>,
    children: Vec<String>,
}

impl Constraint {
    /// A constraint of this name, such as `query` or `attributeEquals`, with no arguments yet.
    pub fn new(name: &str) -> Self {
        Self { name: bare_if(is_identifier(name), name), values: Vec::new(), children: Vec::new() }
    }

    /// Adds a name, a text, a number, a Boolean or a time. Any other value is refused when the query is compiled.
    pub fn value(self, value: impl Into<DbValue>) -> Self {
        self.with(literal(&value.into()))
    }

    /// Adds each of the values.
    pub fn values<T: Into<DbValue>>(self, values: impl IntoIterator<Item = T>) -> Self {
        values.into_iter().fold(self, Self::value)
    }

    /// Adds a range of numbers or times. An end that is `None` is open.
    pub fn range<T: Into<DbValue>>(self, low: Option<T>, high: Option<T>) -> Self {
        let [low, high] = [low, high].map(|end| end.map(|end| literal(&end.into())).unwrap_or_default());
        self.with(format!("[{low},{high}]"))
    }

    /// Adds a word, such as `DESC`.
    pub fn word(self, word: &str) -> Self {
        self.with(bare_if(is_word(word), word))
    }

    /// Adds the parameter of this name, which is given without the `@`.
    pub fn parameter(self, name: &str) -> Self {
        self.with(format!("@{}", bare_if(is_identifier(name), name)))
    }

    /// Adds a constraint. These come after all the values, whichever were added first.
    #[expect(clippy::needless_pass_by_value, reason = "a tree owns its parts, however it holds them")]
    pub fn child(mut self, child: Self) -> Self {
        self.children.push(child.to_string());
        self
    }

    /// Adds each of the constraints.
    pub fn children(self, children: impl IntoIterator<Item = Self>) -> Self {
        children.into_iter().fold(self, Self::child)
    }

    fn with(mut self, value: String) -> Self {
        self.values.push(value);
        self
    }
}

impl fmt::Display for Constraint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let arguments: Vec<_> = self.values.iter().chain(&self.children).map(String::as_str).collect();
        write!(f, "{}({})", self.name, arguments.join(", "))
    }
}

impl Compiler {
    /// Compiles a catalog query from its tree, whose root is a `query`. The limits are those of its text.
    pub fn compile_constraint(&self, query: &Constraint) -> Result<CompiledQuery> {
        self.clone().language(Language::Catalog).compile(&query.to_string())
    }
}

/// In quotes, a malformed name cannot pass for other syntax.
fn bare_if(is_well_formed: bool, text: &str) -> String {
    if is_well_formed { text.to_owned() } else { serde_json::Value::from(text).to_string() }
}

fn literal(value: &DbValue) -> String {
    match (ValueRef::from(value), ValueRef::from(value).to_decimal()) {
        (_, Some(number)) => number.to_string(),
        (ValueRef::Text(text), _) => bare_if(false, text),
        (ValueRef::Int(..), _) => value.to_string(),
        (ValueRef::Null, _) => "null".to_owned(),
        _ => "unwritable".to_owned(),
    }
}
