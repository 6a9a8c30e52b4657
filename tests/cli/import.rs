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
