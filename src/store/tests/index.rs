use std::ops::{Bound, RangeBounds};

use fastrand::Rng;

use super::{A, Model, Node, Store, TypeId, options, schema};
use crate::store::metadata::IndexKey;
use crate::store::{Index, PhysicalType};
use crate::value::{DbValue, ValueRef};

/// Compares an index with the sorted list of its entries, for every kind of bound on each probe.
fn check(index: Index<'_>, mut entries: Vec<(DbValue, u32)>, probes: &[DbValue]) {
    entries.retain(|(value, _)| !value.is_null());
    entries.sort();
    let bounds = || {
        probes
            .iter()
            .flat_map(|probe| [Bound::Included(probe), Bound::Excluded(probe)])
            .chain([Bound::Unbounded])
    };
    for (low, high) in bounds().flat_map(|low| bounds().map(move |high| (low, high))) {
        let expected: Vec<u32> =
            entries.iter().filter(|(value, _)| (low, high).contains(value)).map(|entry| entry.1).collect();
        let (low, high, mut found) = (low.map(ValueRef::from), high.map(ValueRef::from), Vec::new());
        index.find(low, high, &mut found).unwrap();
        assert_eq!(found, expected, "{low:?} to {high:?}");
        assert_eq!(index.count(low, high).unwrap(), expected.len() as u64, "{low:?} to {high:?}");
    }
}

#[test]
fn an_index_answers_as_a_sorted_list_does() {
    for chunk_bits in [1, 2, 5] {
        let store = Store::in_memory(&schema(), options(chunk_bits)).unwrap();
        let (mut model, mut rng) = (Model::default(), Rng::with_seed(chunk_bits.into()));
        for len in [0, 1, 2, 150, 1, 1, 40] {
            let mut transaction = store.begin().unwrap();
            model.add_nodes(&mut transaction, A, len, &mut rng);
            model.add_nodes(&mut transaction, TypeId(2), len, &mut rng);
            transaction.commit().unwrap();
            let snapshot = store.snapshot().unwrap();
            let view = snapshot.view();
            let index = |ty, name| view.index(Node, ty, snapshot.metadata().column_id(name).unwrap());
            let firsts = |ty| {
                model
                    .nodes
                    .iter()
                    .filter(|(_, node)| node.0 == ty)
                    .map(|(&id, node)| (node.1[0].clone(), id))
                    .collect()
            };
            check(index(A, "n").unwrap(), firsts(A), &[-21, -20, -3, 0, 1, 19, 20].map(DbValue::from));
            check(
                index(TypeId(2), "s").unwrap(),
                firsts(TypeId(2)),
                &["", "a", "éé", "ééz", "ü"].map(DbValue::from),
            );
            assert!(index(A, "s").is_none());
            let count =
                |value| index(A, "n").unwrap().count(Bound::Excluded(value), Bound::Unbounded).unwrap();
            assert_eq!(count(ValueRef::Float(2.5)), count((&DbValue::from(2)).into()));
        }
    }
}

#[test]
fn an_index_on_any_element_takes_declared_and_undeclared_keys() {
    let store = Store::in_memory(&schema(), options(2)).unwrap();
    let (mut model, mut rng, keys) = (Model::default(), Rng::with_seed(9), [DbValue::from(0), "n".into()]);
    let mut transaction = store.begin().unwrap();
    for key in &keys {
        transaction.metadata_mut().add_index(IndexKey::AnyElement(Node, key.clone()), PhysicalType::Any);
    }
    transaction.commit().unwrap();
    (0..4).for_each(|_| model.commit_more(&store, &mut rng));
    let snapshot = store.snapshot().unwrap();
    let (view, probes) = (snapshot.view(), [0.into(), 3_u64.into(), 0_u64.into(), "x".into()]);
    let undeclared = model.nodes.iter().filter_map(|(&id, node)| Some((node.2.last()?.1.clone(), id)));
    check(view.any_element_index(Node, &keys[0]).unwrap(), undeclared.collect(), &probes);
    let declared =
        model.nodes.iter().filter(|(_, node)| node.0 == A).map(|(&id, node)| (node.1[0].clone(), id));
    check(view.any_element_index(Node, &keys[1]).unwrap(), declared.collect(), &probes);
}
