//! The vocabulary of a plan file, which `docs/plan-file.md` describes.
//!
//! Invariant: a word that was released keeps its meaning. A new member is left out wherever it is not used, and
//! a reader refuses any word that it does not know, so it never runs a plan that it half understands.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::plan::listing::{Arity, Origin, Request, is_default};
use crate::plan::{
    AggregateOp, BinaryOp, Element, Function, ParameterConstraint, RecursionMode, ScopeId, UnaryOp,
};
use crate::schema::Direction;
use crate::value::{Date, DateTime, Decimal, Json, Point, ReadKind, Timestamp};

pub(super) const NAME: &str = "graphfold-plan";
pub(super) const VERSION: u64 = 1;

/// How a file writes its chain.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Form {
    /// With no `stages`: one match, whose first scope holds the shaping, and outputs that may aggregate.
    Select,
    /// With `stages`. Scope 0 binds nothing, so the plan's scopes are numbered from 1.
    Stages,
}

impl Form {
    /// The number of the plan's first scope.
    pub(super) fn first_scope(self) -> u32 {
        u32::from(self == Self::Stages)
    }
}

/// What every version starts with.
#[derive(Deserialize)]
pub(super) struct Header {
    pub(super) format: Option<serde_json::Value>,
    pub(super) version: Option<u64>,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct File {
    pub(super) format: String,
    pub(super) version: u64,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(super) edge_arguments: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(super) bare_rows: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(super) ignore_unknown_parameters: bool,
    pub(super) parameters: Vec<Parameter>,
    pub(super) outputs: Vec<Output>,
    pub(super) scopes: Vec<Scope>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(super) stages: Vec<Stage>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(super) variables: Vec<Variable>,
    pub(super) expressions: Vec<Expression>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) inputs: Vec<Input>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) filters: Vec<File>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(super) listing: Option<Request>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(super) enums: BTreeMap<String, Vec<String>>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(super) scalars: Vec<String>,
    pub(super) schema: Vec<Need>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Parameter {
    pub(super) name: String,
    pub(super) r#type: String,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(super) checks: Vec<String>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(super) read_as: Option<String>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Output {
    pub(super) name: String,
    pub(super) r#type: String,
    pub(super) value: u32,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Input {
    pub(super) of: Origin,
    pub(super) read: Reading,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(super) takes: Arity,
    pub(super) items: Vec<Item>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Reading {
    Value(String),
    Range(String),
    CountFrom(i64),
    Label,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Item {
    Value(Literal),
    Parameter(String),
    Now,
}

/// Declares a struct whose members after `;` are left out when they have their default.
macro_rules! sparse {
    ($name:ident { $($required:ident: $kind:ty),*; $($optional:ident: $ty:ty),* $(,)? }) => {
        #[derive(Default, PartialEq, Serialize, Deserialize)]
        #[serde(deny_unknown_fields)]
        pub(super) struct $name {
            $(pub(super) $required: $kind,)*
            $(#[serde(default, skip_serializing_if = "is_default")] pub(super) $optional: $ty,)*
        }
    };
}

sparse!(Scope {
    id: u32, r#type: String;
    via: Option<Via>, coerce: Option<String>, filters: Vec<u32>, fold: bool,
    distinct: Option<Vec<u32>>, order: Vec<OrderKey>, offset: Option<u32>, limit: Option<u32>,
});

// Exactly one edge type stands in `edge` and `direction`, and any other number in `edges`.
sparse!(Via {
    from: u32;
    edge: Option<String>, direction: Option<String>, edges: Option<Vec<Way>>, optional: bool,
    recurse: Option<Recurse>,
});

sparse!(Way { edge: String, direction: String; });

sparse!(Recurse {
    each: String;
    min: u32, max: Option<u32>, step: Option<u32>, prune: Option<u32>, depths: Option<[u32; 2]>,
    course: Option<Course>, after: Option<[u32; 2]>, avoids: Vec<u32>,
});

// The traversal options of a recursion. The type is named after its member, which is a released word.
sparse!(Course { breadth_first: u32, unique_vertices: u32, unique_edges: u32; });

sparse!(Variable { id: u32, value: u32; });

#[derive(PartialEq, Serialize, Deserialize)]
#[serde(tag = "stage", rename_all = "snake_case", deny_unknown_fields)]
pub(super) enum Stage {
    Match {
        scope: u32,
    },
    Filter {
        test: u32,
    },
    Let {
        variable: u32,
    },
    Group {
        keys: Vec<u32>,
        aggregates: Vec<u32>,
    },
    /// Exactly one key stands in `key`, and any other number in `keys`.
    Distinct {
        #[serde(default, skip_serializing_if = "is_default")]
        key: Option<u32>,
        #[serde(default, skip_serializing_if = "is_default")]
        keys: Option<Vec<u32>>,
    },
    Sort {
        order: Vec<OrderKey>,
        #[serde(default, skip_serializing_if = "is_default")]
        unstable: bool,
    },
    Page {
        #[serde(default, skip_serializing_if = "is_default")]
        offset: Option<u32>,
        #[serde(default, skip_serializing_if = "is_default")]
        limit: Option<u32>,
    },
}

sparse!(OrderKey { by: u32; descending: bool });

sparse!(Expression {
    id: u32, op: String;
    scope: Option<u32>, element: Option<String>, name: Option<String>, direction: Option<String>,
    target: Option<String>, args: Vec<u32>, ops: Vec<String>, keys: Vec<String>, position: Option<u32>,
    value: Option<Literal>,
});

/// A value under the name of its type.
#[derive(PartialEq, Serialize, Deserialize)]
pub(super) enum Literal {
    Null,
    Boolean(bool),
    Int(i64),
    Unsigned(u64),
    Float(f64),
    Decimal(Decimal),
    String(String),
    Bytes(Vec<u8>),
    Date(Date),
    DateTime(DateTime),
    Timestamp(Timestamp),
    Point(Point),
    #[serde(rename = "JSON")]
    Json(Json),
    List(Vec<Literal>),
}

/// A schema dependency. The type is named after its tag, which is a released word.
#[derive(Serialize, Deserialize)]
#[serde(tag = "need", rename_all = "snake_case", deny_unknown_fields)]
pub(super) enum Need {
    Type { name: String },
    Subtype { name: String, of: String },
    Edge { on: String, name: String, edge: String, direction: String, target: String },
    Property(Property),
    EdgeProperty(Property),
    EdgeType { name: String },
    EdgeTypes { are: Vec<String> },
    Graph { name: String, are: Vec<String> },
    PropertyOwners { name: String, are: Vec<String> },
    EdgePropertyOwners { name: String, are: Vec<String> },
}

sparse!(Property { on: String, name: String, r#type: String; fulltext: bool });

/// What a file spells as one word.
pub(super) trait Word: Sized {
    fn word(self) -> &'static str;
    fn from_word(word: &str) -> Option<Self>;
}

/// The `match` makes a new variant without a word a compile error.
macro_rules! words {
    ($($ty:ident { $($variant:ident = $word:literal),* $(,)? })*) => {$(
        impl Word for $ty {
            fn word(self) -> &'static str {
                match self { $(Self::$variant => $word),* }
            }

            fn from_word(word: &str) -> Option<Self> {
                match word { $($word => Some(Self::$variant),)* _ => None }
            }
        }
    )*};
}

words! {
    ReadKind {
        Text = "text", Number = "number", Decimal = "decimal", Boolean = "boolean", Time = "time", Point = "point",
        Mixed = "mixed",
    }
    Direction { Out = "out", In = "in", Both = "both" }
    RecursionMode { Vertices = "vertex", Paths = "path", Walks = "walk" }
    ParameterConstraint {
        Count = "count", Regex = "regex", Text = "text", Pair = "pair", Time = "time", Positive = "positive",
        Flag = "flag", Rule = "rule",
    }
    AggregateOp {
        Count = "count", CountDistinct = "count_distinct", Sum = "sum", Avg = "avg", Min = "min", Max = "max",
        Total = "total", Collect = "collect",
    }
    UnaryOp {
        Not = "not", IsNull = "is_null", IsTrue = "is_true", Negate = "negate", Truth = "truth",
        Unwrap = "unwrap", ToTime = "to_time", ToText = "to_text",
        AsNumber = "as_number", AsText = "as_text", AsDecimal = "as_decimal",
    }
    BinaryOp {
        Equal = "=", NotEqual = "!=", Less = "<", LessOrEqual = "<=", Greater = ">", GreaterOrEqual = ">=",
        Same = "same", In = "in", Has = "has", Intersects = "intersects", HasSubstring = "has_substring",
        HasPrefix = "has_prefix", HasSuffix = "has_suffix", Regex = "regex",
        Add = "+", Subtract = "-", Multiply = "*", Divide = "/", Remainder = "%",
        Order = "order", Among = "among", LooseAdd = "plus", LooseSubtract = "minus", LooseMultiply = "times",
        LooseDivide = "over", LooseRemainder = "modulo",
    }
}

impl Word for Function {
    fn word(self) -> &'static str {
        self.name()
    }

    fn from_word(word: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|function| function.name() == word)
    }
}

/// A scope's vertex needs no word.
pub(super) fn element_word(element: Element) -> Option<&'static str> {
    match element {
        Element::Vertex(_) => None,
        Element::Edge(_) => Some("edge"),
        Element::PreviousVertex(_) => Some("previous_vertex"),
        Element::PreviousEdge(_) => Some("previous_edge"),
    }
}

pub(super) fn element_of(scope: ScopeId, word: Option<&str>) -> Option<Element> {
    let elements = [Element::Vertex, Element::Edge, Element::PreviousVertex, Element::PreviousEdge];
    elements.into_iter().map(|of| of(scope)).find(|&element| element_word(element) == word)
}
