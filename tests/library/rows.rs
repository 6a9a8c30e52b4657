//! Rows as Rust types and as text, on any number of threads.

use std::collections::BTreeMap;
use std::io::{self, Write};

use graphfold::{Date, Decimal, ErrorKind, Format, Import, Params, ResultWriter, RunOptions};
use serde::Deserialize;

use super::{PEOPLE, SOCIAL, compile, load};

const LINES: &str = "enum Power { STEAM SAIL } type Line { name: String! @key  by: Power  fare: Decimal  opened: Date  out_meets: [Line] }";

#[test]
fn a_row_becomes_a_struct_a_tuple_or_a_map() {
    #[derive(Debug, PartialEq, Deserialize)]
    #[serde(rename_all = "UPPERCASE")]
    enum Power {
        Steam,
        Sail,
    }
    #[derive(Debug, PartialEq, Deserialize)]
    struct Line {
        meets: Vec<String>,
        by: Power,
        fare: Option<Decimal>,
        opened: Option<Date>,
    }
    let lines = "name,by,fare,opened\nHill,STEAM,2.50,1871-05-01\nBay,SAIL,,";
    let db = load(LINES, [("Line.csv", lines.to_owned()), ("meets.csv", "from,to\nHill,Bay".to_owned())]);
    let query = compile(
        &db,
        "Line { by @output fare @output opened @output out_meets @fold { meets: name @output } }",
    );
    let rows: Vec<_> = db.run(&query, &Params::new()).unwrap().map(Result::unwrap).collect();
    let hill = Line {
        meets: vec!["Bay".into()],
        by: Power::Steam,
        fare: "2.5".parse().ok(),
        opened: "1871-05-01".parse().ok(),
    };
    assert_eq!(rows[0].deserialize::<Line>().unwrap(), hill);
    assert_eq!(
        rows[1].deserialize::<(Power, Option<String>, (), Vec<String>)>().unwrap(),
        (Power::Sail, None, (), vec![])
    );
    assert_eq!(rows[0].deserialize::<BTreeMap<String, serde_json::Value>>().unwrap()["opened"], "1871-05-01");
    assert_eq!((rows[1].get("by"), rows[1].get("absent")), (Some(&"SAIL".into()), None));
    for (error, cause) in [
        (rows[1].deserialize::<(Power, Decimal, (), Vec<String>)>().unwrap_err(), "column `fare`"),
        (rows[1].deserialize::<(Power,)>().unwrap_err(), "4 columns"),
    ] {
        assert!(error.kind() == ErrorKind::Deserialize && error.to_string().contains(cause), "{error}");
    }
}

#[test]
fn rows_come_from_the_state_in_which_the_run_began() {
    let db = load(LINES, [("Line.csv", "name\nHill".to_owned())]);
    let query = compile(&db, "Line { name @output }");
    let earlier = db.run(&query, &Params::new()).unwrap();
    db.import_with(Import::new().text("Line.csv", "name\nBay")).unwrap();
    assert_eq!((earlier.count(), db.run(&query, &Params::new()).unwrap().count()), (1, 2));
}

#[test]
fn one_query_runs_from_many_threads() {
    let query = compile(&SOCIAL, r#"Person { id @output score @filter(op_name: "=", value: ["$score"]) }"#);
    let ask = |score: usize| {
        let rows = SOCIAL.run(&query, &Params::new().with("score", score as i64)).unwrap();
        let ids: Vec<usize> =
            rows.deserialize().map(|row: graphfold::Result<(usize,)>| row.unwrap().0).collect();
        assert_eq!(ids, (score..PEOPLE).step_by(1000).collect::<Vec<_>>());
    };
    std::thread::scope(|scope| {
        for thread in 0..8 {
            scope.spawn(move || (thread * 25..thread * 25 + 25).for_each(ask));
        }
    });
}

#[test]
fn the_bytes_do_not_depend_on_the_threads() {
    for root in [
        "Person { id @output out_knows { friend: id @output } }",
        "Person { score @output @order out_knows @fold { id @output } }",
        "Person @distinct { out_knows { score @output } }",
        "Person @limit(count: 50, offset: 9000) { id @output out_knows { friend: id @output } }",
        r#"Person { score @output out_knows { weight @aggregate(op: "sum") @output } }"#,
    ] {
        let query = compile(&SOCIAL, root);
        let [one, two] = [1, 2].map(|threads| {
            let mut writer = ResultWriter::new(Vec::new(), Format::Csv, &query);
            let rows = SOCIAL.run_with(&query, &Params::new(), &RunOptions::new().threads(threads)).unwrap();
            assert!(writer.write(rows).unwrap() >= 50);
            writer.finish().unwrap()
        });
        assert!(one == two, "{root}");
    }
}

#[test]
fn the_first_rows_do_not_wait_in_a_buffer() {
    let query = compile(&SOCIAL, "City @limit(count: 1) { name @output }");
    let mut out = io::BufWriter::new(Vec::new());
    ResultWriter::new(out.by_ref(), Format::Csv, &query)
        .write(SOCIAL.run(&query, &Params::new()).unwrap())
        .unwrap();
    assert_eq!(out.get_ref(), b"name\nc0\n");
}
