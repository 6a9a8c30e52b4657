//! Random graphs. Values come from small pools, so that filters hit and joins meet.

use fastrand::Rng;
use serde_json::json;

use super::{chance, pick};
use crate::reference::graph::{Edge, Element, Graph};
use crate::reference::schema::{self, COLORS, EDGE_TYPES, Kind, OBJECTS, Property, SINGLE_EDGE};
use crate::reference::value::Value;

const INTS: &[i64] = &[0, 1, 1, 2, 2, 3, 3, 4, 5, 7, -2, 300, 70_000];
const EXTREME_INTS: &[i64] = &[i64::MAX, i64::MIN, (1 << 53) + 1, 1 << 53, 1 << 32];
// The Floats and the Decimals meet only in numbers that both hold exactly.
const FLOATS: &[f64] = &[0.0, -0.0, 0.1, 0.5, 1.0, 2.0, 2.5, 2.5, -1.5, 7.25];
const EXTREME_FLOATS: &[f64] = &[1e300, -1e300, 5e-324, 9_007_199_254_740_992.0];
const DECIMALS: &[&str] = &["0", "1", "2", "2.5", "2.5", "0.3", "-1.5", "19.99", "100"];
const EXTREME_DECIMALS: &[&str] =
    &["0.30000000000000000001", "123456789012345678901234567890.5", "-9223372036854775809"];
const TEXTS: &[&str] = &["", "a", "ash", "ash", "Ash", "ashen", "wash", "Gem", "k1", "007"];
const AWKWARD_TEXTS: &[&str] = &[
    "50%",
    "a_h",
    "O'Hare",
    "say \"hi\"",
    "back\\slash",
    "two\nlines",
    "(",
    "a.h",
    "a\0",
    "Żubr",
    "猫",
    "\u{ff5e}",
    "🦀",
    "a long shared prefix, then 1",
    "a long shared prefix, then 2",
];
const WORDS: &[&str] = &[
    "red",
    "Red",
    "redwood",
    "fox",
    "fox",
    "ÉCLAIR",
    "éclair",
    "猫",
    "42",
    "AND",
    "averyveryveryveryveryveryveryveryveryverylongword",
];
const DATES: &[&str] = &["1969-12-31", "1970-01-01", "2020-02-29", "2020-03-01", "0001-01-01", "9999-01-01"];
const MOMENTS: &[&str] = &[
    "1969-12-31T23:59:59.999999",
    "1970-01-01T00:00:00",
    "2020-02-29T00:00:00",
    "2020-02-29T12:34:56",
    "2020-02-29T12:34:56.000100",
];

/// A graph of `size` nodes. Its share of nulls, its density and its empty types vary with the seed.
pub(crate) fn random_graph(rng: &mut Rng, size: usize) -> Graph {
    let values = Values { size, nulls: pick(rng, &[0, 15, 15, 40]), extremes: pick(rng, &[0, 5, 20]) };
    let mut labels = vec!["Crate", "Crate", "Crate", "Gem", "Gem", "Label", "Ghost"];
    let empty = pick(rng, &["Ghost", "Ghost", "Label", "Gem", "", "", "", ""]);
    labels.retain(|label| *label != empty);

    let mut nodes: Vec<Element> = Vec::new();
    for _ in 0..size {
        let label = pick(rng, &labels);
        nodes.push(values.element(rng, label));
    }
    for label in OBJECTS {
        let mut members: Vec<&mut Element> = nodes.iter_mut().filter(|node| node.label == label).collect();
        rng.shuffle(&mut members);
        // Keys repeat from type to type, and their order is not the nodes'.
        for (number, node) in members.into_iter().enumerate() {
            match label {
                "Label" => node.values.insert("serial", Value::Int(number as i64)),
                _ => node.values.insert("uid", Value::Text(format!("k{number}"))),
            };
        }
    }

    let bare = Graph::new(nodes, Vec::new());
    let mut edges = Vec::new();
    for (label, from, to) in EDGE_TYPES {
        for (from, to) in random_ends(rng, label, &bare.nodes_of(from), &bare.nodes_of(to)) {
            edges.push(Edge { from, to, element: values.element(rng, label) });
        }
    }
    rng.shuffle(&mut edges);
    Graph::new(bare.nodes, edges)
}

