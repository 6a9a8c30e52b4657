//! The `graphfold` command, run in a temporary folder as a user would run it.

mod explain;
mod import;
mod limits;
mod query;
mod shell;

use std::fs;
use std::process::Command;

use tempfile::TempDir;

const SCHEMA: &str = "
    type Town { name: String! @key  motto: String @fulltext  size: Int  tags: [String!]  out_road: [Town] }
    type road @edge { km: Int }";
const TOWNS: &str =
    "name,motto,size,tags\nAlder,\"Onward, \"\"slowly\"\"\",-3,a;b\nBirch,\"\",20,\nCedar,,,\n";
const ROADS: &str = "from,to,km\nAlder,Birch,4\nBirch,Cedar,5\n";
const NAMES: &str = "query @relaxed { Town { name @output } }";
const BY_SIZE: &str =
    r#"query @relaxed { Town { name @output size @filter(op_name: ">", value: ["$least"]) } }"#;

/// A folder with a schema, two data files, and the queries `names.graphql` and `by_size.graphql`.
struct Folder(TempDir);

/// What a command printed.
struct Printed {
    out: String,
    err: String,
}

impl Folder {
    fn new() -> Self {
        let folder = Self(TempDir::new().unwrap());
        folder.write("schema.graphql", SCHEMA);
        folder.write("data/Town.csv", TOWNS);
        folder.write("data/road.csv", ROADS);
        folder.write("names.graphql", NAMES);
        folder.write("by_size.graphql", BY_SIZE);
        folder
    }

    /// With the data in `towns.gf`.
    fn imported() -> Self {
        let folder = Self::new();
        folder.run(0, "import --db towns.gf --schema schema.graphql data");
        folder
    }

    fn write(&self, name: &str, text: &str) {
        let path = self.0.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }

    fn listing(&self) -> Vec<String> {
        let entries = fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// The arguments are split at spaces.
    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_graphfold"));
        command.current_dir(self.0.path()).args(arguments.split_whitespace()).env_remove("NO_COLOR");
        command
    }

    #[track_caller]
    fn run(&self, status: i32, arguments: &str) -> Printed {
        finish(self.command(arguments), "", status)
    }

    /// Queries `towns.gf` from standard input.
    #[track_caller]
    fn query(&self, status: i32, query: &str, options: &str) -> Printed {
        finish(self.command(&format!("query --db towns.gf - {options}")), query, status)
    }
}

/// Checks what holds for every command: its status, and that a refusal explains itself and prints no result.
#[track_caller]
fn finish(command: Command, input: &str, status: i32) -> Printed {
    let done = assert_cmd::Command::from_std(command).write_stdin(input).assert().code(status);
    let [out, err] = [&done.get_output().stdout, &done.get_output().stderr]
        .map(|bytes| String::from_utf8(bytes.clone()).unwrap());
    assert!(status == 0 || !err.is_empty());
    assert!(!matches!(status, 1 | 2) || out.is_empty(), "{out}");
    assert!(!err.contains('\x1b'), "{err:?}");
    Printed { out, err }
}

impl Printed {
    #[track_caller]
    fn says(&self, part: &str) -> &Self {
        assert!(self.err.contains(part), "{part:?} is not in {}", self.err);
        self
    }

    fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.out).unwrap()
    }
}

