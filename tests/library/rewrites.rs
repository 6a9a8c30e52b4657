//! Each rewrite is chosen, by cost alone, for a query that it suits.

use graphfold::testing::{Switch, TuneRun};
use graphfold::{Params, RunOptions};
use serde_json::Value;

use super::{PEOPLE, SOCIAL, compile};

/// A rewrite, a query, and what the pipeline then says. `COUNT` is a count of the rows.
const CASES: [(&str, &str, &str); 15] = [
    (
        "choose-start",
        r#"Person { id @output out_knows @where(expr: "{id == 7}") { __typename } }"#,
        "in_knows",
    ),
    (
        "order-edges",
        r#"Person @where(expr: "{id == 7}") { out_knows { id @output } out_lives { name @output } }"#,
        "Follow out_lives",
    ),
    ("test-columns", r#"Person @where(expr: "{score > 500}") { id @output }"#, " where "),
    ("use-indexes", r#"Person @where(expr: "{id == 7}") { score @output }"#, "Look up"),
    (
        "reduce-filters",
        r#"Person { id @output out_knows @optional @where(expr: "{score > 500}") { score @output } }"#,
        "within table",
    ),
    (
        "push-semi-joins",
        r#"Person @where(expr: "{score < 5}") { id @output out_knows { out_knows { out_knows { out_knows { out_knows @where(expr: "{score == 7}") { score @output } } } } } }"#,
        "within table",
    ),
    ("count-branches", "Person { COUNT out_knows { out_knows { __typename } } }", "Weigh"),
    (
        "tabulate-counts",
        "Person { COUNT out_knows { out_knows { out_knows { __typename } } } }",
        "a count for each",
    ),
    (
        "push-counts",
        r#"Person { id @output out_knows @fold @where(expr: "{id == 7}") { n: _x_count @output } }"#,
        "in_knows",
    ),
    (
        "join-on-tags",
        r#"Person { score @output @tag(tag_name: "s") out_lives { in_lives { id @output @filter(op_name: "=", value: ["%s"]) } } }"#,
        "whose key is",
    ),
    (
        "close-cycles",
        r#"Person { id @output _x_id @tag(tag_name: "a") out_knows { out_knows { out_knows { _x_id @filter(op_name: "=", value: ["%a"]) } } } }"#,
        "intersected with",
    ),
    (
        "factor-aggregates",
        r#"Person { out_knows { score @aggregate(op: "sum") @output } in_knows { weight @aggregate(op: "max") @output } }"#,
        "Aggregate apart",
    ),
    (
        "group-by-vertex",
        r#"Person { score @aggregate(op: "sum") @output out_lives { name @output } }"#,
        "once for each",
    ),
    (
        "drop-repeats",
        r#"Person @where(expr: "{id == 7}") { id @output out_knows @fold @distinct { out_knows { score @output } } }"#,
        "without repeats",
    ),
    ("keep-top-rows", "Person @limit(count: 3) { weight @output @order }", "Keep the top rows"),
];

fn pipeline(root: &str, options: &RunOptions) -> String {
    let query = compile(&SOCIAL, &root.replace("COUNT", r#"n: _x_id @aggregate(op: "count") @output"#));
    let params = query.parameters().iter().fold(Params::new(), |params, it| params.with(it.name(), 1));
    let text = SOCIAL.explain(&query, &params, options).unwrap().to_string();
    text.split_once("\nPipeline\n").unwrap().1.to_owned()
}

#[test]
fn each_rewrite_is_chosen_where_it_pays() {
    let mut missed = Vec::new();
    for (rewrite, root, sign) in CASES {
        let chosen = pipeline(root, &RunOptions::new());
        let without = pipeline(root, &RunOptions::new().rewrite(rewrite, Switch::Off));
        if !chosen.contains(sign) || chosen == without {
            missed.push(format!("{rewrite}:\n{chosen}and without it:\n{without}"));
        }
    }
    assert!(missed.is_empty(), "{}", missed.join("\n"));
}

#[test]
fn a_key_look_up_builds_no_table() {
    let root = r#"Person @where(expr: "{id == 7}") { COUNT out_knows @where(expr: "{score > 500}") { out_knows { __typename } } }"#;
    let chosen = pipeline(root, &RunOptions::new());
    assert!(chosen.starts_with("  Look up") && !chosen.contains("table"), "{chosen}");
}

#[test]
fn pipelines() {
    let shown =
        CASES.iter().filter(|(name, ..)| ["choose-start", "tabulate-counts", "keep-top-rows"].contains(name));
    let shown: Vec<_> =
        shown.map(|(name, root, _)| format!("{name}\n{}", pipeline(root, &RunOptions::new()))).collect();
    insta::assert_snapshot!(shown.join("\n"));
}

#[test]
fn a_limit_stops_the_scan() {
    let scanned = |root| {
        let analysis = SOCIAL.analyze(&compile(&SOCIAL, root), &Params::new(), &RunOptions::new().threads(1));
        analysis.unwrap().to_json()["pipeline"][0]["rows"].as_u64().unwrap() as usize
    };
    assert_eq!(scanned("Person { id @output }"), PEOPLE);
    assert!(scanned("Person @limit(count: 3) { id @output }") < PEOPLE / 2);
    assert!(scanned("Person @limit(count: 3) { id @output out_knows { score @output } }") < PEOPLE / 2);
}

#[test]
fn a_count_stops_once_its_filter_is_settled() {
    let root = r#"Person @where(expr: "{id == 7}") {
        id @output
        out_knows @fold { _x_count @filter(op_name: ">", value: ["$one"]) out_knows @recurse(depth: 5) { __typename } }
    }"#;
    let (query, params) = (compile(&SOCIAL, root), Params::new().with("one", 1));
    let [bounded, whole] = [Switch::ByCost, Switch::Off].map(|switch| {
        let options = RunOptions::new().batch_size(4).rewrite("bound-counts", switch);
        rows_made(&SOCIAL.analyze(&query, &params, &options).unwrap().to_json()["pipeline"])
    });
    assert!(bounded * 3 < whole * 2, "{bounded} rows against {whole}");
}

#[test]
fn the_work_follows_the_answer_where_the_query_as_written_would_do_far_more() {
    let roots = [
        // An OR of two keys, at the far end.
        r#"Person { id @output out_knows { out_knows @where(expr: "{id == 3 || id == 7}") { score @output } } }"#,
        // Paths that end at a key.
        r#"Person { id @output out_knows @recurse(depth: 2, paths: true) @where(expr: "{id == 7}") { __typename } }"#,
        // A limit on a reach.
        r#"Person @limit(count: 3) @where(expr: "{id == 7}") { out_knows @recurse { id @output } }"#,
    ];
    for root in roots {
        let options = RunOptions::new().threads(1).batch_size(64);
        let analysis = SOCIAL.analyze(&compile(&SOCIAL, root), &Params::new(), &options).unwrap();
        let followed = analysis.to_json()["pipeline"].as_array().unwrap()[1..].into();
        assert!(rows_made(&followed) < PEOPLE as u64 * 2, "{analysis}");
    }
}

#[test]
fn distinct_rows_over_many_hops_are_found_level_by_level() {
    let hops = "out_knows { ".repeat(25) + "score @output" + &" }".repeat(25);
    let query =
        compile(&SOCIAL, &format!(r#"Person @distinct @where(expr: "{{id == 7}}") {{ id @output {hops} }}"#));
    let analysis = SOCIAL.analyze(&query, &Params::new(), &RunOptions::new().threads(1)).unwrap();
    assert!(rows_made(&analysis.to_json()["pipeline"]) < PEOPLE as u64 * 30, "{analysis}");
}

fn rows_made(operators: &Value) -> u64 {
    let rows = |operator: &Value| operator["rows"].as_u64().unwrap_or(0) + rows_made(&operator["children"]);
    operators.as_array().unwrap().iter().map(rows).sum()
}
