//! Printing a schema, loading those of other tools, and the warnings.

use graphfold::{CompiledQuery, Compiler, Db, Params, Project, Schema};

use super::{SAMPLE, SAMPLE_SDL, cases, compile, refusal, rows, sample_queries};

const CLASSIC: &str = include_str!("../../fixtures/foreign/classic.graphql");
const TRUSTFALL: &str = include_str!("../../fixtures/foreign/trustfall.graphql");

#[test]
fn printed_sdl_loads_as_the_same_schema() {
    for sdl in [SAMPLE_SDL, CLASSIC, TRUSTFALL, include_str!("../lang/library.graphql")] {
        let printed = Schema::parse(sdl).unwrap().to_sdl();
        assert!(printed.contains("directive @optional on FIELD\n") && printed.contains("_x_count: Int"));
        let again = Schema::parse(&printed).unwrap().to_sdl();
        let lines = |text: &str| text.lines().map(str::to_owned).collect::<std::collections::BTreeSet<_>>();
        assert_eq!(lines(&again), lines(&printed));
    }
    let printed = SAMPLE.schema().to_sdl();
    assert!(printed.contains("\"Metres above the sea.\"\n  altitude: Int"));
    for ((query, _), [_, text]) in sample_queries().zip(cases(include_str!("queries.txt"))) {
        assert_eq!(compile(&printed, text).to_plan_file().unwrap(), query.to_plan_file().unwrap());
    }
}

#[test]
fn a_plan_with_edge_arguments_is_written_but_does_not_run() {
    let schema = Schema::parse(TRUSTFALL).unwrap();
    let query = Compiler::new(&schema).compile("{ Pot(newest: 3) { name @output } }").unwrap();
    let loaded = CompiledQuery::from_plan_file(&query.to_plan_file().unwrap()).unwrap();
    assert!(
        refusal(rows(&Db::in_memory(&schema).unwrap(), &loaded, &Params::new()))
            .starts_with("edge-arguments")
    );
}

#[test]
fn a_filter_that_can_never_pass_warns() {
    let filters = r#"1 | name @filter(op_name: "is_null")
0 | opened @filter(op_name: "is_null")
1 | opened @filter(op_name: "is_null") @filter(op_name: "is_not_null")
1 | opened @filter(op_name: ">", value: ["$a"]) @filter(op_name: "is_null")
0 | opened @filter(op: "=", value: ["$a"]) @filter(op: "is_null")
1 | name @filter(op_name: "<", value: ["$a"]) @filter(op_name: ">=", value: ["$a"])
0 | name @filter(op_name: "<=", value: ["$a"]) @filter(op_name: ">=", value: ["$a"])
0 | name @filter(op_name: "<", value: ["$a"]) @filter(op_name: ">", value: ["$b"])
1 | name @filter(op: "has_prefix", value: ["$a"]) @filter(op: "not_has_prefix", value: ["$a"])
1 | in_link @where(expr: "{platforms > 5 && platforms < 3}") { name }
0 | in_link @where(expr: "{platforms > 3 && platforms < 5}") { name }
0 | in_link @where(expr: "{platforms > 5 || platforms < 3}") { name }
1 | in_link @where(expr: "{name == 'a'}") @where(expr: "{name == 'b'}") { name }
1 | in_link @where(expr: "{1 > 2}") { name }"#;
    for [count, filter] in cases(filters) {
        let output = if filter.contains("op_name") { "(out_name: \"a\")" } else { "" };
        let query = SAMPLE.compile(&format!("{{ Stop {{ code @output{output} {filter} }} }}")).unwrap();
        let warnings = query.warnings().iter().filter(|it| it.code() == "impossible-filter");
        assert_eq!(warnings.count().to_string(), count, "{filter}");
    }
}

#[test]
fn an_edge_pair_that_disagrees_warns() {
    let schemas = "0 | type A { out_x: [B] } type B { in_x: [A] }
0 | type A { out_x: [B] } type B { n: Int }
1 | type A { out_x: [B] } type B { in_x: [C] } type C { n: Int }
1 | type A { out_x: [B] } type B { n: Int } type C { in_x: [A] }
0 | interface I { n: Int } type A implements I { n: Int out_x: [B] } type B { in_x: [I] }
0 | type A { out_x: [B] } type B { in_x: [A] } type C { out_x: [D] } type D { in_x: [C] }";
    let file = tempfile::NamedTempFile::new().unwrap();
    for [count, sdl] in cases(schemas) {
        std::fs::write(&file, sdl).unwrap();
        let report = Project::new(file.path()).check().unwrap();
        assert!(report.findings().iter().all(|it| it.code() == "edge-pair-mismatch"));
        assert_eq!(report.findings().len().to_string(), count, "{sdl}");
    }
}
