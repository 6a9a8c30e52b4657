//! Runs that would never end, and what ends them.

use std::fmt::Write;
use std::io::{BufRead, BufReader};
use std::process::Stdio;

use super::Folder;

/// One row for each walk of up to 30 roads.
const WALKS: &str = "{ Town { out_road @recurse(depth: 30) { name @output } } }";

/// Eight towns, each with a road to all.
fn tangle() -> Folder {
    let (folder, mut roads) = (Folder::new(), "from,to\n".to_owned());
    (0..64).for_each(|n| writeln!(roads, "{},{}", n / 8, n % 8).unwrap());
    folder.write("data/Town.csv", "name\n0\n1\n2\n3\n4\n5\n6\n7\n");
    folder.write("data/road.csv", &roads);
    folder.run(0, "import --db towns.gf --schema schema.graphql data");
    folder
}

#[test]
fn an_endless_walk_streams_and_a_closed_pipe_ends_it_quietly() {
    let folder = tangle();
    folder.write("walks.graphql", WALKS);
    for format in ["jsonl", "json", "csv", "table"] {
        let mut command = folder.command(
            "query --db towns.gf walks.graphql --dialect trustfall --timeout 60 --max-memory 32MB --format",
        );
        let mut child = command.arg(format).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let lines = BufReader::new(child.stdout.take().unwrap()).lines();
        assert_eq!(lines.take(5000).map(Result::unwrap).count(), 5000);
        let ended = child.wait_with_output().unwrap();
        assert_eq!(
            (ended.status.code(), &*String::from_utf8_lossy(&ended.stderr)),
            (Some(0), ""),
            "{format}"
        );
    }
}

#[test]
fn a_timeout_ends_a_walk_whether_or_not_it_finds_rows() {
    let folder = tangle();
    let fruitless = r#"{ Town { name @tag out_road @recurse(depth: 30) { name @output @filter(op: "<", value: ["%name"]) @filter(op: ">", value: ["%name"]) } } }"#;
    let counted = WALKS.replace("name @output", r#"name @aggregate(op: "count") @output"#);
    for query in [WALKS, fruitless, &counted] {
        for threads in [1, 2] {
            folder
                .query(3, query, &format!("--dialect trustfall --timeout 0.1 --threads {threads}"))
                .says("--timeout");
        }
    }
}

#[test]
fn what_must_hold_all_its_rows_obeys_the_memory_budget() {
    let folder = tangle();
    let chain = |root: &str, last: &str| {
        let steps = (0..11)
            .fold(String::new(), |text, n| text + &format!("out_road {{ name @output(name: \"n{n}\") "));
        format!("{{ Town {root} {{ {steps} {last} {} }} }}", "}".repeat(11))
    };
    for query in [
        WALKS.replace("@output", "@output @order"),
        chain("@distinct", ""),
        chain("", r#"_x_id @aggregate(op: "count") @output(name: "n")"#),
        "{ Town { out_road @fold { out_road @recurse(depth: 30) { name @output } } } }".to_owned(),
    ] {
        let printed =
            folder.query(3, &query, "--dialect trustfall --max-memory 2MB --timeout 60 --format csv");
        assert_eq!(printed.says("--max-memory").out, "");
    }
}
