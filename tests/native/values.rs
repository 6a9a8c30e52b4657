//! Values as Rust's types, as the caller's own, and as JSON.

use graphfold::{Date, DbId, DbUserValue, DbValue, Point, QueryBuilder as Q, QueryId, QueryResult};
use graphfold_derive::UserValue;

use super::database;

#[derive(Clone, Debug, PartialEq, UserValue)]
struct Town {
    db_id: Option<DbId>,
    name: String,
    size: u32,
    area: f32,
    walled: bool,
    tags: Vec<String>,
    r#type: Vec<bool>,
}

#[derive(Debug, PartialEq, UserValue)]
struct Note {
    db_id: Option<QueryId>,
    text: Option<String>,
    day: Option<Date>,
}

#[test]
fn a_derived_type_comes_back_from_typed_and_untyped_nodes() {
    let mut db = database(4);
    let (name, tags, r#type) = (String::new(), Vec::new(), vec![true, false]);
    let town = Town { db_id: None, name, size: 7, area: 0.1, walled: true, tags, r#type };
    assert_eq!(Town::db_keys(), ["name", "size", "area", "walled", "tags", "type"].map(DbValue::from));
    for insert in [Q::insert().nodes(), Q::insert().nodes().of_type("Town")] {
        let id = db.exec_mut(insert.values(&town).query()).unwrap().elements[0].id;
        let select = Q::select().elements::<Town>().ids(id).query();
        let mut read: Town = db.exec(&select).unwrap().try_into().unwrap();
        assert_eq!(read, Town { db_id: Some(id), ..town.clone() });
        read.tags.push("port".to_owned());
        assert_eq!(db.exec_mut(Q::insert().element(&read).query()).unwrap().elements, []);
        assert_eq!(db.exec(&select).unwrap().try_into::<Vec<Town>>().unwrap(), [read]);
    }
    assert_eq!(db.exec(Q::select().element::<Town>().search().elements().query()).unwrap().result, 1);
}

#[test]
fn an_absent_option_is_not_written_and_an_absent_field_is_an_error() {
    let mut db = database(4);
    let note = Note { db_id: Some("first".into()), text: Some("hello".to_owned()), day: None };
    assert_eq!(db.exec_mut(Q::insert().element(&note).query()).unwrap().result, 1);
    let found = db.exec(Q::select().elements::<Note>().ids("first").query()).unwrap();
    assert_eq!(found.clone().try_into(), Ok(Note { db_id: Some(1.into()), ..note }));
    assert_eq!(found.try_into::<Town>().unwrap_err().description, r#"element 1 has no key "name""#);
    assert!(QueryResult::default().try_into::<Note>().is_err());
}

#[test]
fn accessors_lose_nothing() {
    assert_eq!(DbValue::from(5_u64).to_i64(), Ok(5));
    assert!(DbValue::from(u64::MAX).to_i64().is_err() && DbValue::from(-1).to_u64().is_err());
    assert_eq!(DbValue::from(1_i64 << 60).to_f64(), Ok(2_f64.powi(60).into()));
    assert!(DbValue::from(i64::MAX).to_f64().is_err() && DbValue::from(u64::MAX).to_f64().is_err());
    assert!(i32::try_from(DbValue::from(1_i64 << 31)).is_err() && DbValue::from(1.0).to_i64().is_err());
    assert!(Vec::<u32>::try_from(DbValue::from(vec![1, -1])).is_err() && DbValue::from(1).string().is_err());
    let flags = [0.into(), 2.into(), 0.0.into(), (-0.0).into(), "1".into(), "true".into(), "yes".into()];
    assert_eq!(
        DbValue::List(flags.into()).vec_bool().unwrap(),
        [false, true, false, true, true, true, false]
    );
    assert!(DbValue::from(true).vec_bool().is_err() && DbValue::from(vec![1]).to_bool().is_err());
}

#[test]
fn every_kind_of_value_survives_the_store_and_json() {
    let json = r#"[{"Bytes":[]},{"I64":-9223372036854775808},{"U64":18446744073709551615},{"F64":-0.0},
        {"String":""},{"VecI64":[]},{"VecU64":[1]},{"VecF64":[0.1]},{"VecString":[""]},{"Date":"2020-02-29"},
        {"DateTime":"2020-02-29T01:02:03"},{"Timestamp":"2020-02-29T01:02:03Z"},{"Decimal":"1.5"},
        {"Point":{"x":1.0,"y":2.0}},{"List":["Null",{"Bool":true}]},{"List":[]},{"Json":{"a":[null]}}]"#;
    let values: Vec<DbValue> = serde_json::from_str(json).unwrap();
    assert_eq!(values[13], Point::new(1.0, 2.0).into());
    let pairs: Vec<_> = values.iter().map(|value| (value.clone(), value.clone()).into()).collect();
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("values.gf");
    let mut db = graphfold::Db::create(&path, &database(2).schema()).unwrap();
    db.exec_mut(Q::insert().nodes().values([&pairs]).query()).unwrap();
    let result = graphfold::Db::open(&path).unwrap().exec(Q::select().ids(1).query()).unwrap();
    assert_eq!(result.elements[0].values, pairs);
    assert_eq!(
        serde_json::from_str::<QueryResult>(&serde_json::to_string(&result).unwrap()).unwrap(),
        result
    );
}
