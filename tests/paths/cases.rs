//! Each rule of the two statements, as a line of a case file on the graph in `canals/`.
//!
//! A line starts with the codes of its errors. Or it starts with `ordered` if the order counts, the codes of any
//! warnings, and its rows as a JSON array.

use graphfold::testing::{Switch, TuneRun};
use graphfold::{CompiledQuery, Diagnostic, Format, Language, Params, Result, ResultWriter, RunOptions};
use serde_json::{Value, json};

use super::{CANALS, compile, sorted};
use crate::lang::mutation::survive;

const FILES: [(Language, &str); 2] = [
    (Language::Traversal, include_str!("traversals.txt")),
    (Language::Pattern, include_str!("patterns.txt")),
];

/// What is expected, the statement and its parameters.
fn cases(file: &str) -> impl Iterator<Item = [&str; 3]> {
    let lines = file.lines().filter(|line| !line.is_empty() && !line.starts_with('#'));
    lines.map(|line| {
        let mut parts = line.split(" | ");
        [(); 3].map(|()| parts.next().unwrap_or("{}"))
    })
}

fn codes(findings: &[Diagnostic]) -> Vec<String> {
    let mut codes: Vec<_> = findings.iter().map(|finding| finding.code().to_owned()).collect();
    codes.retain(|_| findings.iter().all(|finding| finding.help().is_some()));
    codes
}

/// The codes of the warnings, each once, and the rows as they are written.
fn run(query: &CompiledQuery, params: &Params, options: &RunOptions) -> Result<(Vec<String>, Vec<Value>)> {
    let mut text = Vec::new();
    let mut writer = ResultWriter::new(&mut text, Format::Json, query);
    writer.write(CANALS.run_with(query, params, options)?)?;
    let mut warnings = codes(writer.warnings());
    warnings.dedup();
    writer.finish()?;
    let written: Vec<Value> = serde_json::from_slice(&text).unwrap();
    let as_values = CANALS.run_with(query, params, options)?.map(|row| Ok(json!(row?)));
    assert_eq!(as_values.collect::<Result<Vec<_>>>()?, written);
    Ok((warnings, written))
}

/// By cost, with no rewrite and with all, and from its plan file if it has one.
fn check(language: Language, [expected, text, params]: [&str; 3]) -> std::result::Result<(), String> {
    let (words, rows) = expected.split_at(expected.find('[').unwrap_or(expected.len()));
    let wanted: Vec<_> = words.split_whitespace().filter(|&word| word != "ordered").collect();
    let params = Params::from_json(params).unwrap();
    let query = match compile(&CANALS, language, text).and_then(|query| query.check(&params).map(|()| query))
    {
        Ok(query) if !rows.is_empty() => query,
        Ok(_) => return Err("it is accepted".into()),
        Err(error) if rows.is_empty() && codes(error.diagnostics().unwrap()) == wanted => return Ok(()),
        Err(error) => return Err(error.to_string()),
    };
    let arranged = |rows| if words.starts_with("ordered") { rows } else { sorted(rows) };
    let rows = arranged(serde_json::from_str(rows).unwrap());
    let loaded = query.to_plan_file().ok().map(|file| CompiledQuery::from_plan_file(&file).unwrap());
    assert!(loaded.as_ref().is_none_or(|loaded| loaded.to_string() == query.to_string()), "{text}");
    for (switch, batch_size) in [(Switch::ByCost, 2048), (Switch::Off, 2), (Switch::Forced, 1)] {
        let start = RunOptions::new().batch_size(batch_size);
        let options = RunOptions::rewrites().into_iter().fold(start, |all, name| all.rewrite(name, switch));
        for query in loaded.iter().chain([&query]) {
            let (warnings, found) = run(query, &params, &options).map_err(|error| error.to_string())?;
            if warnings != wanted || arranged(found.clone()) != rows {
                return Err(format!(
                    "with rewrites {switch:?}: {} {}",
                    warnings.join(" "),
                    Value::from(found)
                ));
            }
        }
    }
    Ok(())
}

#[test]
fn each_line_holds() {
    let all = FILES.into_iter().flat_map(|(language, file)| cases(file).map(move |case| (language, case)));
    let failure = |(language, case): (_, [&str; 3])| {
        Some(format!("{}\nexpected: {}\n   found: {}", case[1], case[0], check(language, case).err()?))
    };
    let failures: Vec<_> = all.filter_map(failure).collect();
    assert!(failures.is_empty(), "{}", failures.join("\n\n"));
}

