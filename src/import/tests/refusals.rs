use super::{Files, import, import_bytes, places};

const TOWNS: Files<'_> = &[("Town.csv", "~id,id\na,1\nb,2\nc,3"), ("Farm.csv", "~id,code\nf,3")];

/// Each case is a file, imported after `TOWNS`, and its errors as `code line:column`.
#[track_caller]
fn check(cases: &[(&str, &str, &[&str])]) {
    for &(name, text, expected) in cases {
        let (_, findings) = import(&[TOWNS, &[(name, text)]]);
        let found: Vec<_> =
            places(&findings).iter().map(|place| place.replace(&format!("{name}:"), "")).collect();
        assert_eq!(found, expected, "{text}\n{findings:#?}");
    }
}

#[test]
fn tables_that_do_not_parse() {
    check(&[
        ("Town.csv", "id,name\n7,\"open\n8,x", &["syntax 2:3"]),
        ("Town.csv", "id,name\n7,\"a\"b\n8,x\n9", &["syntax 2:6", "wrong-cell-count 4:1"]),
        ("Town.csv", "id,name\r7;x\r8,x,y\r", &["wrong-cell-count 2:1", "wrong-cell-count 3:1"]),
        ("Town.csv", "id name\n7 x", &["bad-header 1:1"]),
        ("Town.csv", "\nTowns of the fen\ncode,name\n7,x", &["bad-header 3:1"]),
        ("Town.csv", "id,name,name\n", &["repeated-column 1:9"]),
        ("Town.csv", "id,name,NAME\n7,a,b", &["repeated-column 2:5"]),
        ("Town.csv", "id,~lable\n", &["bad-header 1:4"]),
        ("Town.csv", "id,\n7,lost", &["bad-header 2:3"]),
        ("Letter.csv", "me,you\n", &["bad-header 1:1"]),
        ("Twon.csv", "id\n7", &["bad-header 1:1"]),
        ("road.csv", "here,there\n1,2", &["bad-header 1:1"]),
    ]);
}

#[test]
fn json_that_does_not_parse() {
    let deep = format!(r#"{{"~label": null, "x": {}{}}}"#, "[".repeat(100_000), "]".repeat(100_000));
    check(&[
        ("g.jsonl", "{\"~label\": null}\n{\"~label\": nul}\n7", &["syntax 2:15", "syntax 3:1"]),
        ("g.jsonl", r#"{"~label": null} {}"#, &["syntax 1:18"]),
        ("g.jsonl", r#"{"~label": null, "a": 1, "a": 2}"#, &["repeated-column 1:31"]),
        ("g.jsonl", r#"{"id": 7}"#, &["missing-value 1:1"]),
        ("g.jsonl", &deep, &["bad-value 1:23"]),
        ("g.json", r#"[{"~label": null}, {"~label": null}"#, &["syntax 1:20"]),
        ("g.json", r#"[{"~label": null},]"#, &["syntax 1:19"]),
        ("g.json", r#"[{"~label": null}] []"#, &["syntax 1:18"]),
        ("g.json", r#"[{"~label": null, "é": "],\""}, {"~label": "Twon"}]"#, &["unknown-label 1:44"]),
    ]);
}

#[test]
fn values_that_do_not_fit() {
    check(&[
        ("Town.csv", "id,name,area\n7,\"two\nlines\",1\n8,é,\"1,5,\"", &["bad-value 4:5"]),
        (
            "Town.csv",
            "id,founded,size\n7.5,13/14/2020,HUGE",
            &["bad-value 2:1", "bad-value 2:5", "bad-value 2:16"],
        ),
        ("Town.csv", "name,id\nx,\ny, ", &["missing-value 2:3", "missing-value 3:3"]),
        (
            "Town.jsonl",
            "{\"id\": \"7\"}\n{\"id\": null}\n{\"id\": 8, \"name\": 8}",
            &["bad-value 1:8", "missing-value 2:8", "bad-value 3:19"],
        ),
        ("County.jsonl", "{}", &["missing-value 1:1"]),
        ("Town.jsonl", r#"{"~id": "", "id": 7}"#, &["bad-value 1:9"]),
        (
            "n.csv",
            "~id,~label\nx,Place\ny,\nz,Town;Farm",
            &["unknown-label 2:3", "unknown-label 3:3", "unknown-label 4:3"],
        ),
    ]);
}

#[test]
fn ids_and_keys_are_unique_across_imports() {
    check(&[
        ("Town.csv", "id\n7\n1\n07", &["duplicate-key 3:1", "duplicate-key 4:1"]),
        ("n.csv", "~id,~label\nx,Letter\na,Letter\nx,Letter", &["duplicate-id 3:1", "duplicate-id 4:1"]),
    ]);
}

#[test]
fn edges_keep_to_the_schema() {
    let unknown_type =
        "{\"~id\": \"x\", \"~label\": \"Twon\"}\n{\"~label\": \"road\", \"~from\": \"x\", \"~to\": \"a\"}";
    check(&[
        ("road.csv", "from,to\n1,9\nx,2\n1,", &["unknown-node 2:3", "unknown-node 3:1", "missing-value 4:3"]),
        ("road.csv", "from,to\n1,3", &["ambiguous-node 2:3"]),
        ("road.csv", "~from,~to\na,1\nf,a", &["unknown-node 2:3", "wrong-ends 3:1"]),
        ("e.csv", "~from,~to,~label\na,b,rood", &["unknown-label 2:5"]),
        ("twin.csv", "from,to\n1,1\n2,3\n3,1", &["too-many-edges 4:1", "too-many-edges 4:3"]),
        ("g.jsonl", unknown_type, &["unknown-label 1:24"]),
    ]);
    let (_, findings) = import(&[TOWNS, &[("twin.csv", "from,to\n1,2")], &[("twin.csv", "from,to\n3,2")]]);
    assert_eq!(places(&findings), ["too-many-edges twin.csv:2:3"]);
}

#[test]
fn the_first_twenty_errors_come_with_the_total() {
    let (_, findings) = import(&[&[("Town.csv", &format!("id\n1\n{}", "x\n1\n".repeat(30)))]]);
    let lines: Vec<_> = findings.iter().filter_map(crate::Diagnostic::line).collect();
    assert_eq!(lines, (3..23).collect::<Vec<_>>());
    assert_eq!(findings[20].message(), "60 errors in all, of which the first 20 are listed");
}

#[test]
fn bytes_that_are_not_text() {
    let cases: [(&[u8], &str); 5] = [
        (b"id,name\n1,a\n2,caf\x81\n", "bad-encoding Town.csv:3:6"),
        (b"PK\x03\x04", "bad-encoding"),
        (b"\xFF\xFEi\0d", "bad-encoding"),
        (b"\x1F\x8B\x08\0\0\0\0\0\0\x03\xCB", "bad-encoding"),
        (b"\x1F\x8Bnot gzip at all", "bad-encoding"),
    ];
    for (bytes, expected) in cases {
        assert_eq!(places(&import_bytes(&[vec![("Town.csv", bytes.to_vec())]]).1), [expected]);
    }
}
