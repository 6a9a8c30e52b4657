//! The store against a plain model of the same graph.

mod cache;
mod crash;
mod file;
mod index;
mod verify;

use std::collections::BTreeMap;

use fastrand::Rng;

use super::ElementKind::{Edge, Node};
use super::{NewElements, Side, Snapshot, Store, StoreOptions, Transaction, TypeId};
use crate::error::Result;
use crate::schema::Schema;
use crate::value::{DbValue, ValueRef};

const SCHEMA: &str = "
    type A { n: Int @index  s: String @fulltext  out_e: [Any] }
    type B { s: String @index  out_e: [Any] }
    union Any = A | B
    type e @edge { n: Int @index }";
const A: TypeId = TypeId(1);
const E: TypeId = TypeId(1);

fn schema() -> Schema {
    Schema::parse(SCHEMA).unwrap()
}

fn options(chunk_bits: u32) -> StoreOptions {
    StoreOptions { chunk_bits, ..StoreOptions::default() }
}

/// All that the store holds, with edges told apart by their property `n`, or else their one key-value.
#[derive(Clone, Debug, Default, PartialEq)]
struct Model {
    nodes: BTreeMap<u32, ModelNode>,
    /// By node, edge type and whether it is the incoming list: the neighbour and the edge's number.
    lists: BTreeMap<(u32, TypeId, bool), Vec<(u32, DbValue)>>,
    edge_counts: BTreeMap<(TypeId, TypeId, TypeId), u64>,
}

/// A node's type, its values with the alias last, and its key-values.
type ModelNode = (TypeId, Vec<DbValue>, Vec<(DbValue, DbValue)>);

impl Model {
    fn add_nodes(&mut self, transaction: &mut Transaction<'_>, ty: TypeId, len: usize, rng: &mut Rng) {
        let ids = transaction.allocate(Node, ty, len).unwrap();
        let mut nodes = NewElements { len, ..NewElements::new(transaction.metadata(), Node, ty) };
        let properties = transaction.metadata().properties(Node, ty);
        for row in 0..len {
            let mut values: Vec<DbValue> = properties
                .iter()
                .map(|(_, property)| match (rng.u8(..4), property.name.as_str()) {
                    (0, _) => DbValue::Null,
                    (_, "n") => rng.i64(-20..20).into(),
                    _ => "é".repeat(rng.usize(..9)).into(),
                })
                .collect();
            values.push(rng.bool().then(|| format!("alias {}", ids.nth(row))).into());
            let columns = nodes.columns.iter_mut().chain([&mut nodes.aliases]);
            columns.zip(&values).for_each(|(column, value)| column.put(row, value.into()));
            let pairs: Vec<_> =
                (0..rng.i64(-4..3)).rev().map(|key| (key.into(), rng.u64(..5).into())).collect();
            nodes.pairs.extend(pairs.iter().cloned().map(|(key, value)| (row, key, value)));
            assert!(self.nodes.insert(ids.nth(row), (ty, values, pairs)).is_none());
        }
        transaction.fill_nodes(&ids, &nodes).unwrap();
    }

    /// A third of the ends are the first node, whose lists therefore span segments.
    fn add_edges(&mut self, transaction: &mut Transaction<'_>, ty: TypeId, len: usize, rng: &mut Rng) {
        let ids: Vec<u32> = self.nodes.keys().copied().collect();
        let mut edges = NewElements { len, ..NewElements::new(transaction.metadata(), Edge, ty) };
        for row in 0..len {
            let [from, to] = [(); 2].map(|()| ids[if rng.u8(..3) == 0 { 0 } else { rng.usize(..ids.len()) }]);
            let number = DbValue::from(rng.i64(..));
            match edges.columns.first_mut() {
                Some(column) => column.put(row, (&number).into()),
                None => edges.pairs.push((row, "n".into(), number.clone())),
            }
            edges.ends.push((from, to));
            self.lists.entry((from, ty, false)).or_default().push((to, number.clone()));
            self.lists.entry((to, ty, true)).or_default().push((from, number));
            *self.edge_counts.entry((ty, self.nodes[&from].0, self.nodes[&to].0)).or_default() += 1;
        }
        transaction.add_edges(edges).unwrap();
    }

    fn grow(&mut self, transaction: &mut Transaction<'_>, rng: &mut Rng) {
        for _ in 0..3 {
            self.add_nodes(transaction, TypeId(rng.u32(..3)), rng.usize(1..12), rng);
            self.add_edges(transaction, TypeId(rng.u32(..2)), rng.usize(..90), rng);
        }
    }

    fn commit_more(&mut self, store: &Store, rng: &mut Rng) {
        let mut transaction = store.begin().unwrap();
        self.grow(&mut transaction, rng);
        transaction.commit().unwrap();
    }

    fn read(snapshot: &Snapshot) -> Result<Self> {
        let (metadata, mut model) = (snapshot.metadata(), Self::default());
        for ty in metadata.type_ids(Node) {
            let ids = || metadata.id_ranges(Node, ty).iter().cloned().flatten();
            assert_eq!(ids().count() as u64, metadata.count(Node, ty));
            ids().try_for_each(|id| model.read_node(snapshot, ty, id))?;
        }
        for ty in metadata.type_ids(Edge) {
            model
                .edge_counts
                .extend(metadata.edge_counts(ty).iter().map(|&(from, to, n)| ((ty, from, to), n)));
        }
        Ok(model)
    }

