//! Each rule of schemas and of queries, as a line of a case file.

use graphfold::{Compiler, Dialect, Result, Schema};

use super::{LIBRARY, cases, compile, verdict};

fn check<T>(file: &str, run: impl Fn(&str) -> Result<T>, describe: impl Fn(&Result<T>) -> String) {
    let mut failures = Vec::new();
    for (expected, input) in cases(file) {
        let result = run(input);
        let findings = result.as_ref().err().and_then(graphfold::Error::diagnostics);
        let is_helpful = findings.is_none_or(|all| all.iter().all(|finding| finding.help().is_some()));
        if describe(&result) != expected || !is_helpful {
            let report = findings.map(ToString::to_string).unwrap_or_default();
            failures
                .push(format!("{input}\nexpected: {expected}\n   found: {}\n{report}", describe(&result)));
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n\n"));
}

#[test]
fn schema_rules() {
    check(include_str!("schema_rules.txt"), Schema::parse, verdict);
}

#[test]
fn query_rules() {
    check(include_str!("query_rules.txt"), compile, |result| match result {
        Ok(query) => query.warnings().iter().fold("ok".into(), |all, warning| all + " " + warning.code()),
        Err(_) => verdict(result),
    });
}

#[test]
fn parameter_and_output_types() {
    check(include_str!("types.txt"), compile, |result| {
        let Ok(query) = result else { return verdict(result) };
        let parameters = query.parameters().iter().map(|it| format!("${}: {}", it.name(), it.value_type()));
        let outputs = query.outputs().iter().map(|it| format!("{}: {}", it.name(), it.value_type()));
        parameters.chain(outputs).collect::<Vec<_>>().join(", ")
    });
}

#[test]
fn the_option_then_the_query_then_the_schema_choose_the_dialect() {
    let classic = r#"{ A { a @output(out_name: "a") } }"#;
    let trustfall = r#"{ A { a @output(name: "a") } }"#;
    for (arguments, query, expected) in [
        ("op: String!", classic, "unknown-argument"),
        ("op: String!", &format!("query @relaxed {classic}"), "ok"),
        ("op_name: String!", trustfall, "unknown-argument"),
        ("op_name: String, op: String", classic, "ok"),
        ("op_name: String, op: String", trustfall, "ok"),
    ] {
        let sdl = format!("directive @filter({arguments}) on FIELD  type A {{ a: Int }}");
        let result = Compiler::new(&Schema::parse(&sdl).unwrap()).compile(query);
        assert_eq!(verdict(&result), expected, "{arguments}: {query}");
    }
    let chosen = Compiler::new(&LIBRARY).dialect("Classic".parse().unwrap());
    assert_eq!(verdict(&chosen.compile("query @relaxed { Book { name @output } }")), "missing-argument");
    assert_eq!(verdict(&"strict".parse::<Dialect>()), "unknown-dialect");
}

#[test]
fn the_query_type_decides_the_roots_and_foreign_directives_are_ignored() {
    let sdl = "directive @cached(for: Int) on FIELD  type Query { first: A }  type A { a: Int }";
    let compiler = Compiler::new(&Schema::parse(sdl).unwrap());
    assert_eq!(verdict(&compiler.compile("{ first { a @output @cached(for: 1) } }")), "ok");
    assert_eq!(verdict(&compiler.compile("{ A { a @output } }")), "unknown-field");
}

#[test]
fn only_a_query_that_relaxed_accepts_is_sent_there() {
    let mentions_relaxed = |query| compile(query).unwrap_err().to_string().contains("query @relaxed");
    assert!(mentions_relaxed(r#"{ Book { name @output(out_name: "a1") } }"#));
    assert!(!mentions_relaxed(r#"{ Book { name @output(out_name: "a-1") } }"#));
}

#[test]
fn the_built_in_sdl_loads_beside_a_schema() {
    let sdl = format!("{}\n{}", include_str!("../../schema/directives.graphql"), super::LIBRARY_SDL);
    let compiler = Compiler::new(&Schema::parse(&sdl).unwrap());
    let query = "{ Book { price @output } }";
    assert_eq!(compiler.compile(query).unwrap().to_string(), compile(query).unwrap().to_string());
}