/// The ends of one edge type's edges, with hubs, loops, parallel edges and short cycles among them.
fn random_ends(rng: &mut Rng, label: &str, sources: &[usize], targets: &[usize]) -> Vec<(usize, usize)> {
    if sources.is_empty() || targets.is_empty() || (label != "near" && chance(rng, 5)) {
        return Vec::new();
    }
    let mut ends: Vec<(usize, usize)> = Vec::new();
    if label == SINGLE_EDGE {
        for &from in sources {
            ends.extend(chance(rng, 70).then(|| (from, pick(rng, targets))));
        }
        return ends;
    }
    let hubs = (pick(rng, sources), pick(rng, targets));
    let hub_share = if sources.len() > 100 { 1 } else { 10 };
    for _ in 0..=sources.len() * rng.usize(8..=22) / 10 {
        let fresh = (pick(rng, sources), pick(rng, targets));
        let last = ends.last().copied().unwrap_or(fresh);
        let (from, to) = match rng.u8(..100) {
            roll if roll < hub_share => (hubs.0, fresh.1),
            roll if roll < 2 * hub_share => (fresh.0, hubs.1),
            20..26 => (fresh.0, fresh.0),
            26..34 => last,
            34..42 => (last.1, last.0),
            42..54 => (last.1, fresh.1),
            54..66 if ends.len() > 1 => (last.1, ends[ends.len() - 2].0),
            _ => fresh,
        };
        let fits = sources.binary_search(&from).is_ok() && targets.binary_search(&to).is_ok();
        ends.push(if fits { (from, to) } else { fresh });
    }
    ends
}

/// Draws values. The shares are in percent.
#[derive(Clone, Copy)]
pub(super) struct Values {
    pub(super) size: usize,
    pub(super) nulls: u8,
    pub(super) extremes: u8,
}

impl Values {
    fn element(self, rng: &mut Rng, label: &'static str) -> Element {
        let values =
            schema::properties(label).iter().map(|property| (property.name, self.property(rng, property)));
        Element { label, values: values.filter(|(_, value)| !value.is_null()).collect() }
    }

    fn property(self, rng: &mut Rng, property: &Property) -> Value {
        if chance(rng, self.nulls) {
            Value::Null
        } else if property.is_fulltext() {
            let words =
                (0..rng.u8(..5)).map(|_| [pick(rng, WORDS), pick(rng, &[" ", " ", ", ", "-", "_"])].concat());
            Value::Text(words.collect())
        } else if property.ty.list {
            let kind = property.ty.kind;
            let items = (0..rng.u8(..4))
                .map(|_| if chance(rng, self.nulls / 2) { Value::Null } else { self.scalar(rng, kind) });
            Value::List(items.collect())
        } else {
            self.scalar(rng, property.ty.kind)
        }
    }

    pub(super) fn scalar(self, rng: &mut Rng, kind: Kind) -> Value {
        let extreme = chance(rng, self.extremes);
        // A large graph also needs rare values, or no filter would be selective.
        let rare = self.size > 100 && rng.bool();
        match kind {
            Kind::Int if rare => Value::Int(rng.usize(..self.size) as i64),
            Kind::Int => Value::Int(pick(rng, if extreme { EXTREME_INTS } else { INTS })),
            Kind::Float if rare => Value::Float(rng.usize(..self.size) as f64 / 4.0),
            Kind::Float => Value::Float(pick(rng, if extreme { EXTREME_FLOATS } else { FLOATS })),
            Kind::Decimal => {
                Value::Decimal(pick(rng, if extreme { EXTREME_DECIMALS } else { DECIMALS }).parse().unwrap())
            }
            Kind::Boolean => Value::Bool(rng.bool()),
            Kind::String if rare => Value::Text(format!("ash{}", rng.usize(..self.size))),
            Kind::String if chance(rng, 2 * self.extremes) => Value::text(pick(rng, AWKWARD_TEXTS)),
            Kind::String => Value::text(pick(rng, TEXTS)),
            Kind::Id => Value::Text(format!("k{}", rng.usize(..=self.size / 3))),
            Kind::Color => Value::text(pick(rng, &COLORS)),
            Kind::Date => Value::Time(pick(rng, DATES).into()),
            Kind::DateTime => Value::Time(pick(rng, MOMENTS).into()),
            Kind::Timestamp => Value::Time(format!("{}Z", pick(rng, MOMENTS))),
            Kind::Point => Value::Point(pick(rng, &[0.0, 1.5]), pick(rng, &[2.0, -7.25])),
            Kind::Json => Value::Json(pick(
                rng,
                &[
                    json!(0),
                    json!(2),
                    json!("ash"),
                    json!(true),
                    json!([1, 2]),
                    json!({ "k": 1 }),
                    json!({ "k": "a" }),
                ],
            )),
            Kind::Identity => unreachable!("an identity is only compared with a tag"),
        }
    }
}
