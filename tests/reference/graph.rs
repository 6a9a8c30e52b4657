//! A graph as plain lists, and the JSON Lines that load it.

use std::collections::BTreeMap;

use serde_json::{Value as Json, json};

use super::schema::{Direction, EdgeField, is_a};
use super::value::Value;

#[derive(Clone, Debug)]
pub(crate) struct Graph {
    pub(crate) nodes: Vec<Element>,
    pub(crate) edges: Vec<Edge>,
    /// For each node, the edges that touch it. A loop is listed once.
    touching: Vec<Vec<usize>>,
}

#[derive(Clone, Debug)]
pub(crate) struct Element {
    pub(crate) label: &'static str,
    pub(crate) values: BTreeMap<&'static str, Value>,
}

#[derive(Clone, Debug)]
pub(crate) struct Edge {
    pub(crate) from: usize,
    pub(crate) to: usize,
    pub(crate) element: Element,
}

/// An edge, and the node that it leads to.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Hop {
    pub(crate) edge: usize,
    pub(crate) node: usize,
}

impl Graph {
    pub(crate) fn new(nodes: Vec<Element>, edges: Vec<Edge>) -> Self {
        let mut touching = vec![Vec::new(); nodes.len()];
        for (id, edge) in edges.iter().enumerate() {
            touching[edge.from].push(id);
            if edge.to != edge.from {
                touching[edge.to].push(id);
            }
        }
        Self { nodes, edges, touching }
    }

    pub(crate) fn nodes_of(&self, type_name: &str) -> Vec<usize> {
        (0..self.nodes.len()).filter(|&node| is_a(self.nodes[node].label, type_name)).collect()
    }

    pub(crate) fn hops(&self, start: usize, field: EdgeField) -> Vec<Hop> {
        let (edge_type, direction) = (field.edge_type(), field.direction());
        let follow = |&id: &usize| {
            let edge = &self.edges[id];
            let node = match direction {
                _ if edge.element.label != edge_type => return None,
                Direction::Out | Direction::Both if edge.from == start => edge.to,
                Direction::In | Direction::Both if edge.to == start => edge.from,
                _ => return None,
            };
            is_a(self.nodes[node].label, field.target).then_some(Hop { edge: id, node })
        };
        self.touching[start].iter().filter_map(follow).collect()
    }

    /// The graph as `parts` files to import in turn. Each brings nodes, and edges among those known by then.
    pub(crate) fn json_lines(&self, parts: usize) -> Vec<String> {
        let mut files = vec![String::new(); parts];
        let part_of = |node: usize| node * parts / self.nodes.len();
        for (id, node) in self.nodes.iter().enumerate() {
            files[part_of(id)] += &node.line(json!({ "~id": format!("n{id}") }));
        }
        for (id, edge) in self.edges.iter().enumerate() {
            let ends = json!({ "~from": format!("n{}", edge.from), "~to": format!("n{}", edge.to) });
            files[part_of(edge.from.max(edge.to)).max(id % parts)] += &edge.element.line(ends);
        }
        files
    }
}

impl Element {
    pub(crate) fn get(&self, property: &str) -> Value {
        self.values.get(property).cloned().unwrap_or(Value::Null)
    }

    fn line(&self, mut record: Json) -> String {
        record["~label"] = self.label.into();
        for (&name, value) in &self.values {
            record[name] = value.to_json();
        }
        format!("{record}\n")
    }
}