    fn read_node(&mut self, snapshot: &Snapshot, ty: TypeId, id: u32) -> Result<()> {
        let (metadata, view) = (snapshot.metadata(), snapshot.view());
        let (chunk, slot) = metadata.locate(id);
        assert_eq!((metadata.type_of(Node, id), view.removed(Node, chunk)?), (ty, None));
        let columns = metadata.properties(Node, ty).into_iter().map(|(column, _)| view.column(Node, column));
        let values =
            columns.chain([view.aliases()]).map(|column| Ok(column.get(chunk)?.get(slot).to_value()));
        let values: Vec<DbValue> = values.collect::<Result<_>>()?;
        if let Some(alias @ DbValue::String(_)) = values.last() {
            assert_eq!(view.alias_index().unwrap().first(alias.into())?, Some(id));
        }
        self.nodes.insert(id, (ty, values, view.pairs(Node, id)?.to_vec()));
        for (ty, side) in metadata.type_ids(Edge).flat_map(|ty| [(ty, Side::Out), (ty, Side::In)]) {
            let (lists, edge_ids) =
                (view.adjacency(ty, side).get(chunk)?, view.edge_ids(ty, side).get(chunk)?);
            for (&other, &edge) in lists.neighbours(slot).iter().zip(&edge_ids[lists.range(slot)]) {
                assert_eq!(view.ends(edge)?, if side == Side::Out { (id, other) } else { (other, id) });
                assert_eq!(metadata.type_of(Edge, edge), ty);
                let (chunk, slot) = metadata.locate(edge);
                let number = match view.column(Edge, metadata.column_id("n").unwrap()).get(chunk)?.get(slot) {
                    ValueRef::Null => view.pairs(Edge, edge)?[0].1.clone(),
                    declared => declared.to_value(),
                };
                self.lists.entry((id, ty, side == Side::In)).or_default().push((other, number));
            }
        }
        Ok(())
    }
}

#[test]
fn every_state_reads_as_it_was_written() {
    for (seed, chunk_bits) in [(1, 1), (2, 2), (3, 2), (4, 10)] {
        let (store, mut rng) =
            (Store::in_memory(&schema(), options(chunk_bits)).unwrap(), Rng::with_seed(seed));
        let (mut model, mut history) = (Model::default(), Vec::new());
        for round in 0..6 {
            let (mut transaction, mut draft) = (store.begin().unwrap(), model.clone());
            for _ in 0..2 {
                draft.grow(&mut transaction, &mut rng);
                if rng.bool() {
                    assert_eq!(Model::read(&transaction.snapshot()).unwrap(), draft);
                }
                history.push((transaction.snapshot(), draft.clone()));
            }
            assert_eq!(Model::read(&store.snapshot().unwrap()).unwrap(), model);
            if round % 3 != 1 {
                transaction.commit().unwrap();
                model = draft;
                history.push((store.snapshot().unwrap(), model.clone()));
            }
        }
        for (snapshot, then) in &history {
            assert_eq!(&Model::read(snapshot).unwrap(), then);
        }
        let states: std::collections::BTreeSet<u64> =
            history.iter().map(|(state, _)| state.state_id()).collect();
        assert_eq!(states.len(), history.len());
    }
}

#[test]
fn untyped_nodes_count_up_from_one() {
    let store = Store::in_memory(&schema(), options(2)).unwrap();
    let mut transaction = store.begin().unwrap();
    let ids = [2, 1, 6].map(|len| transaction.allocate(Node, TypeId::UNTYPED, len).unwrap().nth(0));
    assert_eq!(ids, [1, 3, 4]);
    assert_eq!(transaction.allocate(Node, A, 1).unwrap().nth(0), 12);
    let too_many = transaction.allocate(Edge, E, u32::MAX as usize).map(drop);
    assert_eq!(too_many.unwrap_err().kind(), crate::ErrorKind::Overflow);
}

#[test]
fn a_stamp_changes_with_its_chunk_and_is_never_used_again() {
    let store = Store::in_memory(&schema(), options(2)).unwrap();
    let stamp = |snapshot: Snapshot, chunk| {
        snapshot.view().stamp(Node, snapshot.metadata().column_id("s").unwrap(), chunk).unwrap()
    };
    let add_one = |keep: bool| {
        let mut transaction = store.begin().unwrap();
        let mut nodes = NewElements { len: 1, ..NewElements::new(transaction.metadata(), Node, A) };
        nodes.columns[1].put(0, ValueRef::Text("same"));
        let ids = transaction.allocate(Node, A, 1).unwrap();
        transaction.fill_nodes(&ids, &nodes).unwrap();
        let new = stamp(transaction.snapshot(), 1);
        if keep {
            transaction.commit().unwrap();
        }
        new
    };
    let stamps = [true, false, false, true, true, true].map(add_one);
    assert_eq!(stamps.iter().chain([&0]).collect::<std::collections::BTreeSet<_>>().len(), 7);
    assert_eq!(stamp(store.snapshot().unwrap(), 2), 0);
    // Chunk 1 is full, so the next node leaves it as it is.
    assert_eq!(add_one(true), stamps[5]);
    assert_ne!(stamp(store.snapshot().unwrap(), 2), 0);
}