#[test]
fn a_damaged_statement_is_refused_or_has_a_valid_plan_that_runs() {
    for (language, file) in FILES {
        let seeds: Vec<_> = cases(file).map(|[_, text, _]| text).collect();
        survive(&seeds, 3000, |text, _| {
            let query = compile(&CANALS, language, text)?;
            if query.parameters().is_empty() {
                let loaded = CompiledQuery::from_plan_file(&query.to_plan_file()?);
                let options =
                    RunOptions::new().timeout(std::time::Duration::from_millis(50)).max_memory(1 << 24);
                let outcome = loaded.and_then(|loaded| run(&loaded, &Params::new(), &options));
                assert!(
                    outcome.as_ref().err().is_none_or(|error| error.diagnostics().is_none()),
                    "{text}: {outcome:?}"
                );
            }
            Ok(query)
        });
    }
}

#[test]
fn errors_and_warnings_point_at_their_cause() {
    let error =
        compile(&CANALS, Language::Traversal, "FOR v IN ANY 'Lock/A' canals\nRETURN lenght(v)").unwrap_err();
    let query =
        compile(&CANALS, Language::Traversal, "FOR v IN ANY 'Lock/A' canal\nRETURN [1, v.rise / 0]").unwrap();
    let mut rows = CANALS.run(&query, &Params::new()).unwrap();
    assert_eq!(rows.by_ref().count(), 3);
    let pattern =
        compile(&CANALS, Language::Pattern, "n(as a)\n.e({@canal.kn > 1}).n() return b").unwrap_err();
    let findings = [error.diagnostics().unwrap(), &rows.warnings(), pattern.diagnostics().unwrap()]
        .map(|it| it.to_vec());
    let places: Vec<_> = findings.iter().flatten().map(|it| it.line().zip(it.column()).unwrap()).collect();
    assert_eq!(places, [(1, 23), (2, 8), (2, 12), (2, 12), (2, 32)]);
    assert_eq!(findings[0][0].help(), Some("did you mean `canal`?"));
    assert_eq!(findings[0][1].help(), Some("did you mean `LENGTH`?"));
}

#[test]
fn a_pattern_types_its_outputs() {
    let text =
        "n(as a).e(as t).n() return a, a.code, a.rise, t.dug, !a as flag, count(t) as n, max(a.fee) as fee";
    let query = compile(&CANALS, Language::Pattern, text).unwrap();
    let types: Vec<_> = query.outputs().iter().map(|output| output.value_type().to_string()).collect();
    assert_eq!(types, ["JSON", "String", "JSON", "Date", "Boolean", "Int!", "Decimal"]);
}

#[test]
fn a_plan_is_refused_where_the_schema_would_change_its_meaning() {
    let more_edges = "extend type Boat { out_tows: [Boat] }";
    for (language, text, addition, fits) in [
        (Language::Pattern, "n().e().n()", more_edges, false),
        (Language::Pattern, "n().e({@canal}).n()", more_edges, true),
        (Language::Traversal, "FOR v IN ANY 'Lock/A' canal RETURN v.depth", more_edges, true),
        (
            Language::Traversal,
            "FOR v IN ANY 'Lock/A' canal RETURN v.depth",
            "extend type Lock { depth: Int }",
            false,
        ),
        (
            Language::Traversal,
            "FOR v IN ANY 'Lock/A' canal RETURN v.code",
            "extend type Boat { code: Date }",
            false,
        ),
    ] {
        let file = compile(&CANALS, language, text).unwrap().to_plan_file().unwrap();
        let schema =
            graphfold::Schema::parse(&[include_str!("canals/schema.graphql"), addition].concat()).unwrap();
        let read = graphfold::Compiler::new(&schema).language(Language::Plan).compile(&file);
        assert_eq!(read.is_ok(), fits, "{text} with {addition}");
    }
}

#[test]
fn sql_and_late_names_are_refused_ahead_of_time() {
    let code = |error: graphfold::Error| codes(error.diagnostics().unwrap());
    let query = compile(&CANALS, Language::Pattern, "find().nodes()").unwrap();
    assert_eq!(code(query.to_sql(graphfold::SqlTarget::Postgres).unwrap_err()), ["unsupported-by-engine"]);
    let late = compile(&CANALS, Language::Traversal, "FOR v IN ANY 'Lock/A' @@way RETURN v.code").unwrap();
    assert_eq!(code(late.to_plan_file().unwrap_err()), ["name-parameter"]);
    let counts = ["canal", "ferry", "canal"]
        .map(|way| CANALS.run(&late, &Params::new().with("@way", way)).unwrap().count());
    assert_eq!(counts, [3, 1, 3]);
}
