//! `import` and `info`.

use std::fmt::Write;
use std::fs;

use serde_json::json;

use super::{Folder, NAMES};

#[test]
fn an_import_creates_a_database_and_a_second_adds_to_it() {
    let folder = Folder::new();
    let first = folder.run(0, "import --db towns.gf --schema schema.graphql data/road.csv data/Town.csv");
    assert_eq!((&*first.out, &*first.err), ("", "imported 3 nodes and 2 edges\n"));
    folder.write("more.jsonl", r#"{"~label": "Town", "name": "Dale"}"#);
    assert_eq!(folder.run(0, "import --db towns.gf more.jsonl").err, "imported 1 node and 0 edges\n");
    let info = folder.run(0, "info --db towns.gf --format json").json();
    assert_eq!(info["nodes"], json!([{"name": "Town", "count": 4}]));
    assert_eq!(info["edges"], json!([{"name": "road", "count": 2}]));
    let bytes = folder.0.path().join("towns.gf").metadata().unwrap().len();
    let text = folder.run(0, "info --db towns.gf").out;
    assert!(text.starts_with(&format!("format 1, {bytes} bytes, 4 nodes, 2 edges\n")), "{text}");
}

#[test]
fn two_files_give_an_answer_in_two_commands() {
    let folder = Folder::new();
    let inferred = folder.run(0, "schema infer data/road.csv data/Town.csv");
    assert_eq!(inferred.err, "");
    folder.write("inferred.graphql", &inferred.out);
    folder.write("far.graphql", "{ Town { out_road { _x_edge { km @output } name @output } } }");
    let rows = folder.run(0, "query --schema inferred.graphql --data data far.graphql --format csv").out;
    assert_eq!(rows, "km,name\n4,Birch\n5,Cedar\n");
    folder.write("Farm.csv", "cows\n3\nNA");
    assert_eq!(folder.run(0, "schema infer Farm.csv --null NA").out, "type Farm {\n  cows: Int\n}\n");
    folder.write("Farm.csv", "cows,name\n3");
    folder.run(1, "schema infer Farm.csv").says("Farm.csv:2:1");
}

#[test]
fn queries_schemas_and_parameters_are_read_however_they_are_saved() {
    let folder = Folder::new();
    let texts = [
        ("schema.graphql", "# Städte\ntype Town {\n  name: String! @key\n}\n"),
        ("Town.csv", "name\nÄlder\nBirch\n"),
        ("q.graphql", "# Größe\n{ Town {\n name @output @filter(op: \"=\", value: [\"$name\"]) } }\n"),
        ("one.json", "{\n\"name\": \"Älder\"\n}\n"),
        ("each.jsonl", "{\"name\": \"Elm\"}\n{\"name\": \"Älder\"}\n"),
    ];
    let savings: [fn(&str) -> Vec<u8>; 6] = [
        |text| format!("\u{feff}{text}").into(),
        |text| text.replace('\n', "\r\n").into(),
        |text| text.replace('\n', "\r").into(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_be_bytes).collect(),
        |text| encoding_rs::WINDOWS_1252.encode(text).0.into(),
    ];
    for save in savings {
        for (name, text) in texts {
            fs::write(folder.0.path().join(name), save(text)).unwrap();
        }
        let rows = |params| {
            folder.run(0, &format!("query q.graphql --schema schema.graphql --data Town.csv {params}")).json()
        };
        assert_eq!(rows("--params @one.json"), json!({"name": "Älder"}));
        assert_eq!(rows("--params-each each.jsonl"), json!({"_run": 1, "name": "Älder"}));
    }
}

#[test]
fn a_refused_import_leaves_no_file_and_changes_no_database() {
    let folder = Folder::imported();
    folder.write("bad/Town.csv", "name,size\nDale,1\nElm,many\n");
    folder.write("other.graphql", "type Town { name: String }");
    let before = (folder.listing(), folder.query(0, NAMES, "").out);
    folder.run(1, "import --db new.gf --schema schema.graphql bad").says("Town.csv:3:5").says("many");
    folder.run(1, "import --db towns.gf bad").says("many");
    folder.run(1, "import --db towns.gf data").says("Alder");
    folder.run(1, "import --db towns.gf --schema other.graphql data").says("another schema");
    folder.run(1, "query --schema schema.graphql --data bad names.graphql").says("many");
    assert_eq!((folder.listing(), folder.query(0, NAMES, "").out), before);
}

#[test]
fn processes_that_rebuild_the_text_index_at_once_all_find_the_same_rows() {
    let folder = Folder::new();
    let mut towns = "name,motto\n".to_owned();
    (0..5000).for_each(|n| writeln!(towns, "t{n},word{} and more", n % 1000).unwrap());
    folder.write("many/Town.csv", &towns);
    folder.write(
        "search.graphql",
        r#"query @relaxed { Town { name @output motto @filter(op_name: "matches", value: ["$w"]) } }"#,
    );
    folder.run(0, "import --db towns.gf --schema schema.graphql many");
    let index = folder.0.path().join("towns.gf.fulltext");
    assert_eq!(index.exists(), cfg!(feature = "fulltext"));
    fs::remove_dir_all(&index).ok();
    let search = || folder.run(0, "query --db towns.gf search.graphql --param w=WORD7 --format csv");
    std::thread::scope(|scope| {
        for _ in 0..3 {
            scope.spawn(|| assert_eq!(search().out, "name\nt7\nt1007\nt2007\nt3007\nt4007\n"));
        }
        folder.run(0, "import --db towns.gf data");
    });
    assert_eq!(search().err, "");
    assert_eq!(index.exists(), cfg!(feature = "fulltext"));
}
