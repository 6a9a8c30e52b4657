//! `query`: its formats, and where its query, parameters and data can come from.

use serde_json::json;

use super::{BY_SIZE, Folder, NAMES, finish};

const ALL: &str = "query @relaxed { Town { name @output motto @output size @output tags @output } }";

#[test]
fn every_format_quotes_and_tells_null_from_the_empty_string() {
    let folder = Folder::imported();
    let lines = [
        r#"{"name":"Alder","motto":"Onward, \"slowly\"","size":-3,"tags":["a","b"]}"#,
        r#"{"name":"Birch","motto":"","size":20,"tags":null}"#,
        r#"{"name":"Cedar","motto":null,"size":null,"tags":null}"#,
    ];
    let print = |options| folder.query(0, ALL, options).out;
    assert_eq!(print(""), lines.join("\n") + "\n");
    assert_eq!(print("--format jsonl"), print(""));
    assert_eq!(print("--format json"), format!("[\n{}\n]\n", lines.join(",\n")));
    let csv = [
        "name,motto,size,tags",
        r#"Alder,"Onward, ""slowly""",-3,"[""a"",""b""]""#,
        r#"Birch,"",20,"#,
        "Cedar,,,",
    ];
    assert_eq!(print("--format csv"), csv.join("\n") + "\n");
    insta::assert_snapshot!("table", print("--format table"));
}

#[test]
fn no_rows_are_still_a_document() {
    let folder = Folder::imported();
    let print = |format| folder.query(0, BY_SIZE, &format!("--param least=99 --format {format}")).out;
    assert_eq!(["jsonl", "json", "csv"].map(print), ["", "[]\n", "name\n"]);
    assert_eq!(print("table").matches("name").count(), 1);
}

#[test]
fn text_cannot_run_in_a_spreadsheet_or_steer_a_terminal() {
    let cases = [
        ("=1+1", "'=1+1", "=1+1"),
        ("+1", "'+1", "+1"),
        ("-1", "'-1", "-1"),
        (" @a", "' @a", " @a"),
        ("\t1", "\"'\t1\"", "\\t1"),
        ("a;=1", "\"a;=1\"", "a;=1"),
        ("a=1", "a=1", "a=1"),
        ("two\nlines", "\"two\nlines\"", "two\\nlines"),
        ("\x1b[2J", "\"\x1b[2J\"", "\\u{1b}[2J"),
        ("\u{9b}x\u{202e}", "\u{9b}x\u{202e}", "\\u{9b}x\\u{202e}"),
    ];
    let folder = Folder::new();
    folder.write("Town.json", &json!(cases.map(|(text, ..)| json!({"name": text}))).to_string());
    folder.run(0, "import --db towns.gf --schema schema.graphql Town.json");
    let csv = format!("name\n{}\n", cases.map(|(_, cell, _)| cell).join("\n"));
    assert_eq!(folder.query(0, NAMES, "--format csv").out, csv);
    assert_eq!(folder.query(0, NAMES, "--format csv --raw").out, csv.replace('\'', ""));
    assert_eq!(
        folder.query(0, NAMES, "--format json").json(),
        json!(cases.map(|(text, ..)| json!({"name": text})))
    );
    let table = folder.query(0, NAMES, "--format table").out;
    assert!(cases.iter().all(|(.., shown)| table.contains(shown)), "{table}");
    assert!(!table.contains(|c: char| c.is_control() && c != '\n'), "{table:?}");
    folder.query(1, BY_SIZE, "--param least=\x1b[2J").says("[2J");
}

#[test]
fn the_query_its_parameters_and_its_data_come_from_anywhere() {
    let folder = Folder::imported();
    folder.write("least.json", r#"{"least": 0}"#);
    let before = folder.listing();
    for arguments in [
        "--db towns.gf by_size.graphql --param least=0",
        "--db towns.gf by_size.graphql --param least=-2 --dialect relaxed --language directive",
        r#"--db towns.gf by_size.graphql --params {"least":0}"#,
        r#"--db towns.gf by_size.graphql --param least=0 --params {"least":99}"#,
        "--db towns.gf - --params @least.json",
        "--schema schema.graphql --data data by_size.graphql --param least=0",
        "--schema schema.graphql --data data/Town.csv data/road.csv - --param least=0",
        "by_size.graphql --schema schema.graphql --data data/Town.csv --data data/road.csv --param least=0",
    ] {
        let printed = finish(folder.command(&format!("query {arguments}")), BY_SIZE, 0);
        assert_eq!((&*printed.out, &*printed.err), ("{\"name\":\"Birch\"}\n", ""), "{arguments}");
    }
    let mut inline = folder.command("query --db towns.gf --param least=0 -e");
    inline.arg(BY_SIZE);
    assert_eq!(finish(inline, "", 0).out, "{\"name\":\"Birch\"}\n");
    assert_eq!(folder.listing(), before);
}

#[test]
fn params_each_numbers_the_runs_by_line() {
    let folder = Folder::imported();
    let run = |status, lines: &str, options: &str| {
        folder.write("runs.jsonl", lines);
        folder.query(status, BY_SIZE, &format!("--params-each runs.jsonl {options}"))
    };
    let lines = "{\"least\": 0}\n\n{\"least\": 99}\n{\"least\": -9}\n";
    assert_eq!(run(0, lines, "--format csv").out, "_run,name\n0,Birch\n3,Alder\n3,Birch\n");
    assert_eq!(run(0, lines, "--format json").json()[2], json!({"_run": 3, "name": "Birch"}));
    assert!(run(0, lines, "--format table").out.contains("_run"));
    assert_eq!(run(0, "{}\n{\"least\": 99}", "--param least=0").out, "{\"_run\":0,\"name\":\"Birch\"}\n");
    assert_eq!(run(0, "", "--format csv").out, "_run,name\n");
    run(1, "{\"least\": 0}\n{\"least\": \"few\"}", "").says("runs.jsonl, line 2");
    run(1, "{\"least\": 0}\n{", "").says("runs.jsonl, line 2");
}
