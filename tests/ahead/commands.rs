//! `check`, `compile` and `schema print` on the command line.

use std::fs;

use serde_json::{Value, json};
use tempfile::TempDir;

struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        folder.write("schema.graphql", "type Town { name: String! @key old: Int @deprecated }");
        folder.write("Town.csv", "name\nAlder");
        folder.write("q/all.graphql", "{ Town { name @output } }");
        folder
    }

    fn write(&self, name: &str, text: &str) {
        let path = self.0.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }

    /// Standard output and standard error.
    fn run(&self, arguments: &str, status: i32) -> [String; 2] {
        let mut command = assert_cmd::Command::new(env!("CARGO_BIN_EXE_graphfold"));
        command.current_dir(&self.0).args(arguments.split(' ')).args(["--schema", "schema.graphql"]);
        let output = command.assert().code(status).get_output().clone();
        [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap())
    }
}

#[test]
fn plans_are_written_run_and_found_stale() {
    let folder = Folder::new();
    folder.write("q/deep/all.gql", "{ Town { _x_id @output } }");
    assert!(folder.run("compile q -o out --check", 1)[1].contains("missing: out"));
    folder.run("compile q", 2);
    folder.run("compile q/all.graphql -o q/all.graphql", 2);
    folder.run("compile q -o out", 0);
    folder.run("compile q -o out --check", 0);
    folder.run("check out", 0);
    assert_eq!(folder.run("query --data Town.csv out/all.plan.json", 0)[0], "{\"name\":\"Alder\"}\n");
    assert!(folder.run("explain out/deep/all.plan.json", 0)[0].contains("Scan Town"));
    folder.write("schema.graphql", "type Town { name: Int }");
    assert!(folder.run("compile q -o out --check", 1)[1].contains("stale: out"));
    assert!(folder.run("check out", 1)[1].contains("`Town.name`"));
}

#[test]
fn the_output_of_a_deleted_query_is_reported_and_kept() {
    for (target, left) in [("plan", "old.plan.json"), ("postgres", "old.sql")] {
        let (folder, compile) = (Folder::new(), format!("compile q -o out --target {target}"));
        folder.write("q/deep/old.graphql", "{ Town { name @output } }");
        folder.write("out/notes.txt", "");
        folder.run(&compile, 0);
        folder.run(&format!("{compile} --check"), 0);
        fs::remove_file(folder.0.path().join("q/deep/old.graphql")).unwrap();
        assert!(folder.run(&compile, 0)[1].contains(left));
        assert!(folder.run(&format!("{compile} --check"), 1)[1].contains(left));
        folder.run(&format!("compile q/all.graphql -o out --target {target} --check"), 0);
        fs::remove_file(folder.0.path().join("out/deep").join(left)).unwrap();
        folder.run(&format!("{compile} --check"), 0);
    }
}

#[test]
fn nothing_is_written_unless_all_compiles() {
    let folder = Folder::new();
    folder.write("q/bad.graphql", "{ Town { nmae @output } }");
    assert!(folder.run("compile q -o out", 1)[1].contains("did you mean `name`"));
    assert!(!folder.0.path().join("out").exists());
}

#[test]
fn rust_takes_any_name() {
    let folder = Folder::new();
    folder
        .write("q/1st try.graphql", "{ Town { type: name @output self: name @output self_: old @output } }");
    let [code, _] = folder.run("compile q --target rust", 0);
    for part in ["pub mod _1st_try", "pub r#type: String", "pub self__: String", "pub self_: Option<i64>"] {
        assert!(code.contains(part), "{code}");
    }
    folder.write("q/1st-try.graphql", "{ Town { name @output } }");
    assert!(folder.run("compile q --target rust", 1)[1].contains("duplicate-query"));
}

#[test]
fn every_finding_is_reported_in_every_form() {
    let folder = Folder::new();
    folder.write("q/old.graphql", "{ Town { old @output } }");
    folder.run("check .", 0);
    folder.run("check . --deny-warnings", 1);
    folder.write("q/a, b.graphql", "{ Town {\n  nmae @output } }");
    let json: Value = serde_json::from_str(&folder.run("check q --format json", 1)[0]).unwrap();
    assert_eq!(
        (&json["errors"], &json["warnings"], &json["findings"][0]["line"]),
        (&json!(1), &json!(1), &json!(2))
    );
    assert_eq!(
        folder.run("check q --format github", 1)[0].lines().next().unwrap(),
        "::error file=q/a%2C b.graphql,line=2,col=3,endColumn=7,endLine=2,title=unknown-field::\
         `Town` has no field `nmae`%0Ahelp: did you mean `name`?"
    );
    let sarif: Value = serde_json::from_str(&folder.run("check q --format sarif", 1)[0]).unwrap();
    let place = json!({
        "artifactLocation": { "uri": "q/a%2C%20b.graphql" },
        "region": { "startLine": 2, "startColumn": 3, "endLine": 2, "endColumn": 7 },
    });
    assert_eq!(sarif["runs"][0]["results"][0]["locations"][0]["physicalLocation"], place);
    assert_eq!(sarif["runs"][0]["tool"]["driver"]["rules"][1]["id"], "deprecated-field");
    (0..60).for_each(|number| folder.write(&format!("q/{number}.graphql"), "{"));
    assert_eq!(folder.run("check q", 1)[1].matches("error[syntax]").count(), 60);
}

#[test]
fn a_breaking_change_fails_unless_it_is_allowed_and_unused() {
    let folder = Folder::new();
    folder.write("old.graphql", "type Town { name: String! @key gone: Int }");
    folder.run("check q --baseline old.graphql", 1);
    folder.run("check q --baseline old.graphql --allow-breaking", 0);
    folder.write("q/gone.graphql", "{ Town {\n gone @output } }");
    assert!(folder.run("check q --baseline old.graphql --allow-breaking", 1)[0].contains("gone.graphql:2"));
    assert!(folder.run("schema print", 0)[0].contains("type Query {\n  Town: [Town]"));
}
