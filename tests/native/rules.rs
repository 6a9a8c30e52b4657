//! What agdb cannot vouch for: typed elements, refusals, and the places where the two differ on purpose.

use graphfold::{
    Comparison, CountComparison, Db, DbKeyOrder, DbKeyValue, DbValue, ErrorKind, QueryBuilder as Q,
    QueryError, QueryType,
};

use super::{database, ids};

fn named(name: &str) -> [[DbKeyValue; 1]; 1] {
    [[("name", name).into()]]
}

/// The towns `a` and `b` with a road between them, `p` who rules `a`, and the untyped `u`.
fn realm() -> Db {
    let mut db = database(4);
    let town = |alias| Q::insert().nodes().of_type("Town").aliases(alias).values(named(alias)).query().into();
    let ruler = [("name", "p").into(), ("age", 40_u64).into()];
    let writes = [
        town("a"),
        town("b"),
        Q::insert().nodes().of_type("Person").aliases("p").values([ruler]).query().into(),
        Q::insert().nodes().aliases("u").query().into(),
        Q::insert().edges().from("a").to("u").query().into(),
        Q::insert().edges().of_type("ruler").from("a").to("p").query().into(),
        Q::insert().edges().of_type("road").from("a").to("b").query().into(),
        Q::insert().index("name").query().into(),
    ];
    db.exec_all(&writes).unwrap();
    db
}

/// Nodes 1 to 4, and the edges -1: 1→2, -2: 1→3, -3: 2→4 and -4: 3→4.
fn diamond() -> Db {
    let mut db = database(1024);
    db.exec_mut(Q::insert().nodes().count(4).query()).unwrap();
    db.exec_mut(Q::insert().edges().from([1, 1, 2, 3]).to([2, 3, 4, 4]).query()).unwrap();
    db
}

#[test]
fn a_refusal_has_its_code_and_leaves_nothing_even_if_it_is_ignored() {
    let (nodes, edges) = (|| Q::insert().nodes(), || Q::insert().edges());
    let set = |key: &str, value: DbValue| Q::insert().values_uniform([(key, value).into()]);
    let deep = (0..41).fold(DbValue::from(1), |inner, _| DbValue::List(vec![inner]));
    let cases: Vec<(QueryType, &str)> = vec![
        (nodes().of_type("Twon").count(1).query().into(), "unknown-type"),
        (nodes().of_type("Named").count(1).query().into(), "wrong-kind"),
        (nodes().of_type("road").count(1).query().into(), "wrong-kind"),
        (edges().of_type("Town").from("a").to("b").query().into(), "wrong-kind"),
        (nodes().of_type("Town").count(1).query().into(), "missing-value"),
        (
            nodes()
                .of_type("Town")
                .values(["c", "d", "e", "f", "c"].map(|n| named(n)[0].clone()))
                .query()
                .into(),
            "duplicate-key",
        ),
        (nodes().of_type("Town").aliases("p").query().into(), "wrong-element"),
        (nodes().aliases(["v", "w", "x", "y", ""]).query().into(), "invalid-alias"),
        (nodes().aliases(["v", "w"]).values(named("v")).query().into(), "count-mismatch"),
        (edges().of_type("road").from("a").to(["b", "a", "p"]).query().into(), "wrong-ends"),
        (edges().of_type("road").from("u").to("a").query().into(), "wrong-ends"),
        (edges().of_type("ruler").from(["b", "a"]).to("p").query().into(), "too-many-edges"),
        (Q::insert().aliases(["b", "e"]).ids([1, -1]).query().into(), "wrong-element"),
        (set("size", "big".into()).ids(["u", "new", "a"]).query().into(), "bad-value"),
        (set("size", u64::MAX.into()).ids("a").query().into(), "bad-value"),
        (set("walled", 1.into()).ids("a").query().into(), "bad-value"),
        (set("area", f64::NAN.into()).ids("a").query().into(), "bad-value"),
        (set("name", "z".into()).ids(["u", "a", "b"]).query().into(), "duplicate-key"),
        (set("any", deep).ids("u").query().into(), "too-deep"),
        (set("any", 1.into()).ids([1, i64::MIN]).query().into(), "unknown-element"),
        (Q::remove().values("age").ids("p").query().into(), "missing-value"),
        (Q::insert().index("name").query().into(), "duplicate-index"),
        (Q::insert().index(DbValue::Null).query().into(), "bad-value"),
        (Q::search().index("age").value(1).query().into(), "unknown-index"),
        (Q::search().elements().where_().of_type("Nothing").query().into(), "unknown-type"),
        (Q::select().values("size").ids("a").query().into(), "missing-key"),
    ];
    let everything: [QueryType; 7] = [
        nodes().of_type("Town").values(named("c")).query().into(),
        nodes().count(5).query().into(),
        edges().of_type("road").from("a").to("b").query().into(),
        Q::select().search().elements().query().into(),
        Q::select().edge_count().search().from("a").query().into(),
        Q::select().aliases().query().into(),
        Q::select().indexes().query().into(),
    ];
    let expected = realm().exec_all(&everything).unwrap();
    for (query, code) in cases {
        let mut db = realm();
        let ignoring = db.transaction_mut(|transaction| Ok::<_, QueryError>(transaction.exec_mut(&query)));
        assert_eq!(ignoring.unwrap().unwrap_err().code(), Some(code), "{query:?}");
        assert_eq!(db.exec_all(&everything).unwrap(), expected, "{query:?}");
    }
}

