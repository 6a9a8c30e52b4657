//! Queries at the limits of their size, and walks far deeper than any stack.

use graphfold::{Db, Params};
use serde_json::json;

use super::{load, rows, table};

/// Each link has an edge to the next.
fn chain(edges: usize) -> Db {
    let links = table("n", edges + 1, |n| n.to_string());
    let next = table("from,to", edges, |n| format!("{n},{}", n + 1));
    load("type Link { n: Int! @key  out_next: [Link] }", [("Link.csv", links), ("next.csv", next)])
}

fn from_the_start(db: &Db, fields: &str) -> serde_json::Value {
    rows(db, &format!(r#"Link @where(expr: "{{n == 0}}") {{ {fields} }}"#), &Params::new())
}

#[test]
fn a_thousand_scopes_side_by_side() {
    let db = chain(2);
    for (directive, value) in [("", json!(1)), ("@optional", json!(1)), ("@fold", json!([1]))] {
        let fields: Vec<_> =
            (1..1000).map(|n| format!("e{n}: out_next {directive} {{ n{n}: n @output }}")).collect();
        let row: serde_json::Map<_, _> = (1..1000).map(|n| (format!("n{n}"), value.clone())).collect();
        assert_eq!(from_the_start(&db, &fields.join(" ")), json!([row]), "{directive}");
    }
}

#[test]
fn forty_levels_deep() {
    let db = chain(50);
    let folded = (0..38).fold(json!(38), |inner, _| json!([inner]));
    for (directive, value) in [
        ("", json!(38)),
        ("@optional", json!(38)),
        ("@recurse(min: 1, depth: 1)", json!(38)),
        ("@fold", folded),
    ] {
        let fields = format!("out_next {directive} {{ ").repeat(38) + "n @output" + &"}".repeat(38);
        assert_eq!(from_the_start(&db, &fields), json!([{"n": value}]), "{directive}");
    }
}

#[test]
fn a_path_of_a_million_edges() {
    const EDGES: usize = 1_000_000;
    let db = chain(EDGES);
    for paths in [false, true] {
        let fields = format!(
            r#"out_next @recurse(depth: {EDGES}, paths: {paths}) @where(expr: "{{n == {EDGES}}}") {{
                 depth: _x_depth @output  path: _x_path(of: "n") @output
               }}"#
        );
        let found = from_the_start(&db, &fields);
        assert!(
            found == json!([{"depth": EDGES, "path": (0..=EDGES).collect::<Vec<_>>()}]),
            "paths: {paths}"
        );
    }
}
