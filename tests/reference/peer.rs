//! Runs a query on the `trustfall` crate, through a small adapter over a reference graph.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde_json::Value as Json;
use trustfall::provider::{
    AsVertex, BasicAdapter, ContextIterator, ContextOutcomeIterator, EdgeParameters, Typename,
    VertexIterator, resolve_coercion_with, resolve_neighbors_with, resolve_property_with,
};
use trustfall::{FieldValue, Schema, TransparentValue};

use super::answer::Record;
use super::graph::Graph;
use super::print::Printed;
use super::schema::{edge_fields, is_a};

pub(crate) fn run(schema: &Schema, graph: &Graph, query: &Printed) -> Result<Vec<Record>, String> {
    let parameters: BTreeMap<&str, FieldValue> =
        query.parameters.iter().map(|(name, value)| (name.as_str(), field_value(value))).collect();
    let rows = trustfall::execute_query(schema, Arc::new(Adapter(graph)), &query.text, parameters)
        .map_err(|error| error.to_string())?;
    let json = |value: FieldValue| serde_json::to_value(TransparentValue::from(value)).unwrap();
    Ok(rows
        .map(|row| row.into_iter().map(|(name, value)| (name.to_string(), json(value))).collect())
        .collect())
}

fn field_value(json: &Json) -> FieldValue {
    serde_json::from_value::<TransparentValue>(json.clone()).unwrap().into()
}

#[derive(Clone, Copy)]
struct Adapter<'a>(&'a Graph);

#[derive(Clone, Debug)]
struct Node {
    id: usize,
    label: &'static str,
}

impl Typename for Node {
    fn typename(&self) -> &'static str {
        self.label
    }
}

impl<'a> Adapter<'a> {
    fn nodes(self, ids: Vec<usize>) -> VertexIterator<'a, Node> {
        Box::new(ids.into_iter().map(move |id| Node { id, label: self.0.nodes[id].label }))
    }
}

impl<'a> BasicAdapter<'a> for Adapter<'a> {
    type Vertex = Node;

    fn resolve_starting_vertices(&self, root: &str, _: &EdgeParameters) -> VertexIterator<'a, Node> {
        self.nodes(self.0.nodes_of(root))
    }

    fn resolve_property<V: AsVertex<Node> + 'a>(
        &self,
        contexts: ContextIterator<'a, V>,
        _: &str,
        property: &str,
    ) -> ContextOutcomeIterator<'a, V, FieldValue> {
        let (graph, property) = (self.0, property.to_owned());
        resolve_property_with(contexts, move |node: &Node| {
            field_value(&graph.nodes[node.id].get(&property).to_json())
        })
    }

    fn resolve_neighbors<V: AsVertex<Node> + 'a>(
        &self,
        contexts: ContextIterator<'a, V>,
        type_name: &str,
        edge: &str,
        _: &EdgeParameters,
    ) -> ContextOutcomeIterator<'a, V, VertexIterator<'a, Node>> {
        let adapter = *self;
        let field = edge_fields(type_name).into_iter().find(|field| field.name == edge).unwrap();
        resolve_neighbors_with(contexts, move |node: &Node| {
            adapter.nodes(adapter.0.hops(node.id, field).iter().map(|hop| hop.node).collect())
        })
    }

    fn resolve_coercion<V: AsVertex<Node> + 'a>(
        &self,
        contexts: ContextIterator<'a, V>,
        _: &str,
        target: &str,
    ) -> ContextOutcomeIterator<'a, V, bool> {
        let target = target.to_owned();
        resolve_coercion_with(contexts, move |node: &Node| is_a(node.label, &target))
    }
}
