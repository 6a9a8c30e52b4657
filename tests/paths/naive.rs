//! Small random graphs, and their paths found the slow and obvious way.

use std::fmt::Write;
use std::sync::LazyLock;

use fastrand::Rng;
use graphfold::testing::TuneStore;
use graphfold::{Db, DbOptions, Import, Schema};
use serde_json::{Value, json};

use super::ladders::{ENUM, LADDERS};

pub(super) const NODE_TYPES: [&str; 2] = ["Town", "Port"];
pub(super) const EDGE_TYPES: [&str; 2] = ["road", "rail"];

static SCHEMA: LazyLock<Schema> = LazyLock::new(|| {
    let edges = EDGE_TYPES.map(|it| format!("out_{it}: [Site] in_{it}: [Site] both_{it}: [Site]")).join(" ");
    let typed = LADDERS.map(|it| format!("{}: {}", it.property(), it.ty)).join(" ");
    let fields = format!("{{ id: Int! @key  size: Int @index  {typed} {edges} }}");
    let nodes = NODE_TYPES.map(|it| format!("type {it} implements Site {fields}")).join(" ");
    let edges =
        EDGE_TYPES.map(|it| format!("type {it} @edge {{ id: Int  km: Int @index {typed} }}")).join(" ");
    Schema::parse(&format!("interface Site {fields} {nodes} {edges} {ENUM}")).unwrap()
});

/// An element's id is its position.
pub(super) struct Graph {
    pub(super) nodes: Vec<Node>,
    pub(super) edges: Vec<Edge>,
}

pub(super) struct Node {
    pub(super) ty: usize,
    pub(super) size: Option<i64>,
}

pub(super) struct Edge {
    pub(super) ty: usize,
    ends: [usize; 2],
    pub(super) km: Option<i64>,
}

#[derive(Clone, Copy)]
pub(super) enum Direction {
    Out,
    In,
    Both,
}

#[derive(Clone)]
pub(super) struct Path {
    pub(super) nodes: Vec<usize>,
    pub(super) edges: Vec<usize>,
}

impl Direction {
    pub(super) fn random(rng: &mut Rng) -> Self {
        [Self::Out, Self::In, Self::Both][rng.usize(..3)]
    }
}

impl Path {
    pub(super) fn at(node: usize) -> Self {
        Self { nodes: vec![node], edges: Vec::new() }
    }

    pub(super) fn end(&self) -> usize {
        self.nodes[self.edges.len()]
    }

    pub(super) fn repeats_edge(&self) -> bool {
        self.edges.split_last().is_some_and(|(last, before)| before.contains(last))
    }

    pub(super) fn repeats_node(&self) -> bool {
        self.nodes[..self.edges.len()].contains(&self.end())
    }
}

/// The record, with the value of each type for its level. It is text, as a `Value` would round the Decimals.
fn with_ladders(record: &Value, level: Option<i64>) -> String {
    let mut text = record.to_string();
    text.pop();
    for (ladder, level) in LADDERS.iter().filter_map(|ladder| Some((ladder, level?))) {
        write!(text, r#","{}":{}"#, ladder.property(), ladder.value(level)).unwrap();
    }
    text + "}"
}

impl Graph {
    pub(super) fn random(rng: &mut Rng) -> Self {
        let small = |rng: &mut Rng| Some(rng.i64(0..5)).filter(|&it| it > 0);
        let nodes: Vec<_> =
            (0..rng.usize(2..7)).map(|_| Node { ty: rng.usize(..2), size: small(rng) }).collect();
        let edges = (0..rng.usize(..11)).map(|_| Edge {
            ty: rng.usize(..3) / 2,
            ends: [(); 2].map(|()| rng.usize(..nodes.len())),
            km: small(rng),
        });
        Self { edges: edges.collect(), nodes }
    }

    pub(super) fn load(&self) -> Db {
        let mut lines = String::new();
        for (id, Node { ty, size }) in self.nodes.iter().enumerate() {
            let node = json!({"~id": format!("n{id}"), "~label": NODE_TYPES[*ty], "id": id, "size": size});
            writeln!(lines, "{}", with_ladders(&node, *size)).unwrap();
        }
        for (id, Edge { ty, ends, km }) in self.edges.iter().enumerate() {
            let [from, to] = ends.map(|end| format!("n{end}"));
            let edge = json!({"~label": EDGE_TYPES[*ty], "~from": from, "~to": to, "id": id, "km": km});
            writeln!(lines, "{}", with_ladders(&edge, *km)).unwrap();
        }
        let db = DbOptions::new().chunk_size(4).in_memory(&SCHEMA).unwrap();
        db.import_with(Import::new().text("graph.jsonl", lines)).unwrap();
        db
    }

    pub(super) fn name(&self, node: usize) -> String {
        format!("{}/{node}", NODE_TYPES[self.nodes[node].ty])
    }

    /// The path with each edge that these ways offer at its end.
    pub(super) fn extensions(&self, path: &Path, ways: &[(usize, Direction)]) -> Vec<Path> {
        let mut longer = Vec::new();
        for &(ty, direction) in ways {
            for (id, edge) in self.edges.iter().enumerate().filter(|(_, edge)| edge.ty == ty) {
                let next = match (direction, edge.ends) {
                    (Direction::Out | Direction::Both, [from, to]) if from == path.end() => to,
                    (Direction::In | Direction::Both, [from, to]) if to == path.end() => from,
                    _ => continue,
                };
                longer.push(Path {
                    nodes: [&path.nodes[..], &[next]].concat(),
                    edges: [&path.edges[..], &[id]].concat(),
                });
            }
        }
        longer
    }

    /// The paths that add `least` to `most` edges, level by level. `allows` is asked about each step.
    pub(super) fn walk(
        &self,
        start: Path,
        ways: &[(usize, Direction)],
        [least, most]: [usize; 2],
        mut allows: impl FnMut(&Path, &Path) -> bool,
    ) -> Vec<Path> {
        let mut levels = vec![vec![start]];
        for depth in 0..most {
            let steps = levels[depth]
                .iter()
                .flat_map(|path| self.extensions(path, ways).into_iter().map(move |it| (path, it)));
            levels.push(
                steps.filter(|(path, longer)| allows(path, longer)).map(|(_, longer)| longer).collect(),
            );
        }
        levels[least..].concat()
    }
}
