//! States that are wrong under good checksums, as a fault of our own would leave them.

use super::{Edge, Node, Store, options};
use crate::schema::Schema;
use crate::store::address::ChunkSeries;
use crate::store::chunk::{Chunk, Content, Ends, Segment};
use crate::store::snapshot::Part;
use crate::store::{ColumnBuilder, ColumnId, NewElements, PhysicalType, Side, Snapshot, Transaction, TypeId};
use crate::value::ValueRef;

const T: TypeId = TypeId(1);

/// The nodes 4 and 5, with keys and aliases, and the edge -4 between them.
fn sound(store: &Store) -> Transaction<'_> {
    let mut transaction = store.begin().unwrap();
    for name in ["a", "b"] {
        let node = transaction.insert_node(T, [(&"name".into(), &name.into())]).unwrap();
        transaction.set_alias(node, name).unwrap();
    }
    transaction.insert_edge(T, (4, 5), []).unwrap();
    transaction.commit().unwrap();
    store.begin().unwrap()
}

fn with(mut snapshot: Snapshot, series: ChunkSeries, content: impl Content) -> Snapshot {
    let draft = std::sync::Arc::make_mut(snapshot.draft.as_mut().unwrap());
    let chunk: Chunk = content.into_chunk();
    draft
        .changes
        .entry(series)
        .or_default()
        .entry(1)
        .or_default()
        .parts
        .insert(0, Part::Decoded(chunk.into()));
    snapshot
}

fn with_texts(transaction: &Transaction<'_>, series: ChunkSeries, texts: &[&str]) -> Snapshot {
    let column = ColumnBuilder::chunk_of(PhysicalType::Texts, texts.iter().map(|text| ValueRef::Text(text)));
    with(transaction.snapshot(), series, column.unwrap())
}

fn with_edge(transaction: &mut Transaction<'_>, ends: (u32, u32)) -> Snapshot {
    let edges = NewElements { len: 1, ends: vec![ends], ..NewElements::new(transaction.metadata(), Edge, T) };
    transaction.add_edges(edges).unwrap();
    transaction.snapshot()
}

#[test]
fn each_broken_invariant_is_found() {
    const NAME: ChunkSeries = ChunkSeries::Column(Node, ColumnId(0));
    type Break = fn(&mut Transaction<'_>) -> Snapshot;
    let cases: [(Break, &str); 12] = [
        (|it| with_texts(it, NAME, &["a"]), "node 5 has null for `name`"),
        (|it| with_texts(it, NAME, &["a", "b", "c"]), "node 6 does not exist"),
        (|it| with_texts(it, NAME, &["a", "z"]), "`T.name` has a value for node 5"),
        (|it| with_texts(it, ChunkSeries::Aliases, &["b", "a"]), "aliases has a value for node 4"),
        (
            |it| with(it.snapshot(), ChunkSeries::Ends, Ends { from: vec![5], to: vec![4] }),
            "node 4 lists edge -4",
        ),
        (|it| with(it.snapshot(), ChunkSeries::Removed(Edge), vec![1_u64]), "count 1 elements of `next`"),
        (
            |it| {
                with(
                    with(it.snapshot(), ChunkSeries::EdgeIds(T, Side::In), Vec::<u32>::new()),
                    ChunkSeries::Targets(T, Side::In),
                    Segment::empty().clone(),
                )
            },
            "list of its target",
        ),
        (|it| with_edge(it, (4, 4)), "the second of a field"),
        (|it| with_edge(it, (5, 7)), "ends at node 7"),
        (
            |it| {
                it.metadata_mut().count_edges(T, (T, T), 1);
                it.snapshot()
            },
            "miscount the edges",
        ),
        (
            |it| {
                it.remove_alias(5).unwrap();
                with_texts(it, ChunkSeries::Aliases, &["a", "b"])
            },
            "1 entries for 2 values",
        ),
        (
            |it| {
                let (ids, mut nodes) =
                    (it.allocate(Node, T, 1).unwrap(), NewElements::new(it.metadata(), Node, T));
                nodes.columns[0].put(0, ValueRef::Text("a"));
                it.fill_nodes(&ids, &nodes).unwrap();
                it.snapshot()
            },
            r#"has "a" twice"#,
        ),
    ];
    let schema = Schema::parse("type T { name: String! @key  out_next: T }").unwrap();
    for (damage, expected) in cases {
        let store = Store::in_memory(&schema, options(2)).unwrap();
        let mut transaction = sound(&store);
        transaction.snapshot().verify().unwrap();
        let error = damage(&mut transaction).verify().unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
    }
}
