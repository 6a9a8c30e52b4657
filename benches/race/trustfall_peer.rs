//! Trustfall over adjacency lists in memory. A scan or an edge with a filter on `id` uses the key index.

use std::cell::Cell;
use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;
use std::time::{Duration, Instant};

use serde_json::Value;
use trustfall::provider::{
    Adapter, AsVertex, CandidateValue, ContextIterator, ContextOutcomeIterator, EdgeParameters,
    ResolveEdgeInfo, ResolveInfo, VertexInfo, VertexIterator, resolve_coercion_with, resolve_neighbors_with,
    resolve_property_with,
};
use trustfall::{FieldValue, Schema, TransparentValue};
use trustfall_core::interpreter::execution::interpret_ir;
use trustfall_core::ir::IndexedQuery;

use crate::Outcome;
use crate::graph::Graph;

/// A run is cut off after this long.
pub(crate) const PATIENCE: Duration = Duration::from_secs(20);

pub(crate) type Arguments = Arc<BTreeMap<Arc<str>, FieldValue>>;
pub(crate) type Record = BTreeMap<Arc<str>, FieldValue>;

pub(crate) struct Peer<'a> {
    schema: Schema,
    adapter: Arc<Lists<'a>>,
}

struct Lists<'a> {
    graph: &'a Graph,
    /// From a key to a position. The keys of the other types are below the papers', so it serves them too.
    keys: HashMap<i64, u32>,
    deadline: Cell<Instant>,
}

impl<'a> Peer<'a> {
    #[expect(clippy::arc_with_non_send_sync, reason = "Trustfall asks for an Arc, and runs on one thread")]
    pub(crate) fn new(graph: &'a Graph, sdl: &str) -> Outcome<Self> {
        let schema = Schema::parse(sdl.replace(" @key", "") + Schema::ALL_DIRECTIVE_DEFINITIONS)?;
        let keys = (0..graph.titles.len() as u32).map(|id| (id.into(), id)).collect();
        Ok(Self { schema, adapter: Arc::new(Lists { graph, keys, deadline: Cell::new(Instant::now()) }) })
    }

    pub(crate) fn compile(&self, query: &str) -> Outcome<Arc<IndexedQuery>> {
        Ok(trustfall_core::frontend::parse(&self.schema, query)?)
    }

    pub(crate) fn run(
        &self,
        query: &Arc<IndexedQuery>,
        arguments: &Arguments,
    ) -> Outcome<impl Iterator<Item = Record>> {
        Ok(interpret_ir(Arc::clone(&self.adapter), Arc::clone(query), Arc::clone(arguments))?)
    }

    /// Scans that start from now on end after [`PATIENCE`].
    pub(crate) fn restart_clock(&self) {
        self.adapter.deadline.set(Instant::now() + PATIENCE);
    }

    pub(crate) fn was_cut_off(&self) -> bool {
        Instant::now() > self.adapter.deadline.get()
    }
}

pub(crate) fn arguments(set: &Value) -> Outcome<Arguments> {
    let values: BTreeMap<Arc<str>, TransparentValue> = serde_json::from_value(set.clone())?;
    Ok(Arc::new(values.into_iter().map(|(name, value)| (name, value.into())).collect()))
}

pub(crate) fn as_json(record: Record) -> Outcome<Value> {
    Ok(serde_json::to_value(record.into_values().map(TransparentValue::from).collect::<Vec<_>>())?)
}

impl Lists<'_> {
    /// The vertices that the query's filters on the key allow, if it has any.
    fn by_key(&self, vertex: &impl VertexInfo) -> Option<Vec<u32>> {
        let keys = match vertex.statically_required_property("id")? {
            CandidateValue::Single(key) => vec![key],
            CandidateValue::Multiple(keys) => keys,
            _ => return None,
        };
        Some(keys.iter().filter_map(|key| self.keys.get(&key.as_i64()?).copied()).collect())
    }
}

impl<'a> Adapter<'a> for Lists<'a> {
    type Vertex = u32;

    fn resolve_starting_vertices(
        &self,
        root: &Arc<str>,
        _: &EdgeParameters,
        info: &ResolveInfo,
    ) -> VertexIterator<'a, u32> {
        if let Some(found) = self.by_key(info) {
            return Box::new(found.into_iter());
        }
        let count = match &**root {
            "Paper" => self.graph.titles.len(),
            "Author" => self.graph.author_names.len(),
            _ => self.graph.venue_names.len(),
        };
        let deadline = self.deadline.get();
        Box::new((0..count as u32).take_while(move |id| id % 1024 != 0 || Instant::now() < deadline))
    }

    fn resolve_property<V: AsVertex<u32> + 'a>(
        &self,
        contexts: ContextIterator<'a, V>,
        type_name: &Arc<str>,
        property: &Arc<str>,
        _: &ResolveInfo,
    ) -> ContextOutcomeIterator<'a, V, FieldValue> {
        let graph = self.graph;
        let texts = match (&**type_name, &**property) {
            (_, "id") => return resolve_property_with(contexts, |&id| i64::from(id).into()),
            (_, "year") => return resolve_property_with(contexts, |&id| graph.years[id as usize].into()),
            (_, "quality") => {
                return resolve_property_with(contexts, |&id| {
                    FieldValue::Float64(graph.qualities[id as usize])
                });
            }
            (_, "title") => &graph.titles,
            (_, "field") => &graph.fields,
            (_, "country") => &graph.countries,
            (_, "publisher") => &graph.publishers,
            ("Author", _) => &graph.author_names,
            _ => &graph.venue_names,
        };
        resolve_property_with(contexts, |&id| FieldValue::String(Arc::clone(&texts[id as usize])))
    }

    fn resolve_neighbors<V: AsVertex<u32> + 'a>(
        &self,
        contexts: ContextIterator<'a, V>,
        _: &Arc<str>,
        edge: &Arc<str>,
        _: &EdgeParameters,
        info: &ResolveEdgeInfo,
    ) -> ContextOutcomeIterator<'a, V, VertexIterator<'a, u32>> {
        let edges = match edge.split_once('_').map(|(_, name)| name) {
            Some("cites") => &self.graph.cites,
            Some("written") => &self.graph.written,
            _ => &self.graph.printed,
        };
        let lists = if edge.starts_with("out_") { &edges.forwards } else { &edges.backwards };
        match self.by_key(&info.destination()).as_deref() {
            Some(&[only]) => resolve_neighbors_with(contexts, move |&id| {
                Box::new(lists.of(id).iter().copied().filter(move |&to| to == only))
            }),
            _ => resolve_neighbors_with(contexts, |&id| Box::new(lists.of(id).iter().copied())),
        }
    }

    fn resolve_coercion<V: AsVertex<u32> + 'a>(
        &self,
        contexts: ContextIterator<'a, V>,
        from: &Arc<str>,
        to: &Arc<str>,
        _: &ResolveInfo,
    ) -> ContextOutcomeIterator<'a, V, bool> {
        let is_same = from == to;
        resolve_coercion_with(contexts, move |_| is_same)
    }
}
