//! Huge, deep and circular inputs get an answer or a quick refusal.

use std::fmt::Write;
use std::time::Duration;

use graphfold::{CancelToken, Db, ErrorKind, Import, Params, RunOptions, Schema};

use super::{SHOP, ask, code, items, keys, respond, try_ask};

fn nested(open: &str, inner: &str, levels: usize) -> String {
    open.repeat(levels) + inner + &")".repeat(open.matches('(').count() * levels)
}

#[test]
fn constraints_nest_forty_deep() {
    let text = |levels| {
        format!("query(collection('Tea'), filterBy({}))", nested("not(", "attributeIsNull('grams')", levels))
    };
    assert_eq!(keys(&ask(&SHOP, &text(37))).len(), 7);
    for levels in [38, 200_000] {
        assert_eq!(code(SHOP.compile(&text(levels))), "too-deep");
    }
    assert_eq!(code(SHOP.compile(&text(300_000))), "too-large");
}

#[test]
fn long_lists_and_wide_logic_are_answered() {
    let all = |each: fn(u32) -> String| (3..4000).map(each).collect::<Vec<_>>().join(",");
    for filter in [
        format!("or({})", all(|id| format!("attributeEquals('id', {id})"))),
        format!(
            "or({})",
            all(|id| format!(
                "and(entityPrimaryKeyInSet({id}), not(referenceHaving('pairs', entityPrimaryKeyInSet(0))))"
            ))
        ),
        format!("entityPrimaryKeyInSet({})", all(|id| id.to_string())),
    ] {
        assert_eq!(
            keys(&ask(&SHOP, &format!("query(collection('Tea'), filterBy({filter}))"))),
            [3, 4, 5, 6, 7, 8]
        );
    }
}

#[test]
fn a_response_that_explodes_meets_the_limits_of_its_run() {
    let fetch = nested("referenceContentAll(entityFetch(", "", 18);
    let db =
        Db::in_memory(&Schema::parse("type N { id: Int @key  out_a: [N]  in_a: [N]  out_b: [N] }").unwrap())
            .unwrap();
    db.import_with(Import::new().text("N.csv", "id\n1\n2").text("a.csv", "from,to\n1,1\n1,2\n2,1\n2,2"))
        .unwrap();
    let query = db.compile(&format!("query(collection('N'), require(entityFetch({fetch})))")).unwrap();
    let token = CancelToken::new();
    token.cancel();
    for (options, kind) in [
        (RunOptions::new().max_memory(1 << 20), ErrorKind::OutOfMemory),
        (RunOptions::new().timeout(Duration::from_millis(20)), ErrorKind::Timeout),
        (RunOptions::new().cancel_token(token), ErrorKind::Cancelled),
    ] {
        assert_eq!(respond(&db, &query, &Params::new(), &options).unwrap_err().kind(), kind);
    }
}

#[test]
fn histograms_are_exact_at_any_size_and_within_the_budget() {
    let db =
        Db::in_memory(&Schema::parse("type N { id: Int @key  d: Decimal  f: [Float] }").unwrap()).unwrap();
    let rows = format!("id,d,f\n{},-1e30,0.125;-0.125\n{},1e30,1.005", i64::MIN, i64::MAX);
    db.import_with(Import::new().text("N.csv", rows)).unwrap();
    let text = |buckets: i64| {
        format!("query(collection('N'), require(attributeHistogram({buckets}, 'id', 'd', 'f')))")
    };
    let all = &ask(&db, &text(2))["extraResults"]["attributeHistogram"];
    assert_eq!(["id", "d", "f"].map(|name| &all[name]["buckets"][1]["threshold"]), ["0", "0", "0.44"]);
    assert_eq!([&all["f"]["min"], &all["f"]["max"]], ["-0.13", "1.01"]);
    assert_eq!(try_ask(&db, &text(i64::MAX)).unwrap_err().kind(), ErrorKind::OutOfMemory);
}

#[test]
fn a_long_chain_and_a_cycle_are_walked_without_recursion() {
    const LENGTH: u64 = 20_000;
    let db = Db::in_memory(&Schema::parse("type N { id: Int @key  out_up: N @hierarchy }").unwrap()).unwrap();
    let (mut nodes, mut edges) = ("id\n-1\n-2\n0\n".to_owned(), "from,to\n-1,-2\n-2,-1\n".to_owned());
    for id in 1..LENGTH {
        writeln!(nodes, "{id}").and(writeln!(edges, "{id},{}", id - 1)).unwrap();
    }
    db.import_with(Import::new().text("N.csv", nodes).text("up.csv", edges)).unwrap();
    let within = |pivot: i64, required: &str| {
        try_ask(
            &db,
            &format!(
                "query(collection('N'), filterBy(hierarchyWithinSelf(entityPrimaryKeyInSet({pivot}))), require({required}))"
            ),
        )
    };
    assert_eq!(within(0, "").unwrap()["recordPage"]["totalRecordCount"], LENGTH);
    assert_eq!(within(-1, "").unwrap()["recordPage"]["totalRecordCount"], 0);
    let last = within(LENGTH as i64 - 1, "entityFetch(hierarchyContent())").unwrap();
    assert_eq!(items(&last["recordPage"]["data"][0]["parents"]).len() as u64, LENGTH - 1);
    let deepest = within(0, "hierarchyOfSelf(fromRoot('m', stopAt(level(200)), statistics()))").unwrap();
    assert_eq!(deepest["extraResults"]["hierarchyOfSelf"]["m"][0]["queriedEntityCount"], LENGTH);
    for menu in ["fromRoot('m')", "parents('m')"] {
        assert_eq!(code(within(500, &format!("hierarchyOfSelf({menu})"))), "too-deep");
    }
}
