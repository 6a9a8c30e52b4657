//! Imports small files at several block sizes, and compares the graph or the findings with what is expected.

mod forms;
mod pitfalls;
mod refusals;
mod saved;

use std::fmt::Write;
use std::path::PathBuf;

use super::conventions::Conventions;
use super::{Named, Settings, run};
use crate::diagnostic::Diagnostic;
use crate::schema::Schema;
use crate::store::{ElementKind, Side, Snapshot, Store, StoreOptions, View};

const SCHEMA: &str = r#"
    interface Place { name: String }
    type Town implements Place {
        id: Int! @key  name: String  area: Float  founded: Date  tags: [String]  coastal: Boolean  size: Size
        last_seen: DateTime  out_road: [Place]  out_county: County  both_twin: Town
    }
    type Farm implements Place { code: ID! @key  name: String  price: Decimal  in_road: [Town] }
    type County { name: String!  out_seat: Town }
    type Letter { from: String  to: String }
    enum Size { SMALL LARGE }
    type road @edge @written(as: "Straßen", from: "a", to: "b") { km: Int @written(as: "Length (km)") }"#;

type Files<'a> = &'a [(&'a str, &'a str)];

/// The graph after the imports, and the findings of the last. All block sizes must agree.
fn import_bytes(imports: &[Vec<(&str, Vec<u8>)>]) -> (String, Vec<Diagnostic>) {
    import_under(&Conventions::default(), imports)
}

fn import_under(conventions: &Conventions, imports: &[Vec<(&str, Vec<u8>)>]) -> (String, Vec<Diagnostic>) {
    let with_blocks_of = |block_bytes| {
        let options = StoreOptions { chunk_bits: 1, ..StoreOptions::default() };
        let store = Store::in_memory(&Schema::parse(SCHEMA).unwrap(), options).unwrap();
        let mut findings = Vec::new();
        for files in imports {
            assert_eq!(findings, []);
            let before = store.snapshot().unwrap().state_id();
            let named =
                files.iter().map(|(name, bytes)| Named::Text(PathBuf::from(name), bytes.as_slice().into()));
            findings = match run(
                &store,
                named.collect(),
                &|_| {},
                &Settings { block_bytes, conventions: conventions.clone(), ..Settings::default() },
            ) {
                Ok(outcome) => outcome.warnings.to_vec(),
                Err(error) => {
                    assert_eq!(store.snapshot().unwrap().state_id(), before);
                    error.diagnostics().unwrap().to_vec()
                }
            };
        }
        (describe(&store.snapshot().unwrap()), findings)
    };
    let whole = with_blocks_of(1 << 20);
    for block_bytes in [1, 7, 50] {
        let (graph, findings) = with_blocks_of(block_bytes);
        assert_eq!((&graph, places(&findings)), (&whole.0, places(&whole.1)), "in blocks of {block_bytes}");
    }
    whole
}

fn import(imports: &[Files<'_>]) -> (String, Vec<Diagnostic>) {
    let as_bytes = imports
        .iter()
        .map(|files| files.iter().map(|(name, text)| (*name, text.as_bytes().to_vec())).collect());
    import_bytes(&as_bytes.collect::<Vec<_>>())
}

/// Each finding as `code file:line:column`.
fn places(findings: &[Diagnostic]) -> Vec<String> {
    let place = |finding: &Diagnostic| match (finding.file(), finding.line(), finding.column()) {
        (Some(file), Some(line), Some(column)) => format!("{} {file}:{line}:{column}", finding.code()),
        _ => finding.code().to_owned(),
    };
    findings.iter().map(place).collect()
}

/// A line for each node, with its edges after it. `Town1` is the second Town.
fn describe(snapshot: &Snapshot) -> String {
    let (view, metadata, mut out) = (snapshot.view(), snapshot.metadata(), String::new());
    let ids_of = |ty| metadata.id_ranges(ElementKind::Node, ty).iter().cloned().flatten();
    let name_of = |node| {
        let ty = metadata.type_of(ElementKind::Node, node);
        format!(
            "{}{}",
            metadata.type_name(ElementKind::Node, ty),
            ids_of(ty).position(|id| id == node).unwrap()
        )
    };
    for node in metadata.type_ids(ElementKind::Node).flat_map(ids_of) {
        let (chunk, slot) = metadata.locate(node);
        let alias = view.aliases().get(chunk).unwrap().get(slot).to_value();
        let alias = if alias.is_null() { String::new() } else { format!(" @{alias}") };
        write!(out, "{}{alias}{}", name_of(node), values(&view, ElementKind::Node, node)).unwrap();
        for ty in metadata.type_ids(ElementKind::Edge) {
            let lists = view.adjacency(ty, Side::Out).get(chunk).unwrap();
            let edges = &view.edge_ids(ty, Side::Out).get(chunk).unwrap()[lists.range(slot)];
            for (&to, &edge) in lists.neighbours(slot).iter().zip(edges) {
                let (label, values) =
                    (metadata.type_name(ElementKind::Edge, ty), values(&view, ElementKind::Edge, edge));
                write!(out, " -{label}{values}-> {}", name_of(to)).unwrap();
            }
        }
        out.push('\n');
    }
    out
}

fn values(view: &View<'_>, kind: ElementKind, id: u32) -> String {
    let (metadata, mut out) = (view.metadata(), String::new());
    let (ty, (chunk, slot)) = (metadata.type_of(kind, id), metadata.locate(id));
    for (column, property) in metadata.properties(kind, ty) {
        let value = view.column(kind, column).get(chunk).unwrap().get(slot);
        if !value.is_null() {
            write!(out, " {}={}", property.name, value.to_value().to_json()).unwrap();
        }
    }
    for (key, value) in view.pairs(kind, id).unwrap() {
        write!(out, " +{key}={value:?}").unwrap();
    }
    out
}
