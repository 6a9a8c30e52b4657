//! The statements themselves, which need no engine.

use graphfold::{Compiler, Schema, SqlTarget};

fn compiler() -> Compiler {
    Compiler::new(&Schema::load(super::AWKWARD_SDL).unwrap())
}

#[test]
fn a_statement_is_readable_and_binds_its_values() {
    let query = r#"query @relaxed { Order @where(expr: "{Group != 'o\\'clock\\n'}") {
        name @output @filter(op_name: "starts_with", value: ["$start"])
        user @fold { ... on _Guest { guests: name @output } }
    } }"#;
    let query = compiler().compile(query).unwrap();
    let [postgres, spark] =
        [SqlTarget::Postgres, SqlTarget::Spark].map(|target| query.to_sql(target).unwrap());
    insta::assert_snapshot!(format!("{postgres}\n{spark}"));
}

#[test]
fn a_refusal_points_at_what_the_engine_cannot_do() {
    let cases = [
        (
            SqlTarget::Postgres,
            r#"note @filter(op: "matches", value: ["$w"])"#,
            r#""matches""#,
            "search full text",
        ),
        (
            SqlTarget::Spark,
            r#"note @filter(op: "matches", value: ["$w"])"#,
            r#""matches""#,
            "search full text",
        ),
        (
            SqlTarget::Postgres,
            r#"note @tag Group @filter(op: "regex", value: ["%note"])"#,
            r#""regex""#,
            "from a tag",
        ),
        (SqlTarget::Spark, "out_join @recurse(depth: 21) { group @output }", "@recurse", "at most 20"),
        (SqlTarget::Spark, r#"price @output @aggregate(op: "avg")"#, "price", "not to round"),
        (
            SqlTarget::Spark,
            r#"in_join { ... on Order @where(expr: "{extra > 1}") { group } }"#,
            r#""{extra"#,
            "JSON",
        ),
    ];
    for (target, fields, place, cause) in cases {
        let text = format!("{{ Order {{ name @output {fields} }} }}");
        let error = compiler().compile(&text).unwrap().to_sql(target).unwrap_err();
        let finding = &error.diagnostics().unwrap()[0];
        assert_eq!(
            (finding.code(), finding.column()),
            ("unsupported-by-engine", text.find(place).map(|at| at + 1)),
            "{error}"
        );
        assert!(finding.message().contains(cause), "{error}");
    }
}

#[test]
fn a_statement_that_would_explode_is_refused() {
    let doubling = (0..30).fold("paid".to_owned(), |inner, _| format!("{inner} IN [paid, paid]"));
    let query =
        |test| compiler().compile(&format!(r#"{{ Order @where(expr: "{{{test}}}") {{ name @output }} }}"#));
    assert!(query(&doubling).unwrap().to_sql(SqlTarget::Postgres).unwrap_err().to_string().contains("4 MiB"));
}
