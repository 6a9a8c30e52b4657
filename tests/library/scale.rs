//! Queries at the limits of their size, and walks far deeper than any stack.

use graphfold::{Db, Params, RunOptions};
use serde_json::json;

use super::{compile, load, rows, table};

/// Each link has an edge to the next.
pub(crate) fn chain(edges: usize) -> Db {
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

#[test]
fn long_rows_are_taken_a_few_at_a_time_to_fit_the_memory_budget() {
    let pages = table("n,text", 301, |n| format!("{n},{}", "x".repeat(if n == 0 { 50_000 } else { 1 })));
    let links = table("from,to", 300, |n| format!("0,{}", n + 1));
    let sdl = "type Page { n: Int! @key  text: String  out_link: [Page]  in_link: [Page] }";
    let db = load(sdl, [("Page.csv", pages), ("link.csv", links)]);
    let run = |root: &str, params: &Params| {
        let rows = db.run_with(&compile(&db, root), params, &RunOptions::new().max_memory(1 << 20));
        rows.unwrap().try_fold(0, |count, row| row.map(|_| count + 1)).map_err(|error| error.kind())
    };
    assert_eq!(run("Page { text @output out_link { n @output } }", &Params::new()), Ok(300));
    let siblings = "Page { n @output in_link @fold { out_link { others: n @output } } }";
    assert_eq!(run(siblings, &Params::new()), Ok(301));
    let joined = r#"Page @where(expr: "{text + $more == 'x'}") { n @output }"#;
    let more = Params::new().with("more", "y".repeat(100_000));
    assert_eq!(run(joined, &more), Err(graphfold::ErrorKind::OutOfMemory));
}

#[test]
fn walks_are_not_counted_from_vertices_that_no_row_has() {
    let (nodes, near) =
        (table("n", 60, |n| n.to_string()), table("from,to", 2500, |n| format!("{},{}", n / 50, n % 50)));
    let clique = table("from,to", 100, |n| format!("{},{}", 50 + n / 10, 50 + n % 10));
    let sdl = "type Node { n: Int! @key  out_near: [Node]  out_clique: [Node] }";
    let db = load(sdl, [("Node.csv", nodes), ("near.csv", near), ("clique.csv", clique)]);
    let root =
        "Node { n @output out_near { out_clique @fold @recurse(paths: true) { paths: _x_count @output } } }";
    let options = RunOptions::new().timeout(std::time::Duration::from_mins(1));
    let found =
        db.run_with(&compile(&db, root), &Params::new(), &options).unwrap().deserialize::<(i64, i64)>();
    assert_eq!(found.map(|row| row.unwrap().1).collect::<Vec<_>>(), vec![1; 2500]);
}
