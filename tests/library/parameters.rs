//! Parameters of every type, given in every way, and all that can be wrong with them.

use graphfold::{Date, DateTime, Db, DbValue, Decimal, ErrorKind, Params, Timestamp};
use serde_json::json;

use super::{compile, load, rows};

fn things() -> Db {
    let schema = "
        enum Hue { RED BLUE }
        type Thing {
          n: Int! @key  int: Int  float: Float  text: String  id: ID  flag: Boolean  day: Date  time: DateTime
          instant: Timestamp  exact: Decimal  hue: Hue  point: Point  json: JSON  list: [Int!]
        }";
    let things = r#"
        {"n": 1, "int": 9007199254740993, "float": 2, "text": "007", "id": "a=b", "flag": true, "day": "2017-03-21", "time": "2017-03-21T12:34:56", "instant": "2021-09-01T01:00:00Z", "exact": "0.10000000000000000001", "hue": "RED", "point": {"x": 1, "y": 2}, "json": {"a": [1]}, "list": [1, 2]}
        {"n": 2, "int": 9007199254740992, "float": 2.5, "text": "7", "id": "a", "flag": false, "day": "2017-03-22", "time": "2017-03-21T12:34:57", "instant": "2021-09-01T09:00:00Z", "exact": "0.1", "hue": "BLUE", "point": {"x": 2, "y": 1}, "json": {"a": [2]}, "list": [2, 1]}
        {"n": 3}"#;
    load(schema, [("Thing.jsonl", things.to_owned())])
}

fn filtered(field: &str, op: &str) -> String {
    format!(r#"Thing {{ n @output {field} @filter(op_name: "{op}", value: ["$p"]) }}"#)
}

#[test]
fn each_type_is_taken_as_a_value_as_json_and_as_text() {
    let db = things();
    let cases: [(&str, &str, DbValue, &str); 14] = [
        ("int", "=", 9_007_199_254_740_993_i64.into(), "9007199254740993"),
        ("float", "=", 2.into(), "2.0"),
        ("text", "=", "007".into(), r#""007""#),
        ("id", "=", "a=b".into(), r#""a=b""#),
        ("flag", "=", true.into(), "true"),
        ("day", "=", "2017-03-21".parse::<Date>().unwrap().into(), r#""2017-03-21""#),
        ("time", "=", "2017-03-21T12:34:56".parse::<DateTime>().unwrap().into(), r#""2017-03-21T12:34:56""#),
        (
            "instant",
            "=",
            "2021-09-01T01:00:00Z".parse::<Timestamp>().unwrap().into(),
            r#""2021-09-01T09:00:00+08:00""#,
        ),
        ("exact", "=", "0.10000000000000000001".parse::<Decimal>().unwrap().into(), "0.10000000000000000001"),
        ("hue", "=", "RED".into(), r#""RED""#),
        ("point", "=", graphfold::Point::new(1.0, 2.0).into(), r#"{"x": 1, "y": 2}"#),
        ("json", "=", json!({"a": [1]}).into(), r#"{"a": [1]}"#),
        ("list", "=", vec![1_i64, 2].into(), "[1, 2]"),
        ("text", "in_collection", vec!["007", "8"].into(), r#"["007", "8"]"#),
    ];
    for (field, op, value, json) in cases {
        for params in [
            Params::new().with("p", value),
            Params::from_json(&format!(r#"{{"p": {json}}}"#)).unwrap(),
            Params::new().with_text("p", json.trim_matches('"')),
        ] {
            assert_eq!(rows(&db, &filtered(field, op), &params), json!([{"n": 1}]), "{params:?}");
        }
    }
}

#[test]
fn a_value_that_does_not_fit_is_refused() {
    let db = things();
    let compared = [
        ("int", "1.5"),
        ("int", r#""1""#),
        ("int", "9223372036854775808"),
        ("int", "null"),
        ("int", "[1]"),
        ("float", "1e999"),
        ("text", "7"),
        ("flag", "1"),
        ("day", r#""2017-02-30""#),
        ("day", r#""2017-03-21T12:00:00""#),
        ("time", r#""2017-03-21T12:00:00Z""#),
        ("instant", r#""2017-03-21T12:00:00""#),
        ("exact", r#""1e5000""#),
        ("hue", r#""GREEN""#),
        ("point", r#"{"x": 1}"#),
        ("list", r#"[1, "2"]"#),
    ];
    let others = [
        (filtered("text", "regex"), r#""(""#),
        (filtered("int", "in_collection"), "1"),
        (r#"Thing @limit(count: "$p") { n @output }"#.to_owned(), "-1"),
        (r#"Thing @where(expr: "{int <=> $p}") { n @output }"#.to_owned(), "[1]"),
        (r#"Thing @where(expr: "{day < $p}") { n @output }"#.to_owned(), r#""soon""#),
    ];
    for (query, json) in compared.map(|(field, json)| (filtered(field, "="), json)).into_iter().chain(others)
    {
        let params = Params::from_json(&format!(r#"{{"p": {json}}}"#)).unwrap();
        let error = db.run(&compile(&db, &query), &params).expect_err(json);
        assert_eq!(error.kind(), ErrorKind::Refused);
        assert!(error.to_string().starts_with("error[invalid-parameter]: the parameter `$p`"), "{error}");
    }
}

#[test]
fn all_faults_come_in_one_report() {
    let db = things();
    let query =
        compile(&db, r#"Thing { n @output int @filter(op_name: "between", value: ["$low", "$high"]) }"#);
    let params = Params::new().with("low", "few").with("hihg", 2).with("$high", 3);
    insta::assert_snapshot!("faults", query.check(&params).unwrap_err());
}

#[test]
fn text_that_is_no_json_object_is_refused() {
    let deep = format!(r#"{{"p": {}}}"#, "[".repeat(100_000));
    for (text, cause) in [
        ("", "EOF"),
        ("7", "object"),
        ("{} {}", "trailing"),
        (r#"{"p": 1, "p": 2}"#, "twice"),
        (&deep, "too-deep"),
    ] {
        let error = Params::from_json(text).unwrap_err();
        assert!(error.kind() == ErrorKind::Refused && error.to_string().contains(cause), "{error}");
    }
}
