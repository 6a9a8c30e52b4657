//! Plan files: they run as their queries do, on every schema that fits, and on no other.

use graphfold::{CompiledQuery, Db, Params, Schema};
use serde_json::{Value, json};

use super::{SAMPLE, cases, compile, refusal, rows, sample_queries, sample_statements};

#[test]
fn a_plan_file_is_its_query() {
    for (query, params) in sample_queries().chain(sample_statements()) {
        let text = query.to_plan_file().unwrap();
        let loaded = CompiledQuery::from_plan_file(&text).unwrap();
        assert_eq!(loaded.to_plan_file().unwrap(), text);
        assert_eq!(loaded.to_string(), query.to_string());
        assert_eq!((loaded.parameters(), loaded.outputs()), (query.parameters(), query.outputs()));
        assert_eq!(rows(&SAMPLE, &loaded, &params).unwrap(), rows(&SAMPLE, &query, &params).unwrap());
    }
}

#[test]
fn every_query_that_compiles_has_a_valid_plan() {
    let schema = Schema::parse(include_str!("../lang/library.graphql")).unwrap();
    let files = [
        include_str!("../lang/plans.txt"),
        include_str!("../lang/types.txt"),
        include_str!("../lang/query_rules.txt"),
    ];
    let compiler = graphfold::Compiler::new(&schema);
    let valid: Vec<_> =
        files.into_iter().flat_map(cases).filter_map(|[_, text]| compiler.compile(text).ok()).collect();
    assert!(valid.len() > 50);
    let reader = compiler.language(graphfold::Language::Plan);
    for query in valid {
        assert_eq!(reader.compile(&query.to_plan_file().unwrap()).unwrap().to_string(), query.to_string());
    }
}

/// The file is as the first release wrote it. It is never to be written again.
#[test]
fn format_1_still_runs() {
    let query = CompiledQuery::load("fixtures/plans/format-1.plan.json").unwrap();
    let source = SAMPLE.compile(include_str!("../../fixtures/sample/queries/reachable.graphql")).unwrap();
    let params = Params::new().with("from", "QUI");
    let found = rows(&SAMPLE, &query, &params).unwrap();
    assert!(found.len() > 3);
    assert_eq!(found, rows(&SAMPLE, &source, &params).unwrap());
}

const SHELF: &str = "interface Work { title: String! } enum Form { A B }
    type Book implements Work { title: String! form: Form pages: Int! blurb: String @fulltext spare: Int }
    type Author { out_wrote: [Work] } type wrote @edge { year: Int }";

#[test]
fn only_a_change_that_it_relies_on_stops_a_plan() {
    let query = compile(
        SHELF,
        r#"{ Author { out_wrote { ... on Book @where(expr: "{pages > 1}") {
            title @output form @output _x_edge { year @output } blurb @filter(op: "matches", value: ["$w"]) } } } }"#,
    );
    let loaded = CompiledQuery::from_plan_file(&query.to_plan_file().unwrap()).unwrap();
    assert!(!query.to_plan_file().unwrap().contains("spare"));
    let changes = "spare: Int | other: String | ok
pages: Int! | pages: Int @index | ok
A B | A B C | ok
year: Int | year: Int! | ok
pages: Int! | pages: Float! | `Book.pages`, which is of type Float!
title: String! | title: String | `Book.title`, which is of type String, not String!
form: Form | shape: Form | `Book.form`, which is missing
 @fulltext |   | `Book.blurb`, which has no `@fulltext`
year | month | `wrote.year`, which is missing
[Work] | [Book] | `Author.out_wrote`, which leads to `Book`
out_wrote | in_wrote | `Author.out_wrote`, which is missing
implements Work |   | `Book`, which is not of the type `Work`";
    for [from, to, verdict] in cases(changes) {
        let db = Db::in_memory(&Schema::parse(&SHELF.replace(from, to)).unwrap()).unwrap();
        for query in [&query, &loaded] {
            let result = rows(&db, query, &Params::new().with("w", "sea"));
            let found = if result.is_ok() { "ok".to_owned() } else { refusal(result) };
            assert!(found.contains(verdict), "{from}: {found}");
        }
    }
}

fn with_expressions(expressions: impl IntoIterator<Item = Value>) -> String {
    let number = |(id, mut entry): (usize, Value)| {
        entry["id"] = id.into();
        entry
    };
    let expressions: Vec<_> = expressions.into_iter().enumerate().map(number).collect();
    let fold = json!({ "id": 1, "type": "Stop", "fold": true, "via": { "from": 0, "edge": "link", "direction": "out" } });
    let plan = json!({
        "format": "graphfold-plan", "version": 1, "parameters": [], "schema": [],
        "outputs": [{ "name": "a", "type": "JSON", "value": expressions.len() - 1 }],
        "scopes": [{ "id": 0, "type": "Stop" }, fold], "expressions": expressions,
    });
    plan.to_string()
}

#[test]
fn an_edited_plan_is_refused_with_the_cause() {
    let edits = r#"newer-plan: <plan> uses `walk` | [{"op": "walk"}]
newer-plan: <plan> uses `weight` | [{"op": "id", "scope": 0, "weight": 1}]
newer-plan: <plan> uses `Duration` | [{"op": "literal", "value": {"Duration": 1}}]
has more than `id` takes | [{"op": "id", "scope": 0, "name": "a"}]
does not come after its operands | [{"op": "not", "args": [0]}]
reads scope 1 where it is not visible | [{"op": "id", "scope": 1}]
reads a scope that is no fold | [{"op": "fold_count", "scope": 0}]
form a circle | [{"op": "fold_count", "scope": 1}, {"op": "fold_list", "scope": 1, "args": [0]}]
only a group or an output can hold | [{"op": "id", "scope": 0}, {"op": "sum", "scope": 0, "args": [0]}, {"op": "not", "args": [1]}]
control character | [{"op": "property", "scope": 0, "name": "\u001b[2J"}]"#;
    let load = |text: &str| refusal(CompiledQuery::from_plan_file(text));
    for [cause, expressions] in cases(edits) {
        let found = load(&with_expressions(serde_json::from_str::<Vec<Value>>(expressions).unwrap()));
        assert!(found.contains(cause), "{found}");
    }
    let tower = |height: usize, width: usize| {
        let storey = |below| json!({ "op": "list", "args": vec![below; width] });
        with_expressions([json!({ "op": "id", "scope": 0 })].into_iter().chain((0..height).map(storey)))
    };
    assert!(load(&tower(60, 2)).contains("pass the limit"));
    assert!(load(&tower(300, 1)).contains("deeper than the limit"));
    assert!(load(&tower(1, 1).replace("\"version\":1", "\"version\":2")).starts_with("newer-plan"));
    for text in ["", "{}", "[]", &tower(1, 1)[..70], &"[".repeat(100_000)] {
        assert!(load(text).starts_with("invalid-plan"));
    }
}
