//! Lowers all up to the end of FOR: the start vertex, the edge types, the depths, PRUNE and OPTIONS.

use std::ops::Range;

use indexmap::IndexMap;

use super::syntax::{Edges, Kind, Member, Query, Reference};
use super::value::Value;
use super::{Lowering, START, WALK};
use crate::diagnostic::codes;
use crate::lang::LateNames;
use crate::lang::reader::Name;
use crate::plan::{BinaryOp, Element, Expr, Function, NameList, ParameterConstraint, TraversalOptions};
use crate::schema::Direction;
use crate::value::DbValue;

impl<'a> Lowering<'a> {
    pub(super) fn opening(&mut self, query: &'a Query, names: &mut LateNames) {
        query.collections.iter().for_each(|name| self.check_collection(name));
        for constant in &query.constants {
            let value = self.value(&constant.value);
            let value = value.map(|id| self.statement.constant(id, &constant.value.span));
            self.bind(&constant.name, value);
        }
        self.lasting = self.visible.len();

        let walk = &query.walk;
        let mut recursion = self.statement.depths(&walk.depths);
        let (start, span) = (self.document(&walk.start), &walk.start.span);
        let wanted = self.statement.add_at(Expr::Call(Function::VertexName, vec![start]), span);
        let (wanted, own) =
            (self.statement.constant(wanted, span), self.add(Expr::Name(Element::Vertex(START))));
        let is_start = self.add(Expr::Binary(BinaryOp::Equal, own, wanted));
        self.statement.add_match(span);
        self.statement.scopes[START.0 as usize].filters.push(is_start);

        let edges = self.edges(&walk.edges, names);
        let options = *recursion.options.insert(self.options(&walk.options));
        let values =
            [Value::Element(Element::Vertex(WALK)), Value::Element(Element::Edge(WALK)), Value::Path];
        walk.variables.iter().zip(values).for_each(|(name, value)| self.bind(name, value));
        recursion.prune = walk.prune.as_ref().map(|node| {
            let test = self.condition(node);
            self.statement.admit(test, &node.span)
        });
        self.may_steer =
            [options.unique_vertices, options.unique_edges].iter().all(|&rule| self.is_local_rule(rule))
                && !recursion.prune.is_some_and(|test| self.statement.facts(test).may_warn);
        self.statement.add_hop(
            edges,
            Some(recursion),
            &(walk.depths[0].span().start..walk.depths[1].span().end),
        );
    }

    fn check_collection(&mut self, name: &Name) {
        let schema = self.statement.schema;
        if schema.vertex_type(name.text).is_none() && schema.edge_type(name.text).is_none() {
            let vertex_types = schema.vertex_types().map(|ty| ty.name.as_str());
            self.statement
                .error(codes::UNKNOWN_TYPE, &name.span, format!("the schema has no type `{}`", name.text))
                .help("WITH lists node types and edge types, and may be left out")
                .suggest(name.text, vertex_types.chain(schema.edge_types().map(|ty| ty.name.as_str())));
        }
    }

    /// Those that a parameter supplies are left out until it has arrived.
    fn edges(&mut self, edges: &Edges, names: &mut LateNames) -> Vec<(String, Direction)> {
        let listed = match edges {
            Edges::Listed(listed) => listed,
            Edges::Graph(direction, graph) => {
                let types = self.resolve(graph, names).and_then(|(name, span)| self.graph(name, &span));
                return types.unwrap_or_default().iter().map(|name| (name.clone(), *direction)).collect();
            }
        };
        let mut found = IndexMap::new();
        for (direction, reference) in listed {
            let Some((name, span)) = self.resolve(reference, names) else { continue };
            self.check_edge_type(&name, &span);
            if *found.entry(name.clone()).or_insert(*direction) != *direction {
                self.statement
                    .error(codes::INVALID_ARGUMENT, &span, format!("`{name}` is listed in two directions"))
                    .help("list it once, with ANY for both ways");
            }
        }
        found.into_iter().collect()
    }

    fn resolve(&mut self, reference: &Reference, names: &mut LateNames) -> Option<(String, Range<usize>)> {
        match reference {
            Reference::Written(name, span) => Some((name.clone(), span.clone())),
            Reference::Given(Name { text, span }) => {
                self.statement.parameter(text, &[ParameterConstraint::Text]);
                Some((names.get(text, span.clone())?.to_string(), span.clone()))
            }
        }
    }

    fn graph(&mut self, name: String, span: &Range<usize>) -> Option<&'a [String]> {
        let schema = self.statement.schema;
        let types = schema.graph(&name);
        if types.is_none() {
            self.statement
                .error(codes::UNKNOWN_GRAPH, span, format!("the schema has no graph `{name}`"))
                .help(r#"declare one as `extend schema @graph(name: "routes", edges: ["route"])`"#)
                .suggest(&name, schema.graph_names());
        }
        self.statement.assumptions.insert(NameList::Graph(name).listed_in(schema));
        types
    }

    fn check_edge_type(&mut self, name: &str, span: &Range<usize>) {
        let schema = self.statement.schema;
        if schema.edge_type(name).is_none() {
            let code =
                if schema.vertex_type(name).is_some() { codes::WRONG_KIND } else { codes::UNKNOWN_TYPE };
            self.statement
                .error(code, span, format!("the schema has no edge type `{name}`"))
                .help("an edge type `X` is declared by a field `out_X` or `in_X`")
                .suggest(name, schema.edge_types().map(|ty| ty.name.as_str()));
        }
    }

    fn options(&mut self, options: &'a [Member]) -> TraversalOptions {
        let mut settings =
            [false.into(), DbValue::from("none"), "path".into()].map(|it| self.add(Expr::Literal(it)));
        for (key, node) in options {
            let Some(position) = ["bfs", "uniqueVertices", "uniqueEdges"].iter().position(|own| own == key)
            else {
                // It changes nothing, but its names must still exist.
                let unused = self.document(node);
                self.statement.admit(unused, &node.span);
                continue;
            };
            let constraint =
                if position == 0 { ParameterConstraint::Flag } else { ParameterConstraint::Rule };
            settings[position] = match (&node.kind, constraint) {
                (Kind::Parameter(name), _) => self.statement.parameter(name, &[constraint]),
                (Kind::Literal(DbValue::Bool(_)), ParameterConstraint::Flag) => self.document(node),
                (_, ParameterConstraint::Rule)
                    if node.as_text().is_some_and(|it| TraversalOptions::RULES.contains(&it)) =>
                {
                    self.document(node)
                }
                _ => {
                    let allowed = if position == 0 { "true, false" } else { r#""none", "path", "global""# };
                    self.statement
                        .error(codes::INVALID_ARGUMENT, &node.span, format!("`{key}` cannot have this value"))
                        .help(format!("give {allowed} or a parameter"));
                    continue;
                }
            };
        }
        let [breadth_first, unique_vertices, unique_edges] = settings;
        TraversalOptions { breadth_first, unique_vertices, unique_edges }
    }
}
