//! Columns that queries keep reading are copied into another form, which must hold the same values.

use std::collections::BTreeMap;

use graphfold::{Db, Import, Params};
use serde_json::{Value, json};

use super::{load, rows, table};

const ITEMS: usize = 3000;
const SCHEMA: &str = "
    type Item { id: Int! @key  size: Int  weight: Float  shade: String  name: String  out_next: Item }";

/// Each of an item's values is null now and then. `version` changes them all.
fn item(id: usize, version: usize) -> Value {
    let unless =
        |every: usize, value: Value| if (id + version).is_multiple_of(every) { Value::Null } else { value };
    json!({
        "id": id,
        "size": unless(7, json!(i64::MIN + (id * version % 300) as i64)),
        "weight": unless(2500, json!(id as f64 * 0.5 - version as f64 + 0.25)),
        "shade": unless(5, json!(["", "red", "grün"][id * version % 3])),
        "name": unless(11, json!(format!("item {id} of {version}"))),
    })
}

fn next(id: usize) -> usize {
    id * 1237 % ITEMS
}

fn write(db: &Db, version: usize) {
    let record = |id| format!("{{\"~label\": \"Item\", {}\n", &item(id, version).to_string()[1..]);
    let lines: String = (0..ITEMS).map(record).collect();
    db.import_with(Import::new().text("items.jsonl", lines).upsert(true)).unwrap();
}

fn check(db: &Db, version: usize) {
    let ask = |root: &str| rows(db, root, &Params::new());
    let values = "id @output size @output weight @output shade @output name @output";
    let by_id = |rows: Value| -> BTreeMap<_, _> {
        rows.as_array().unwrap().iter().map(|row| (row["id"].as_u64(), row.clone())).collect()
    };
    let all = by_id((0..ITEMS).map(|id| item(id, version)).collect());
    assert!(by_id(ask(&format!("Item {{ out_next {{ {values} }} }}"))) == all);

    for (operator, when_equal) in [("==", true), ("!=", false)] {
        let passes = |&id: &usize| {
            let [own, other] = [id, next(id)].map(|id| item(id, version)["shade"].clone());
            !own.is_null() && !other.is_null() && (own == other) == when_equal
        };
        let root = format!(
            r#"Item {{ shade @tag(tag_name: "own") out_next @where(expr: "{{shade {operator} %own}}") {{
                 n: id @aggregate(op: "count") @output }} }}"#
        );
        assert_eq!(ask(&root), json!([{"n": (0..ITEMS).filter(passes).count()}]));
    }

    let mut heaviest = BTreeMap::new();
    for row in all.values() {
        let most: &mut Option<f64> =
            heaviest.entry(json!([row["size"], row["shade"]]).to_string()).or_default();
        *most = most.iter().copied().chain(row["weight"].as_f64()).reduce(f64::max);
    }
    let groups = ask(r#"Item { size @output shade @output weight @aggregate(op: "max") @output }"#);
    let group = |row: &Value| (json!([row["size"], row["shade"]]).to_string(), row["weight"].as_f64());
    assert_eq!(groups.as_array().unwrap().len(), heaviest.len());
    assert_eq!(groups.as_array().unwrap().iter().map(group).collect::<BTreeMap<_, _>>(), heaviest);
}

#[test]
fn they_agree_with_the_data_after_each_write() {
    let (items, links) =
        (table("id", ITEMS, |id| id.to_string()), table("from,to", ITEMS, |id| format!("{id},{}", next(id))));
    let db = load(SCHEMA, [("Item.csv", items), ("next.csv", links)]);
    for version in 1..=2 {
        write(&db, version);
        check(&db, version);
        check(&db, version);
    }
}