#[test]
fn an_absurd_count_is_refused_before_it_fills_the_memory() {
    let error = database(1024).exec_mut(Q::insert().nodes().count(u64::MAX).query()).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::OutOfMemory);
}

#[test]
fn a_declared_property_converts_and_any_other_key_keeps_what_it_gets() {
    let mut db = realm();
    let values: [DbKeyValue; 6] = [
        ("note", "").into(),
        ("tags", vec!["port", ""]).into(),
        ("walled", true).into(),
        ("size", 7_u64).into(),
        ("founded", "1204-05-06").into(),
        ("area", 2).into(),
    ];
    db.exec_mut(Q::insert().values_uniform(&values).ids(["a", "u"]).query()).unwrap();
    let stored = db.exec(Q::select().ids(["a", "u"]).query()).unwrap().elements;
    let declared: [DbKeyValue; 7] = [
        ("name", "a").into(),
        ("size", 7).into(),
        ("area", 2.0).into(),
        ("walled", true).into(),
        ("tags", DbValue::List(vec!["port".into(), "".into()])).into(),
        ("founded", "1204-05-06".parse::<graphfold::Date>().unwrap()).into(),
        ("note", "").into(),
    ];
    assert_eq!(stored[0].values, declared);
    assert_eq!(stored[1].values[2], ("walled", 1_u64).into());

    let both = [stored[1].id.0, stored[0].id.0];
    for DbKeyValue { key, value } in values {
        let scan = Q::search().elements().where_().key(key.clone()).value(value.clone());
        assert_eq!(ids(&db.exec(scan.query()).unwrap()), both, "{key}");
        db.exec_mut(Q::insert().index(key.clone()).query()).unwrap();
        assert_eq!(ids(&db.exec(Q::search().index(key).value(value).query()).unwrap()), both);
    }
    let with_port = Q::search().elements().where_().key("tags").value(Comparison::StartsWith("port".into()));
    assert_eq!(ids(&db.exec(with_port.query()).unwrap()), both);
    assert_eq!(ids(&db.exec(Q::search().index("walled").value(1_u64).query()).unwrap()), both[..1]);
}

#[test]
fn edges_come_by_type_in_schema_order_and_the_untyped_last() {
    let db = realm();
    let aliases = |query| {
        let hits = db.exec(Q::select().aliases().ids(query).query()).unwrap().elements;
        hits.iter().map(|hit| hit.required::<String>("alias").unwrap()).collect::<String>()
    };
    assert_eq!(aliases(Q::search().from("a").query()), "abpu");
    assert_eq!(aliases(Q::search().depth_first().from("a").query()), "abpu");
    assert_eq!(aliases(Q::search().from("a").where_().of_type("Named").query()), "abp");
    let by_road = Q::search().from("a").where_().beyond().where_().node().or().of_type("road");
    assert_eq!(aliases(by_road.query()), "ab");
}

#[test]
fn searches_follow_the_manual_where_agdb_differs() {
    let (db, from) = (diamond(), |origin: i64| Q::search().from(origin));
    let cases: [(_, &[i64]); 12] = [
        (from(1).query(), &[1, -2, -1, 3, 2, -4, -3, 4]),
        (Q::search().depth_first().from(1).query(), &[1, -2, 3, -4, 4, -1, 2, -3]),
        (from(-2).query(), &[-2, 3, -4, 4]),
        (Q::search().depth_first().to(-4).query(), &[-4, 3, -2, 1]),
        (from(1).where_().beyond().edge().query(), &[1]),
        (from(1).where_().not_beyond().distance(1).query(), &[1, -2, -1]),
        (from(1).where_().edge().and().distance(2).query(), &[]),
        (from(1).to(4).where_().not_beyond().ids(3).query(), &[1, -1, 2, -3, 4]),
        (from(1).to(2).where_().distance(CountComparison::NotEqual(1)).query(), &[1, 2]),
        (from(1).to(2).offset(2).limit(9).query(), &[2]),
        (from(1).order_by(DbKeyOrder::Asc("x".into())).offset(u64::MAX).limit(u64::MAX).query(), &[]),
        (Q::search().elements().limit(4).query(), &[1, -1, 2, -2]),
    ];
    for (search, expected) in cases {
        assert_eq!(ids(&db.exec(&search).unwrap()), expected, "{search:?}");
    }
}

#[test]
fn a_hub_keeps_its_order_as_its_segments_fill_and_empty() {
    let mut db = database(2);
    db.exec_mut(Q::insert().nodes().count(3).query()).unwrap();
    let mut edges = Vec::new();
    for keep_one_in in [2, 1, 9, 3, 1000, 1] {
        edges.extend(ids(&db.exec_mut(Q::insert().edges().from(2).to([3; 150]).query()).unwrap()));
        let (kept, doomed) = edges.iter().partition::<Vec<i64>, _>(|&&edge| edge % keep_one_in == 0);
        db.exec_mut(Q::remove().ids(doomed).query()).unwrap();
        edges = kept;
        for search in [Q::search().from(2), Q::search().to(3)] {
            let newest_first = ids(&db.exec(search.where_().edge().query()).unwrap());
            assert!(newest_first.iter().eq(edges.iter().rev()));
        }
    }
}