#[test]
fn every_failure_has_its_status() {
    let folder = Folder::imported();
    folder.write("bad.graphql", "{ Town { nmae } }");
    folder.write("bad_schema.graphql", "type Town { name: Text }");
    folder.write("junk.gf", "not a database");
    let before = folder.listing();
    for (status, arguments, message) in [
        (1, "query --db towns.gf bad.graphql", "bad.graphql:1:10"),
        (1, "explain --db towns.gf bad.graphql", "nmae"),
        (1, "query --db towns.gf by_size.graphql --format csv", "missing-parameter"),
        (1, "query --db towns.gf by_size.graphql --param least=few --format json", "invalid-parameter"),
        (1, "query --db towns.gf names.graphql --param least=1", "unknown-parameter"),
        (1, "query --db towns.gf by_size.graphql --params [1]", "object"),
        (2, "query --db towns.gf names.graphql -e x", "cannot be used"),
        (1, "import --db new.gf --schema bad_schema.graphql data", "Text"),
        (2, "", "Usage"),
        (2, "query --db towns.gf", "give the query"),
        (2, "query names.graphql", "--db"),
        (2, "query --schema schema.graphql names.graphql", "--data"),
        (2, "query --db towns.gf names.graphql --param least", "NAME=VALUE"),
        (2, "query --db towns.gf names.graphql --format xml", "jsonl"),
        (2, "query --db towns.gf names.graphql --threads 0", "--threads"),
        (2, "query --db towns.gf names.graphql --timeout 0", "seconds"),
        (2, "query --db towns.gf names.graphql --max-memory 5x", "size"),
        (2, "explain --schema schema.graphql names.graphql --analyze", "--analyze"),
        (2, "import --db new.gf data", "--schema"),
        (3, "query --db absent.gf names.graphql", "absent.gf"),
        (3, "query --db towns.gf absent.graphql", "absent.graphql"),
        (3, "query --db towns.gf by_size.graphql --params @absent.json", "absent.json"),
        (3, "info --db junk.gf", "junk.gf"),
        (3, "info --db data", "data"),
        (3, "import --db junk.gf data", "junk.gf"),
        (3, "import --db new.gf --schema schema.graphql absent.csv", "absent.csv"),
    ] {
        folder.run(status, arguments).says(message);
        assert_eq!(folder.listing(), before, "{arguments}");
    }
}

#[test]
fn every_help_has_an_example() {
    let (folder, mut commands, mut seen) = (Folder::new(), vec![String::new()], 0);
    while let Some(command) = commands.pop() {
        let help = folder.run(0, &format!("{command} --help")).out;
        assert!(help.contains(&format!("Example:\n  graphfold{command} ")), "{command}");
        let listed = help.lines().skip_while(|line| *line != "Commands:").take_while(|line| !line.is_empty());
        let names = listed.filter_map(|line| line.strip_prefix("  ")?.split(' ').next());
        commands
            .extend(names.filter(|name| !["", "help"].contains(name)).map(|it| format!("{command} {it}")));
        seen += 1;
    }
    assert!(seen > 15, "{seen}");
}

/// What a terminal is sent. `script` of util-linux provides one.
#[cfg(target_os = "linux")]
fn on_a_terminal(folder: &Folder, no_color: &str, arguments: &str) -> String {
    let mut script = Command::new("script");
    script.args(["-qc", &format!("\"$GRAPHFOLD\" {arguments}"), "/dev/null"]).current_dir(folder.0.path());
    script.envs([
        ("GRAPHFOLD", env!("CARGO_BIN_EXE_graphfold")),
        ("NO_COLOR", no_color),
        ("TERM", "xterm"),
        ("SHELL", "/bin/sh"),
    ]);
    String::from_utf8(script.output().expect("`script` is installed").stdout).unwrap()
}

#[cfg(target_os = "linux")]
#[test]
fn a_terminal_gets_progress_a_table_and_colour_unless_it_is_refused() {
    let folder = Folder::new();
    let import = on_a_terminal(&folder, "", "import --db towns.gf --schema schema.graphql data");
    assert!(import.contains("reading") && import.ends_with("imported 3 nodes and 2 edges\r\n"), "{import:?}");
    assert!(on_a_terminal(&folder, "", "query --db towns.gf names.graphql").contains("│ Alder │"));
    for (arguments, message) in [("query --db towns.gf by_size.graphql", "$least"), ("query --bd", "--bd")] {
        for (no_color, is_colored) in [("", true), ("1", false)] {
            let shown = on_a_terminal(&folder, no_color, arguments);
            assert!(shown.contains(message) && shown.contains('\x1b') == is_colored, "{shown:?}");
        }
    }
}
