//! Data, schema and parameter files.

use std::io::Write;

use super::{Capped, MEMORY_CAP, MIB, nested};

const SCHEMA: &str = "type Town { name: String  price: Decimal  extra: JSON  tags: [String] }";
const QUERY: &str = r#"{ Town { price @output @filter(op: "!=", value: ["$price"]) } }"#;
const IMPORT: &str = "import --db towns.gf --schema schema.graphql";
const DEEP: usize = 100_000;

/// `start`, and then twice as much of `filler` as the memory cap would hold.
fn endless_gzip(start: &str, filler: &str) -> Vec<u8> {
    let member = |text: &str| {
        let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        encoder.write_all(text.as_bytes()).unwrap();
        encoder.finish().unwrap()
    };
    [member(start), member(&filler.repeat(MIB)).repeat(2 * MEMORY_CAP / MIB)].concat()
}

#[test]
fn a_gzip_that_expands_into_one_endless_record() {
    let folder = Capped::with_schema(SCHEMA);
    for (name, start, filler) in [
        ("Town.csv.gz", "", "a"),
        ("Town.csv.gz", "name\n\"", "\n"),
        ("Town.jsonl.gz", "{\"name\": \"", "a"),
        ("Town.json.gz", "[{\"name\": \"", "a"),
    ] {
        folder.write(name, endless_gzip(start, filler));
        folder.refuses(&format!("{IMPORT} {name}"), "64 MiB");
    }
    folder.refuses("schema infer Town.jsonl.gz", "64 MiB");
}

#[test]
fn a_record_may_take_64_mib_and_no_more() {
    let folder = Capped::with_schema(SCHEMA);
    let record = |len: usize| format!("{{\"name\": \"a\"{}}}\n{{}}\n", " ".repeat(len - 13));
    folder.write("Town.jsonl", record(64 * MIB + 3));
    folder.refuses(&format!("{IMPORT} Town.jsonl"), "64 MiB");
    folder.write("Town.jsonl", record(64 * MIB));
    assert_eq!(folder.run(0, &format!("{IMPORT} Town.jsonl"))[1], "imported 2 nodes and 0 edges\n");
}

#[test]
fn nested_json_in_data() {
    let (folder, deep) = (Capped::with_schema(SCHEMA), nested(DEEP, "[", "", "]"));
    for (name, text) in [
        ("Town.json", deep.clone()),
        ("Town.json", "[".repeat(DEEP)),
        ("Town.jsonl", nested(DEEP, "{\"extra\": ", "1", "}")),
        ("Town.jsonl", format!("{{\"tags\": {deep}}}")),
        ("Town.jsonl", format!("{{\"undeclared\": {deep}}}")),
        ("Town.jsonl", format!("{{\"~values\": [{{\"key\": {}}}]}}", nested(DEEP, "{\"List\": [", "", "]}"))),
        ("Town.csv", format!("extra\n{deep}")),
        ("Town.csv", format!("tags\n{deep}")),
    ] {
        folder.write(name, text);
        folder.refuses(&format!("{IMPORT} {name}"), "40 levels");
    }
    folder.refuses("schema infer Town.json", "40 levels");
    assert!(folder.run(0, "schema infer Town.csv")[0].contains("tags: String!"));
    folder.write("Town.csv", format!("extra\n{}", nested(40, "[", "", "]")));
    folder.run(0, &format!("{IMPORT} Town.csv"));
}

#[test]
fn decimals_of_too_many_digits() {
    let folder = Capped::with_schema(SCHEMA);
    folder.write("q.graphql", QUERY);
    folder.write("one.jsonl", format!(r#"{{"~label": "Town", "price": {}}}"#, "9".repeat(1000)));
    let query = "query q.graphql --schema schema.graphql --data one.jsonl";
    assert!(folder.run(0, &format!("{query} --param price=1e999"))[0].contains(&"9".repeat(1000)));
    for number in ["1e999999999", "1e-999999999", "1e99999999999999999999", "1e1000", &"9".repeat(4 * MIB)] {
        folder.write("Town.csv", format!("price\n{number}"));
        folder.write("Town.jsonl", format!(r#"{{"price": {number}}}"#));
        for command in [
            format!("{IMPORT} Town.csv"),
            format!("{IMPORT} Town.jsonl"),
            format!("{query} --params @Town.jsonl"),
            format!("{query} --params-each Town.jsonl"),
        ] {
            folder.refuses(&command, "1,000 digits");
        }
        assert!(folder.run(0, "schema infer Town.csv")[0].contains("price: String!"));
    }
}

#[test]
fn inference_from_records_that_each_have_a_name_of_their_own() {
    let folder = Capped::with_schema(SCHEMA);
    let records: Vec<_> = (0..20_000).map(|n| format!(r#"{{"size": 1, "k{n}": 1}}"#)).collect();
    folder.write("Town.jsonl", records.join("\n"));
    assert_eq!(folder.run(0, "schema infer Town.jsonl")[0], "type Town {\n  size: Int!\n}\n");
}

#[test]
fn schemas() {
    let folder = Capped::with_schema(SCHEMA);
    for sdl in [
        format!("type Town {{ tags: {} }}", nested(DEEP, "[", "Int", "]")),
        format!("type Town {{ name: Int @deprecated(reason: {}) }}", nested(DEEP, "{a: ", "1", "}")),
    ] {
        folder.write("deep.graphql", sdl);
        folder.refuses("schema print --schema deep.graphql", "40 levels");
    }
    folder.write("long.graphql", SCHEMA.to_owned() + &" ".repeat(16 * MIB));
    folder.refuses("schema print --schema long.graphql", "16 MiB");
    folder.refuses("schema print --schema /dev/zero", "16 MiB");
}

#[test]
fn parameters() {
    let folder = Capped::with_schema(SCHEMA);
    folder.write("q.graphql", QUERY);
    folder.write("Town.csv", "price\n1");
    folder.write("deep.json", format!(r#"{{"price": {}}}"#, nested(DEEP, "[", "", "]")));
    folder.write("long.json", r#"{"price": 1}"#.to_owned() + &" ".repeat(64 * MIB));
    for (file, limit) in [("deep.json", "40 levels"), ("long.json", "64 MiB"), ("/dev/zero", "64 MiB")] {
        for option in ["--params @", "--params-each "] {
            folder.refuses(
                &format!("query q.graphql --schema schema.graphql --data Town.csv {option}{file}"),
                limit,
            );
        }
    }
}

#[test]
fn many_lines_of_parameters_take_no_more_room_than_their_text() {
    let folder = Capped { memory: 128 * MIB, ..Capped::with_schema(SCHEMA) };
    folder.write("q.graphql", "{ Town { name @output } }");
    folder.write("Town.csv", "name\nAlder");
    folder.write("lines.jsonl", "{}\n".repeat(1_000_000) + "{\"spare\": 1}");
    let query = "query q.graphql --schema schema.graphql --data Town.csv --params-each lines.jsonl";
    folder.refuses(query, "line 1000001");
}
