//! `extend schema @graph(name: "routes", edges: ["route"])`: lists of edge types that a traversal can name.

use async_graphql_value::ConstValue;
use indexmap::{IndexMap, IndexSet};

use super::EdgeType;
use super::declarations::Declarations;
use super::declarations::text_argument;
use super::graphql::Place;
use crate::diagnostic::{Report, codes};

/// The edge types of each graph, each once, in the order declared.
pub(super) type Graphs = IndexMap<String, Vec<String>>;

pub(super) fn read(
    all: &Declarations,
    edge_types: &IndexMap<String, EdgeType>,
    report: &mut Report,
) -> Graphs {
    let (mut graphs, mut places) = (Graphs::new(), IndexMap::<&str, Place>::new());
    for usage in all.schema_directives.iter().filter(|usage| usage.item.name.node == "graph") {
        // What is missing or of the wrong type was reported with the other directives.
        let (Some(name), Some(edges)) = (text_argument(usage.item, "name"), usage.item.get_argument("edges"))
        else {
            continue;
        };
        if let Some(first) = places.insert(name, usage.place) {
            report
                .error(
                    codes::DUPLICATE_DEFINITION,
                    usage.place,
                    format!("the graph `{name}` is defined twice"),
                )
                .also(first, "first defined here")
                .help("remove or rename one of them");
        }
        let items =
            if let ConstValue::List(items) = &edges.node { items } else { std::slice::from_ref(&edges.node) };
        let names = items
            .iter()
            .filter_map(|item| if let ConstValue::String(text) = item { Some(text) } else { None });
        let names: IndexSet<_> = names.cloned().collect();
        for edge in names.iter().filter(|edge| !edge_types.contains_key(*edge)) {
            let code = if all.get(edge).is_some() { codes::WRONG_KIND } else { codes::UNKNOWN_TYPE };
            let place = || usage.place.document.at(edges.pos).find_string(edge);
            report
                .error(code, place, format!("the schema has no edge type `{edge}`"))
                .help("an edge type `X` is declared by a field `out_X` or `in_X`")
                .suggest(edge, edge_types.keys().map(String::as_str));
        }
        graphs.insert(name.to_owned(), names.into_iter().collect());
    }
    graphs
}
