//! `@recurse`: lists the walks from a vertex, one length after another.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use super::brace::Subjects;
use super::{Evaluator, Row, Vertex};
use crate::reference::query::{Dialect, Recursion, Scope, Source};
use crate::reference::schema;

#[derive(Clone)]
struct Walk {
    nodes: Vec<usize>,
    edges: Vec<usize>,
}

impl Walk {
    fn end(&self) -> usize {
        self.nodes[self.edges.len()]
    }
}

impl Evaluator<'_> {
    pub(super) fn recurse(&self, scope: &Scope, start: usize, row: &Row) -> Vec<Vertex> {
        let recursion = scope.recursion.as_ref().unwrap();
        let once_each = !recursion.paths && self.dialect != Dialect::Trustfall;
        let reports_path = scope.fields().any(|field| matches!(field.source, Source::Path(_)));
        let reached = |node, paths| Vertex { paths: Some(Rc::new(paths)), ..Vertex::at(node) };

        let mut found = Vec::new();
        let mut nearer = BTreeSet::new();
        let mut walks = vec![Walk { nodes: vec![start], edges: Vec::new() }];
        for depth in 0.. {
            let mut vertices = Vec::new();
            if once_each {
                // Only the shortest walks are left. Unless one is to be reported, any stands for them all.
                walks.retain(|walk| {
                    if reports_path { !nearer.contains(&walk.end()) } else { nearer.insert(walk.end()) }
                });
                let mut by_end: BTreeMap<usize, Vec<Vec<usize>>> = BTreeMap::new();
                for walk in &walks {
                    nearer.insert(walk.end());
                    by_end.entry(walk.end()).or_default().push(walk.nodes.clone());
                }
                vertices.extend(by_end.into_iter().map(|(node, paths)| reached(node, paths)));
            } else {
                vertices.extend(walks.iter().map(|walk| reached(walk.end(), vec![walk.nodes.clone()])));
            }
            if depth >= recursion.min.unwrap_or(0) {
                found.append(&mut vertices);
            }
            if walks.is_empty() || Some(depth) == recursion.depth || !self.spend() {
                break;
            }
            walks = walks.iter().flat_map(|walk| self.longer_walks(scope, recursion, walk, row)).collect();
        }
        found
    }

    fn longer_walks(&self, scope: &Scope, recursion: &Recursion, walk: &Walk, row: &Row) -> Vec<Walk> {
        let end = &self.graph.nodes[walk.end()];
        let has_edge = schema::edge_fields(end.label).iter().any(|field| field.name == scope.field.name);
        let pruned =
            recursion.prune.as_ref().is_some_and(|prune| self.accepts(prune, &Subjects::only(end), row));
        if !has_edge || pruned {
            return Vec::new();
        }
        let mut hops = self.graph.hops(walk.end(), scope.field);
        hops.retain(|hop| {
            let subjects = Subjects {
                this: &self.graph.edges[hop.edge].element,
                previous_node: Some(end),
                previous_edge: walk.edges.last().map(|&edge| &self.graph.edges[edge].element),
            };
            self.spend()
                && !(recursion.paths && walk.edges.contains(&hop.edge))
                && recursion.step.as_ref().is_none_or(|step| self.accepts(step, &subjects, row))
        });
        let longer = hops.into_iter().map(|hop| Walk {
            nodes: [&walk.nodes[..], &[hop.node]].concat(),
            edges: [&walk.edges[..], &[hop.edge]].concat(),
        });
        longer.collect()
    }
}
