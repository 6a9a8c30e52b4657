//! The Rust that release 7f264a2 generated compiles against today's library, and gives its rows on that release's
//! databases.

use graphfold::{Db, DbValue, Point, Result, RunOptions};
use serde_json::json;
use tempfile::TempDir;

use super::RELEASES;

include!("../../fixtures/released/7f264a2/sample.rs");
include!("../../fixtures/released/7f264a2/depot.rs");
include!("../../fixtures/released/7f264a2/shop.rs");

fn unpack() -> TempDir {
    RELEASES.iter().find(|release| release.name == "7f264a2").unwrap().unpack()
}

fn all<T>(rows: Result<impl Iterator<Item = Result<T>>>) -> Vec<T> {
    rows.unwrap().map(Result::unwrap).collect()
}

#[test]
fn a_row_holds_every_type() {
    let folder = unpack();
    let db = Db::open(folder.path().join("depot.gf")).unwrap();
    let rows = all(every_type::run(&db, &every_type::Params {}));
    let apples = every_type::Row {
        sku: "007".into(),
        name: Some("Apples".into()),
        pieces: Some(40),
        weight: Some(12.5),
        volume: Some(3.0),
        fragile: Some(false),
        grade: Some("FINE".into()),
        page: Some("apples/1".into()),
        packed: Some("2024-02-29".parse().unwrap()),
        checked: Some("2024-03-01T08:30:00".parse().unwrap()),
        shipped: Some("2024-03-02T08:00:00Z".parse().unwrap()),
        price: Some("19.9".parse().unwrap()),
        spot: Some(Point::new(1.5, -2.0)),
        extra: Some(json!({"farm": {"rows": 4}, "kinds": ["red", "green"]}).into()),
        tags: Some(vec!["fruit".into(), "cool".into()]),
        grid: Some(vec![Some(vec![Some(1), Some(2)]), Some(vec![]), None, Some(vec![None])]),
        bids: Some(vec![Some("1.25".parse().unwrap()), None]),
        audits: Some(vec!["2024-03-05".parse().unwrap()]),
        colour: Some("red".into()),
    };
    assert_eq!((rows.len(), &rows[0]), (4, &apples));
    assert_eq!((&rows[3].name, &rows[3].extra, &rows[3].tags), (&None, &None, &None));
}

#[test]
fn parameters_take_every_type() {
    let folder = unpack();
    let db = Db::open(folder.path().join("depot.gf")).unwrap();
    let params = every_parameter::Params {
        skus: vec!["007".into(), "008".into()],
        name: "Apples".into(),
        pieces: 40,
        weight: 12.5,
        fragile: false,
        grade: "FINE".into(),
        page: "apples/1".into(),
        packed: "2024-02-29".parse().unwrap(),
        checked: "2024-03-01T08:30:00".parse().unwrap(),
        shipped: "2024-03-02T08:00:00Z".parse().unwrap(),
        price: "19.9".parse().unwrap(),
        spot: Point::new(1.5, -2.0),
    };
    let rows = all(every_parameter::run_with(&db, &params, &RunOptions::new().threads(1)));
    assert_eq!(rows, [every_parameter::Row { sku: "007".into() }]);
}

#[test]
fn a_fold_and_a_brace_filter_give_their_rows() {
    let folder = unpack();
    let db = Db::open(folder.path().join("sample.gf")).unwrap();
    let ferry = fold_by_edge::Row { line: "Ferry".into(), calls: 2, stops: vec!["PUF".into(), "KIP".into()] };
    assert_eq!(all(fold_by_edge::run(&db, &fold_by_edge::Params {}))[1], ferry);

    let rows = all(brace_logic::run(&db, &brace_logic::Params { metres: DbValue::from(500) }));
    let names: Vec<_> = rows.into_iter().map(|row| row.name).collect();
    assert_eq!(names, ["Kipper Quay", "Owl Summit", "Quillet Central"]);
}

#[test]
fn a_traversal_and_a_pattern_give_their_rows() {
    let folder = unpack();
    let db = Db::open(folder.path().join("sample.gf")).unwrap();
    let rows = all(walk_trips::run(&db, &walk_trips::Params { from: "Harbour/PUF".into() }));
    let trip = json!({"to": "Lantern End", "by": "PUF>LAN", "minutes": 5});
    assert_eq!(rows, [walk_trips::Row { value: Some(trip.into()) }]);

    let rows = all(template_previous::run(&db, &template_previous::Params {}));
    assert_eq!(rows, [template_previous::Row { a_code: Some("TEA".into()), b_code: Some("KIP".into()) }]);
}

#[test]
fn a_catalog_query_gives_its_response() {
    let folder = unpack();
    let db = Db::open(folder.path().join("shop.gf")).unwrap();
    let rows = all(attributes::run(&db, &attributes::Params { leaf: "WHITE".into(), grams: 50 }));
    let response = json!({"recordPage": {
        "pageNumber": 1, "pageSize": 2, "lastPageNumber": 1, "totalRecordCount": 1,
        "data": [{"type": "Tea", "primaryKey": 6, "attributes": {"code": "moon"}}],
    }});
    assert_eq!(rows, [attributes::Row { response: response.into() }]);
}
