//! The engine equals the `trustfall` crate, and is right where that crate is not.

use fastrand::Rng;
use graphfold::testing::Switch;
use serde_json::{Value as Json, json};

use super::case::{random_case, seeds, small_graph};
use super::engine::{Layout, Settings};
use super::generate::Language;
use super::print::print;
use super::trial::{Loaded, check_seeds};
use super::{peer, schema};
use crate::docs::sample_rows;

/// The two may order rows and lists differently, so each is held to the naive evaluator's answer. These
/// queries have no limits or inexact values, so that answer is one multiset. This also tests the evaluator.
#[test]
fn on_random_graphs() {
    let schema = trustfall::Schema::parse(schema::trustfall_sdl()).unwrap();
    check_seeds(seeds(0..15), |seed| {
        let mut rng = Rng::with_seed(seed);
        let graph = small_graph(&mut rng);
        let loaded = Loaded::new(seed, &graph, Layout { chunk_size: None, imports: 1 });
        (0..40).try_for_each(|_| {
            let case = random_case(&mut rng, &graph, Language::Peer);
            let query = print(&case.query);
            match peer::run(&schema, &graph, &query) {
                Ok(rows) if case.answer.allows(&rows) => loaded.check(&case, &Settings::all(Switch::ByCost)),
                other => Err(format!(
                    "seed {seed}: {}{:?}\nthe naive evaluator expects {}but Trustfall gives {other:?}",
                    query.text, query.parameters, case.answer
                )),
            }
        })
    });
}

#[track_caller]
fn assert_rows(query: &str, parameters: &Json, expected: &[Json]) {
    assert_eq!(sample_rows(query, &parameters.to_string()).unwrap(), expected);
}

#[test]
fn a_lower_bound_on_a_count_keeps_a_nested_folds_outputs() {
    let query = r#"{ Line {
        name @filter(op: "=", value: ["$line"])
        out_calls @fold @transform(op: "count") @filter(op: ">=", value: ["$least"]) {
            code @order
            in_calls @fold { name @output @order }
        }
    } }"#;
    let lines = json!([["Mountain"], ["Coast", "Mountain"], ["Mountain"]]);
    assert_rows(query, &json!({ "line": "Mountain", "least": 1 }), &[json!({ "name": lines })]);
}

#[test]
fn a_lower_bound_on_a_count_keeps_its_tag_exact() {
    let query = r#"{ Line {
        name @output
        out_calls @fold @transform(op: "count") @filter(op: ">=", value: ["$least"]) @tag(name: "calls")
        out_calls { code @output platforms @filter(op: "=", value: ["%calls"]) name @order }
    } }"#;
    let rows = [("Ferry", "KIP"), ("Lantern", "LAN"), ("Mountain", "MAR")];
    assert_rows(
        query,
        &json!({ "least": 1 }),
        &rows.map(|(name, code)| json!({ "name": name, "code": code })),
    );
}

#[test]
fn a_count_filter_in_an_absent_optional_keeps_the_row() {
    let query = r#"{ Station {
        code @output
        in_calls @optional {
            out_calls @fold @transform(op: "count") @filter(op: ">", value: ["$most"]) @output(name: "calls")
        }
    } }"#;
    assert_rows(query, &json!({ "most": 4 }), &[json!({ "code": "OLD", "calls": null })]);
}

#[test]
fn a_fold_may_read_an_outer_tag_twice() {
    let query = r#"{ Harbour {
        code @output @order @tag
        out_link @fold {
            code @filter(op: ">", value: ["%code"])
            out_link { back: code @output @filter(op: "=", value: ["%code"]) }
        }
    } }"#;
    let rows = [json!({ "code": "KIP", "back": ["KIP"] }), json!({ "code": "PUF", "back": [] })];
    assert_rows(query, &json!({}), &rows);
}

#[test]
fn a_fold_may_read_a_tag_that_is_written_after_it() {
    let query = r#"{ Harbour {
        out_link @fold { later: code @output @order @filter(op: ">", value: ["%code"]) }
        code @order @tag
    } }"#;
    assert_rows(query, &json!({}), &[json!({ "later": ["PUF", "QUI"] }), json!({ "later": [] })]);
}

#[test]
fn a_filter_on_a_coercion_applies() {
    let query =
        r#"{ Line { name @output @order out_calls { ... on Harbour @where(expr: "{tidal}") { code } } } }"#;
    assert_rows(query, &json!({}), &[json!({ "name": "Ferry" }), json!({ "name": "Lantern" })]);
}

#[test]
fn an_id_may_be_a_parameter() {
    let db = graphfold::Db::in_memory(&graphfold::Schema::parse("type Part { id: ID }").unwrap()).unwrap();
    db.import_with(graphfold::Import::new().text("Part.jsonl", "{\"~id\": \"a\", \"~label\": \"Part\", \"id\": 7}\n{\"~id\": \"b\", \"~label\": \"Part\", \"id\": 8}")).unwrap();
    let query = db.compile(r#"{ Part { id @output @filter(op: "=", value: ["$id"]) } }"#).unwrap();
    for parameters in [r#"{"id": "7"}"#, r#"{"id": 7}"#] {
        let rows = db.run(&query, &graphfold::Params::from_json(parameters).unwrap()).unwrap();
        let ids: Vec<Json> = rows.map(|row| row.unwrap().values()[0].to_json()).collect();
        assert_eq!(ids, ["7"], "{parameters}");
    }
}

#[test]
fn ordering_a_list_is_an_error() {
    let query = r#"{ Stop { facilities @output @filter(op: "<", value: ["$list"]) } }"#;
    let error = sample_rows(query, r#"{"list": ["cafe"]}"#).unwrap_err();
    assert!(error.diagnostics().is_some() && error.to_string().contains("`<`"), "{error}");
}

#[test]
fn a_malformed_pattern_is_an_error() {
    let query = r#"{ Stop { name @output @filter(op: "regex", value: ["$opening"]) } }"#;
    let error = sample_rows(query, r#"{"opening": "("}"#).unwrap_err().to_string();
    assert!(error.contains("opening") && error.contains("regular expression"), "{error}");
}
