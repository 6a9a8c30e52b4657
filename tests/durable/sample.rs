//! A graph with everything that the format can hold. `fixtures/format-1.gf` holds it, so it must not change.

use graphfold::{Db, DbKeyValue, DbValue, Migration, Point, QueryBuilder as Q, Schema};
use serde_json::json;

use super::import_of;

/// With chunks of this size, a segment holds 64 edges.
pub(super) const CHUNK_SIZE: usize = 4;
pub(super) const HUB_EDGES: i64 = 70;

const TYPES: &str = "
    enum Size { SMALL LARGE }
    scalar Url
    type Thing {
        n: Int! @key
        text: String @fulltext @index
        float: Float  flag: Boolean  id: ID  size: Size  url: Url
        day: Date @index  time: DateTime  instant: Timestamp
        amount: Decimal  place: Point  json: JSON
        tags: [String]  grid: [[Int]]  from: Int
        out_link: [Thing]
        out_owner: Owner
    }
    type Owner { name: String! }
    type link @edge { weight: Int @index  note: String @fulltext }";

const THINGS: &str = r#"
{"~id": "hub", "n": 1, "text": "=1+1, \"so\"\r\n;\ttwo é ", "float": 0.1, "flag": true, "id": "007", "size": "LARGE", "url": " a b "}
{"~id": "_:5", "n": -9223372036854775808, "text": "", "float": -0.0, "flag": false, "tags": [], "json": "text", "from": 3}
{"n": 9223372036854775807, "text": "null", "float": 1e300, "tags": ["a;b", "", null, "[x"], "grid": [[1], [], null]}
{"n": 4, "day": "1969-07-20", "time": "2001-02-03T04:05:06.000007", "instant": "2020-01-01T00:00:00+01:00", "float": 2.5}
{"~id": "a, \"b\"", "n": 5, "amount": "12.5", "place": {"x": 1.5, "y": -2}, "json": {"a": [1, 2.5, null]}, "text": "same"}
{"n": 6, "amount": "123456789012345678901234567890.000000000000000000001", "text": "same", "json": []}
{"n": 7, "text": "same"}
{"~id": "doomed", "n": 8, "text": "same"}
{"~label": "Owner", "~ref": "o", "name": "Ada"}
{"~label": "Retired", "name": "Gone"}
{"~label": "owner", "~from": "hub", "~to": "o"}
{"~label": "link", "~from": "doomed", "~to": "hub"}"#;

/// The schema to create the database with, which [`fill`] then migrates from.
pub(super) fn first_schema() -> Schema {
    Schema::parse(&format!("{TYPES} type Retired {{ name: String @index }}")).unwrap()
}

/// The typed part alone.
pub(super) fn fill_typed(db: &mut Db) {
    let links = (0..HUB_EDGES).map(|weight| format!("1,{},{weight},note {}\n", 4 + weight % 3, weight % 2));
    let links = format!("from,to,weight,note\n{}", links.collect::<String>());
    db.import_with(import_of(&[("Thing.jsonl", THINGS), ("link.csv", &links)])).unwrap();
    db.migrate(&Migration::to(&Schema::parse(TYPES).unwrap()).drop_data(true)).unwrap();
    db.exec_mut(Q::remove().ids("doomed").query()).unwrap();
    db.exec_mut(Q::insert().edges().of_type("link").from("hub").to("hub").query()).unwrap();
}

pub(super) fn fill(db: &mut Db) {
    fill_typed(db);
    db.exec_mut(Q::insert().index("plain").query()).unwrap();
    db.exec_mut(Q::insert().nodes().aliases("loose").values([undeclared()]).query()).unwrap();
    db.exec_mut(Q::insert().nodes().values([[("plain", "nameless").into()]]).query()).unwrap();
    db.exec_mut(Q::insert().edges().from("loose").to("hub").values([undeclared()]).query()).unwrap();
    let on_typed = [("plain", 2).into(), ("TEXT", "not the property").into(), ("json", json!(null)).into()];
    db.exec_mut(Q::insert().values([on_typed]).ids("hub").query()).unwrap();
}

pub(super) fn undeclared() -> Vec<DbKeyValue> {
    let values: [DbValue; 19] = [
        vec![0_u8, 255].into(),
        (-1).into(),
        7_u64.into(),
        f64::NEG_INFINITY.into(),
        f64::NAN.into(),
        "".into(),
        vec![1, -2].into(),
        vec![u64::MAX].into(),
        vec![0.5, f64::INFINITY].into(),
        Vec::<String>::new().into(),
        DbValue::Date("2024-02-29".parse().unwrap()),
        DbValue::DateTime("2024-02-29T01:02:03".parse().unwrap()),
        DbValue::Timestamp("2024-02-29T01:02:03Z".parse().unwrap()),
        DbValue::Decimal("0.10".parse().unwrap()),
        DbValue::Decimal("1e40".parse().unwrap()),
        Point::new(1.0, f64::INFINITY).into(),
        DbValue::List(vec![true.into(), DbValue::Null, vec![1].into()]),
        json!([1, {"a": null}]).into(),
        json!({"b": 1.5}).into(),
    ];
    let mut pairs: Vec<DbKeyValue> =
        vec![("plain", 1).into(), ("float", 2.0).into(), ("~id", "no alias").into()];
    pairs.extend((0..).zip(values).map(|(number, value)| (format!("k{number}"), value).into()));
    pairs.extend([(5, "a number as key").into(), ("last", 1).into()]);
    pairs
}
