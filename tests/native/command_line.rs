//! Native queries as JSON, through the `graphfold` command.

use std::path::Path;

use graphfold::{Db, Schema};

use super::SCHEMA;

/// The exit status, standard output and standard error.
fn query(folder: &Path, arguments: &[&str]) -> (i32, String, String) {
    let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_graphfold"));
    let output =
        command.current_dir(folder).args(["query", "--db", "a.gf"]).args(arguments).output().unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    (output.status.code().unwrap(), out, err)
}

#[test]
fn an_array_is_one_transaction_and_prints_a_line_for_each_query() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    Db::create(folder.join("a.gf"), &Schema::parse(SCHEMA).unwrap()).unwrap();
    let text = |json: &str| query(folder, &["--language", "native", "-e", json]);

    let (status, out, err) = text(r#"[{"InsertNodes":{"count":5}},{"SelectKeys":{"Ids":[{"Id":9}]}}]"#);
    assert_eq!((status, out.as_str()), (1, ""));
    assert!(err.contains("query 2: no element has the id 9"), "{err}");

    let queries = r#"[{"InsertNodes":{"aliases":["root"]}},{"SelectNodeCount":{}}]"#;
    std::fs::write(folder.join("q.json"), queries).unwrap();
    let expected = concat!(
        r#"{"result":1,"elements":[{"id":1,"from":null,"to":null,"values":[]}]}"#,
        "\n",
        r#"{"result":1,"elements":[{"id":0,"from":null,"to":null,"values":[{"key":{"String":"node_count"},"value":{"U64":1}}]}]}"#,
        "\n"
    );
    assert_eq!(query(folder, &["q.json"]), (0, expected.to_owned(), String::new()));
    assert!(query(folder, &["q.json", "--format", "table"]).1.contains("node_count"));
    assert_eq!(query(folder, &["q.json", "--param", "a=1"]).0, 2);
    assert!(
        text(r#"{"Search":{"origin":{"Alias":"root"},"reverse":false}}"#).1.starts_with(r#"{"result":1,"#)
    );

    let deep = "[".repeat(10_000);
    for (json, complaint) in
        [("", "EOF"), (r#"{"InsertNodes":{"cuont":1}}"#, "`cuont`"), (&deep, "40 levels")]
    {
        let (status, _, err) = text(json);
        assert!(status == 1 && err.contains(complaint), "{err}");
    }
}
