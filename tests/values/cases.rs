//! Single answers and warnings where values of several types meet, each also from its plan file.

use std::sync::LazyLock;

use graphfold::{CompiledQuery, Db, Format, Import, Params, ResultWriter, Schema};

static SHOP: LazyLock<Db> = LazyLock::new(|| {
    let sdl = "enum Size { SMALL LARGE }  interface Note { text: String @fulltext  due: Date }
        type Item { id: ID! @key  zip: String  floors: Int  price: Decimal  weight: Float  size: Size  open: Boolean
          born: Date  seen: Timestamp  spot: Point  body: JSON  tags: [String]  out_next: [Item]  note: Note }
        type Kiosk { id: Int! @key  zip: Int }  type next @edge { fee: Decimal }";
    let lines = r#"{"~label": "Item", "~id": "a", "id": "7", "zip": "24680", "floors": 2, "price": 0.10, "weight": 0.1, "size": "SMALL", "open": true, "born": "1970-01-01", "seen": "2024-03-01T09:00:00Z", "body": {"k": 1}, "tags": ["1.50"]}
        {"~label": "Item", "~id": "b", "id": "8", "zip": "1.50", "floors": 3, "price": 1.10, "weight": 2, "open": false, "born": "2020-11-02", "seen": "2024-03-01T09:00:00.5Z", "body": {"k": 1.0}}
        {"~label": "Item", "~id": "c", "id": "9", "zip": "true", "price": 1.000000000000000001}
        {"~label": "Kiosk", "id": 7, "zip": 24680}
        {"~label": "next", "~from": "a", "~to": "b", "fee": 0.10}
        {"~label": "next", "~from": "b", "~to": "c", "fee": 0.20}"#;
    let db = Db::in_memory(&Schema::parse(sdl).unwrap()).unwrap();
    db.import_with(Import::new().text("shop.jsonl", lines)).unwrap();
    db
});

/// A brace filter stands for a query on the items, and a leading `~` for the traversal of all of them.
fn compile(text: &str) -> CompiledQuery {
    let text = match text.strip_prefix('~') {
        Some(rest) => format!("FOR v, e, p IN 0..2 OUTBOUND 'Item/7' next {rest}"),
        None if text.starts_with('{') => {
            format!(r#"query @relaxed {{ Item @where(expr: "{text}") {{ id @output @order }} }}"#)
        }
        None => text.to_owned(),
    };
    SHOP.compile(&text).unwrap_or_else(|error| panic!("{text}\n{error}"))
}

fn printed(query: &CompiledQuery, params: &Params) -> String {
    let mut writer = ResultWriter::new(Vec::new(), Format::JsonLines, query);
    writer.write(SHOP.run(query, params).unwrap()).unwrap();
    let text = String::from_utf8(writer.finish().unwrap()).unwrap();
    let id = |line: &str| {
        line.strip_prefix(r#"{"id":""#).and_then(|it| it.strip_suffix(r#""}"#)).unwrap_or(line).to_owned()
    };
    text.lines().map(id).collect::<Vec<_>>().join(" ")
}

#[test]
fn answers() {
    for line in include_str!("answers.txt").lines().filter(|line| !line.starts_with('#')) {
        let [text, given, expected] =
            line.split(" | ").map(str::trim).collect::<Vec<_>>().try_into().unwrap();
        let params = match given.split_once('=') {
            _ if given.starts_with('{') => Params::from_json(given).unwrap(),
            Some((name, value)) => Params::new().with_text(name, value),
            None => Params::new(),
        };
        let query = compile(text);
        let stored = CompiledQuery::from_plan_file(&query.to_plan_file().unwrap()).unwrap();
        assert_eq!([printed(&query, &params), printed(&stored, &params)], [expected; 2], "{line}");
        assert!(query.warnings().is_empty(), "{line}\n{}", query.warnings());
    }
}

#[test]
fn what_can_never_hold_gets_a_warning() {
    for line in include_str!("warnings.txt").lines() {
        let (text, expected) = line.split_once(" | ").unwrap();
        let warnings = compile(text).warnings().to_string();
        assert!(warnings.contains(expected), "{line}\n{warnings}");
    }
}

#[test]
fn a_caller_gets_a_document_in_the_types_of_json_unless_that_loses_digits() {
    let rows = SHOP.run(&compile("~RETURN [v.price, v.born, v.price * 10]"), &Params::new()).unwrap();
    let rows: Vec<serde_json::Value> = rows.deserialize().collect::<Result<_, _>>().unwrap();
    assert_eq!(rows[0], serde_json::json!([0.1, "1970-01-01", 1]));
    assert_eq!(rows[2], serde_json::json!(["1.000000000000000001", null, "10.00000000000000001"]));
}

#[test]
fn a_long_number_inside_json_is_reported() {
    for (file, text) in [
        ("Item.jsonl", r#"{"id": 1, "body": [25000000000000000001]}"#),
        ("Item.csv", "id,body\n1,0.123456789012345678901"),
    ] {
        let report =
            Db::in_memory(&SHOP.schema()).unwrap().import_with(Import::new().text(file, text)).unwrap();
        assert_eq!(
            report.warnings().iter().map(graphfold::Diagnostic::code).collect::<Vec<_>>(),
            ["rounded-number"]
        );
    }
    let rows =
        SHOP.run(&compile("{body == $p}"), &Params::new().with_text("p", "[25000000000000000001]")).unwrap();
    assert!(rows.warnings().to_string().contains("25000000000000000001"));
    let native = |value: &str| {
        let text = format!(
            r#"{{"InsertNodes": {{"count": 1, "values": {{"Single": [{{"key": {{"String": "Json"}}, "value": {value}}}]}}}}}}"#
        );
        graphfold::QueryType::read_json(text.as_bytes(), "write.json")
    };
    assert!(
        native(r#"{"Json": {"a": 25000000000000000001}}"#)
            .unwrap_err()
            .to_string()
            .contains("rounded-number")
    );
    assert!(native(r#"{"F64": 0.10000000000000000001}"#).is_ok());
}

#[test]
fn a_parameter_that_can_match_nothing_gets_a_warning() {
    for (text, given, expected) in [
        ("{floors == $p}", "many", "stands for a number, but is given \"many\""),
        ("{floors IN $p}", "2;many", "stands for a number, but is given \"many\""),
        ("{open == $p}", "perhaps", "stands for true or false"),
        ("{size == $p}", "SMAL", "`SMAL`, which is no value of Size"),
        ("{size NOT IN ['LARGE', $p]}", "SMAL", "`SMAL`, which is no value of Size"),
        ("find().nodes({size IN $p})", "LARGE;small", "`small`, which is no value of Size"),
        ("~FILTER v.size == @p", "SMAL", "`SMAL`, which is no value of Size"),
        ("{size == $p}", "SMALL", ""),
        ("{size > $p}", "M", ""),
        ("{$p == '' || size == $p}", "", ""),
        ("{floors == $p || $p == 'all'}", "all", ""),
        ("{floors == $p}", "null", ""),
    ] {
        let query = compile(text);
        for query in [CompiledQuery::from_plan_file(&query.to_plan_file().unwrap()).unwrap(), query] {
            let warnings =
                SHOP.run(&query, &Params::new().with_text("p", given)).unwrap().warnings().to_string();
            assert!(
                warnings.contains(expected) && warnings.is_empty() == expected.is_empty(),
                "{text}: {warnings}"
            );
        }
    }
}
