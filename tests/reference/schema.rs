//! The schema of the random graphs, as tables that print as SDL.

use std::fmt::Write;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Int,
    Float,
    Decimal,
    Boolean,
    String,
    Id,
    Color,
    Date,
    DateTime,
    Timestamp,
    Point,
    Json,
    /// What `_x_id` holds. Its numbers are the engine's own, so only their equality is known.
    Identity,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Type {
    pub(crate) kind: Kind,
    pub(crate) list: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Property {
    pub(crate) name: &'static str,
    pub(crate) ty: Type,
    directive: &'static str,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Direction {
    Out,
    In,
    Both,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct EdgeField {
    pub(crate) name: &'static str,
    pub(crate) target: &'static str,
}

pub(crate) const OBJECTS: [&str; 4] = ["Crate", "Gem", "Ghost", "Label"];
pub(crate) const INTERFACE: &str = "Thing";
pub(crate) const UNION: &str = "Cargo";
pub(crate) const COLORS: [&str; 3] = ["RED", "AMBER", "GREEN"];
/// The edge type whose forward field is no list.
pub(crate) const SINGLE_EDGE: &str = "inside";
/// Each edge type with the types that it leaves and enters.
pub(crate) const EDGE_TYPES: [(&str, &str, &str); 6] = [
    ("near", "Thing", "Thing"),
    ("feeds", "Crate", "Thing"),
    ("inside", "Crate", "Crate"),
    ("holds", "Crate", "Cargo"),
    ("cut", "Gem", "Gem"),
    ("names", "Label", "Thing"),
];

const fn one(name: &'static str, kind: Kind, directive: &'static str) -> Property {
    Property { name, ty: Type::of(kind), directive }
}

const fn many(name: &'static str, kind: Kind) -> Property {
    Property { name, ty: Type::list_of(kind), directive: "" }
}

const NOTE: Property = one("note", Kind::String, "@fulltext");
const ALIAS: Property = many("alias", Kind::String);
const THING: &[Property] =
    &[one("uid", Kind::Id, ""), one("name", Kind::String, ""), one("size", Kind::Int, ""), ALIAS, NOTE];
const CRATE: &[Property] = &[
    one("uid", Kind::Id, "@key"),
    one("name", Kind::String, ""),
    one("size", Kind::Int, "@index"),
    ALIAS,
    NOTE,
    one("weight", Kind::Float, "@index"),
    one("price", Kind::Decimal, "@index"),
    one("made", Kind::Date, "@index"),
    one("seen", Kind::DateTime, ""),
    one("stamp", Kind::Timestamp, "@index"),
    one("sealed", Kind::Boolean, ""),
    one("color", Kind::Color, ""),
    one("twin", Kind::Id, ""),
    many("marks", Kind::Int),
    one("spot", Kind::Point, ""),
    one("extra", Kind::Json, ""),
];
const GEM: &[Property] = &[
    one("uid", Kind::Id, "@key"),
    one("name", Kind::String, "@index"),
    one("size", Kind::Int, ""),
    ALIAS,
    NOTE,
    one("weight", Kind::Float, ""),
    one("price", Kind::Decimal, ""),
    one("made", Kind::Date, ""),
    one("sealed", Kind::Boolean, "@index"),
    one("color", Kind::Color, "@index"),
    many("facets", Kind::Float),
    many("shown", Kind::Date),
];
const LABEL: &[Property] = &[
    one("serial", Kind::Int, "@key"),
    one("name", Kind::String, ""),
    one("twin", Kind::Id, "@index"),
    one("seen", Kind::DateTime, "@index"),
    one("stamp", Kind::Timestamp, ""),
];
const NEAR: &[Property] =
    &[one("gap", Kind::Int, ""), one("memo", Kind::String, "@fulltext"), one("since", Kind::Date, "")];
const HOLDS: &[Property] =
    &[one("gap", Kind::Int, ""), one("fee", Kind::Decimal, ""), many("codes", Kind::Int)];
const CUT: &[Property] = &[one("loss", Kind::Float, ""), one("tool", Kind::String, "")];

/// The properties of a vertex type or an edge type.
pub(crate) fn properties(type_name: &str) -> &'static [Property] {
    match type_name {
        "Thing" | "Ghost" => THING,
        "Crate" => CRATE,
        "Gem" => GEM,
        "Label" => LABEL,
        "near" => NEAR,
        "holds" => HOLDS,
        "cut" => CUT,
        _ => &[],
    }
}

pub(crate) fn edge_fields(type_name: &str) -> Vec<EdgeField> {
    const SHARED: &[(&str, &str)] = &[
        ("out_near", "Thing"),
        ("in_near", "Thing"),
        ("both_near", "Thing"),
        ("in_feeds", "Crate"),
        ("in_names", "Label"),
    ];
    let own: &[(&str, &str)] = match type_name {
        "Crate" => &[
            ("out_feeds", "Thing"),
            ("out_inside", "Crate"),
            ("in_inside", "Crate"),
            ("out_holds", "Cargo"),
            // Narrower than its edge type, which also reaches labels.
            ("holds", "Gem"),
        ],
        "Gem" => &[("in_holds", "Crate"), ("out_cut", "Gem"), ("both_cut", "Gem")],
        "Label" => &[("in_holds", "Crate"), ("out_names", "Thing"), ("names", "Crate")],
        _ => &[],
    };
    let shared = if is_a(type_name, INTERFACE) { SHARED } else { &[] };
    shared.iter().chain(own).map(|&(name, target)| EdgeField { name, target }).collect()
}

/// Whether `specific` is, implements or belongs to `general`.
pub(crate) fn is_a(specific: &str, general: &str) -> bool {
    match general {
        INTERFACE => specific != "Label" && specific != UNION,
        UNION => matches!(specific, "Gem" | "Label" | UNION),
        _ => specific == general,
    }
}

pub(crate) fn sdl() -> String {
    let mut sdl = format!("enum Color {{ {} }}\nunion Cargo = Gem | Label\n", COLORS.join(" "));
    let declare = |property: &Property| {
        let required = if property.is_required() { "!" } else { "" };
        format!("  {}: {}{required} {}\n", property.name, property.ty.sdl(), property.directive)
    };
    for name in OBJECTS.into_iter().chain([INTERFACE]) {
        let own: String = properties(name).iter().map(declare).collect();
        let edges: String = edge_fields(name).into_iter().map(EdgeField::sdl).collect();
        writeln!(sdl, "{} {{\n{own}{edges}}}", header(name)).unwrap();
    }
    for (name, ..) in EDGE_TYPES.into_iter().filter(|(name, ..)| !properties(name).is_empty()) {
        let own: String = properties(name).iter().map(declare).collect();
        writeln!(sdl, "type {name} @edge {{\n{own}}}").unwrap();
    }
    sdl
}

/// The part of the schema that Trustfall can express. An ID is a String there, as it takes no ID parameter.
pub(crate) fn trustfall_sdl() -> String {
    let mut sdl = format!("schema {{ query: Root }}{}", trustfall::Schema::ALL_DIRECTIVE_DEFINITIONS);
    let mut roots = String::new();
    for name in OBJECTS.into_iter().chain([INTERFACE]) {
        writeln!(roots, "  {name}: [{name}]").unwrap();
        writeln!(sdl, "{} {{", header(name)).unwrap();
        for property in properties(name).iter().filter(|property| property.ty.kind.is_in_trustfall()) {
            writeln!(sdl, "  {}: {}", property.name, property.ty.sdl().replace("ID", "String")).unwrap();
        }
        sdl.extend(edge_fields(name).into_iter().filter(|edge| edge.target != UNION).map(EdgeField::sdl));
        sdl += "}\n";
    }
    format!("{sdl}type Root {{\n{roots}}}")
}

fn header(name: &str) -> String {
    match name {
        INTERFACE => format!("interface {name}"),
        _ if is_a(name, INTERFACE) => format!("type {name} implements {INTERFACE}"),
        _ => format!("type {name}"),
    }
}

impl Kind {
    pub(crate) fn is_number(self) -> bool {
        matches!(self, Self::Int | Self::Float | Self::Decimal)
    }

    pub(crate) fn is_time(self) -> bool {
        matches!(self, Self::Date | Self::DateTime | Self::Timestamp)
    }

    pub(crate) fn is_in_trustfall(self) -> bool {
        matches!(self, Self::Int | Self::Float | Self::Boolean | Self::String | Self::Id)
    }
}

impl Type {
    pub(crate) const fn of(kind: Kind) -> Self {
        Self { kind, list: false }
    }

    pub(crate) const fn list_of(kind: Kind) -> Self {
        Self { kind, list: true }
    }

    pub(crate) fn has_order(self) -> bool {
        let kind = self.kind;
        !self.list && (kind.is_number() || kind.is_time() || matches!(kind, Kind::String | Kind::Id))
    }

    fn sdl(self) -> String {
        let name = match self.kind {
            Kind::Id => "ID".into(),
            Kind::Json => "JSON".into(),
            kind => format!("{kind:?}"),
        };
        if self.list { format!("[{name}]") } else { name }
    }
}

impl Property {
    pub(crate) fn is_required(&self) -> bool {
        matches!(self.name, "uid" | "serial")
    }

    pub(crate) fn is_fulltext(&self) -> bool {
        self.directive == "@fulltext"
    }
}

impl EdgeField {
    pub(crate) fn edge_type(self) -> &'static str {
        self.name.split_once('_').map_or(self.name, |(_, edge_type)| edge_type)
    }

    pub(crate) fn direction(self) -> Direction {
        match self.name.split_once('_') {
            Some(("in", _)) => Direction::In,
            Some(("both", _)) => Direction::Both,
            _ => Direction::Out,
        }
    }

    fn sdl(self) -> String {
        let Self { name, target } = self;
        if self.edge_type() == SINGLE_EDGE && self.direction() == Direction::Out {
            format!("  {name}: {target}\n")
        } else {
            format!("  {name}: [{target}]\n")
        }
    }
}
