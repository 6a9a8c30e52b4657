//! `explain`, in its three formats.

use serde_json::json;

use super::Folder;

#[test]
fn each_format_shows_the_plan_then_the_pipeline_then_what_a_run_did() {
    let folder = Folder::imported();
    for format in ["text", "json", "dot"] {
        let explain =
            |graph| folder.run(0, &format!("explain by_size.graphql --format {format} {graph}")).out;
        let measure = if format == "json" { "\"rows\": 1" } else { "rows 1, " };
        for (graph, has_pipeline, has_run) in [
            ("--schema schema.graphql", false, false),
            ("--db towns.gf", true, false),
            ("--db towns.gf --param least=0", true, false),
            ("--db towns.gf --param least=0 --analyze", true, true),
            ("--schema schema.graphql --data data --param least=0 --analyze", true, true),
        ] {
            let text = explain(graph);
            assert!(text.contains("$least"), "{text}");
            assert_eq!((text.contains(" where "), text.contains(measure)), (has_pipeline, has_run), "{text}");
        }
    }
    folder.run(1, "explain by_size.graphql --db towns.gf --analyze").says("missing-parameter");
    folder
        .run(1, "explain by_size.graphql --schema schema.graphql --param least=few")
        .says("invalid-parameter");
}

#[test]
fn json_and_dot_are_well_formed() {
    let folder = Folder::imported();
    let json = folder.run(0, "explain by_size.graphql --db towns.gf --format json").json();
    assert_eq!(
        (&json["parameters"][0]["name"], &json["outputs"][0]["name"]),
        (&json!("least"), &json!("name"))
    );
    folder.write(
        "quote.graphql",
        r#"query @relaxed { Town @where(expr: "{name != 'a\"b'}") { out_road { name @output } } }"#,
    );
    insta::assert_snapshot!(
        "dot",
        folder.run(0, "explain quote.graphql --schema schema.graphql --format dot").out
    );
}
