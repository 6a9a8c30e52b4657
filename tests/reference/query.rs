//! A query as a small tree, which holds its parameters' values in place.

use super::schema::{EdgeField, Property};
use super::value::Value;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Dialect {
    Classic,
    Relaxed,
    Trustfall,
}

#[derive(Clone, Debug)]
pub(crate) struct Query {
    pub(crate) dialect: Dialect,
    pub(crate) root: Scope,
    /// Every scope's id is below this. The root's is 0.
    pub(crate) scope_count: usize,
}

#[derive(Clone, Debug)]
#[expect(clippy::struct_excessive_bools, reason = "each is a directive that is written or not")]
pub(crate) struct Scope {
    pub(crate) id: usize,
    /// For the root, its type as both name and target.
    pub(crate) field: EdgeField,
    pub(crate) alias: Option<String>,
    pub(crate) optional: bool,
    pub(crate) fold: bool,
    pub(crate) recursion: Option<Recursion>,
    pub(crate) coercion: Option<&'static str>,
    /// The operand of a `has_edge_degree` filter.
    pub(crate) degree: Option<Operand>,
    /// They are written on the coercion, if there is one and `guards_on_coercion` is set.
    pub(crate) guards: Vec<Guard>,
    pub(crate) guards_on_coercion: bool,
    pub(crate) distinct: bool,
    pub(crate) limit: Option<Operand>,
    pub(crate) offset: Option<Operand>,
    pub(crate) output_source: bool,
    /// The items from this position on are written in a named fragment.
    pub(crate) fragment_from: Option<usize>,
    pub(crate) items: Vec<Item>,
}

#[derive(Clone, Debug)]
pub(crate) enum Item {
    Field(Field),
    Edge(Box<Scope>),
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Recursion {
    pub(crate) depth: Option<usize>,
    pub(crate) min: Option<usize>,
    pub(crate) step: Option<Expr>,
    pub(crate) prune: Option<Expr>,
    pub(crate) paths: bool,
}

/// A test on a whole vertex.
#[derive(Clone, Debug)]
pub(crate) enum Guard {
    NameOrAlias(Operand),
    Where(Expr),
}

#[derive(Clone, Debug)]
pub(crate) struct Field {
    pub(crate) source: Source,
    pub(crate) alias: Option<String>,
    pub(crate) output: Option<String>,
    /// The output's name is left for the compiler to derive.
    pub(crate) implicit: bool,
    pub(crate) tag: Option<String>,
    pub(crate) filters: Vec<Filter>,
    pub(crate) order: Option<Order>,
    pub(crate) aggregate: Option<Aggregate>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Source {
    Property(Property),
    EdgeProperty(Property),
    TypeName,
    Id,
    Count,
    Depth,
    Path(Property),
    Score,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Order {
    pub(crate) descending: bool,
    pub(crate) rank: Option<u8>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Aggregate {
    Count,
    CountDistinct,
    Sum,
    Avg,
    Min,
    Max,
}

#[derive(Clone, Debug)]
pub(crate) struct Filter {
    pub(crate) op: Op,
    pub(crate) negated: bool,
    pub(crate) operands: Vec<Operand>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Op {
    Equal,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Between,
    IsNull,
    OneOf,
    Contains,
    Intersects,
    Prefix,
    Suffix,
    Substring,
    Regex,
    Matches,
}

#[derive(Clone, Debug)]
pub(crate) enum Operand {
    Literal(Value),
    Parameter(String, Value),
    Tag(String),
    /// A tag that is read outside its fold, as the list of its values.
    FoldTag(String),
}

/// A brace filter.
#[derive(Clone, Debug)]
pub(crate) enum Expr {
    Operand(Operand),
    Property {
        of: Subject,
        name: &'static str,
        member: Option<&'static str>,
    },
    IsType(&'static str),
    /// `~index CONTAINS words`
    Search(&'static str, Operand),
    Not(Box<Expr>),
    Negate(Box<Expr>),
    IsNull {
        operand: Box<Expr>,
        negated: bool,
    },
    /// The operator is given as it is written.
    Binary(Box<Expr>, &'static str, Box<Expr>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Subject {
    Bare,
    This,
    /// `@T.`
    Guarded(&'static str),
    PreviousNode,
    PreviousEdge,
}

impl Scope {
    pub(crate) fn new(id: usize, field: EdgeField) -> Self {
        Self {
            id,
            field,
            alias: None,
            optional: false,
            fold: false,
            recursion: None,
            coercion: None,
            degree: None,
            guards: Vec::new(),
            guards_on_coercion: false,
            distinct: false,
            limit: None,
            offset: None,
            output_source: false,
            fragment_from: None,
            items: Vec::new(),
        }
    }

    pub(crate) fn type_name(&self) -> &'static str {
        self.coercion.unwrap_or(self.field.target)
    }

    pub(crate) fn fields(&self) -> impl Iterator<Item = &Field> {
        self.items.iter().filter_map(|item| if let Item::Field(field) = item { Some(field) } else { None })
    }

    pub(crate) fn children(&self) -> impl Iterator<Item = &Scope> {
        self.items.iter().filter_map(|item| if let Item::Edge(child) = item { Some(&**child) } else { None })
    }

    pub(crate) fn children_mut(&mut self) -> impl Iterator<Item = &mut Scope> {
        self.items
            .iter_mut()
            .filter_map(|item| if let Item::Edge(child) = item { Some(&mut **child) } else { None })
    }

    /// The fields of this scope and of those below it, without entering a fold.
    pub(crate) fn block_fields(&self) -> Vec<&Field> {
        let below = self.children().filter(|child| !child.fold).flat_map(Self::block_fields);
        self.fields().chain(below).collect()
    }
}

impl Field {
    pub(crate) fn new(source: Source) -> Self {
        Self {
            source,
            alias: None,
            output: None,
            implicit: false,
            tag: None,
            filters: Vec::new(),
            order: None,
            aggregate: None,
        }
    }

    pub(crate) fn is_count(&self) -> bool {
        matches!(self.source, Source::Count)
    }
}

impl Source {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Property(property) | Self::EdgeProperty(property) => property.name,
            Self::TypeName => "__typename",
            Self::Id => "_x_id",
            Self::Count => "_x_count",
            Self::Depth => "_x_depth",
            Self::Path(_) => "_x_path",
            Self::Score => "_x_score",
        }
    }
}

impl Expr {
    pub(crate) fn binary(left: Self, op: &'static str, right: Self) -> Self {
        Self::Binary(left.into(), op, right.into())
    }
}
