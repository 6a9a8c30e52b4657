//! Each constraint and each rule, as a line of a case file.

use graphfold::testing::TuneRun;
use graphfold::{
    CompiledQuery, Compiler, Constraint, Language, Params, Result, RunOptions, Schema, SqlTarget,
};
use serde_json::Value;

use super::{SHOP, SHOP_DATA, SHOP_SDL, ask, code, items, keys, load, respond};

/// What is expected, the query, and its parameters.
fn cases(file: &str) -> impl Iterator<Item = (&str, String, Params)> {
    file.lines().filter(|line| !line.is_empty() && !line.starts_with('#')).map(|line| {
        let parts: Vec<_> = line.split(" | ").collect();
        let text = parts[1].replace("$EUR", "priceInCurrency('EUR'), priceInPriceLists('club', 'shop')");
        let text = if text.starts_with("query") { text } else { format!("query(collection('Tea'), {text})") };
        (parts[0], text, Params::from_json(parts.get(2).unwrap_or(&"{}")).unwrap())
    })
}

fn compile(text: &str) -> Result<CompiledQuery> {
    Compiler::new(&SHOP.schema()).language(Language::Catalog).compile(text)
}

/// The short form that `answers.txt` explains.
fn brief(value: &Value) -> String {
    let all = |list: &Value| items(list).iter().map(brief).collect::<Vec<_>>().join(" ");
    let part =
        |sign: &str, name: &str| value.get(name).map(|it| format!("{sign}{}", brief(it))).unwrap_or_default();
    let star = if value["requested"] == true { "*" } else { "" };
    match value {
        Value::String(text) => text.clone(),
        Value::Array(_) => format!("[{}]", all(value)),
        _ if value.get("occurrences").is_some() => part("", "threshold") + &part(":", "occurrences") + star,
        _ if value.get("facets").is_some() => part("", "group") + &part(":", "count") + &part("", "facets"),
        _ if value.get("count").is_some() => {
            let impact = value.get("impact").map(|it| format!(">{}", it["matchCount"])).unwrap_or_default();
            part("", "entity") + &part(":", "count") + star + &impact
        }
        _ if value.get("children").is_some() => {
            let counts = part(":", "queriedEntityCount") + &part("/", "childrenCount");
            part("", "entity") + &counts + star + &part("", "children").replace("[]", "")
        }
        Value::Object(members) => {
            let rest = members.iter().filter(|(name, _)| !["type", "primaryKey"].contains(&name.as_str()));
            let rest: Vec<_> = rest.map(|(name, it)| format!("{name}={}", brief(it))).collect();
            match (part("", "primaryKey"), &rest[..]) {
                (key, []) if !key.is_empty() => key,
                (_, [only]) if only.starts_with("entity=") => part("", "entity"),
                (key, _) => format!("{key}{{{}}}", rest.join(" ")),
            }
        }
        _ => value.to_string(),
    }
}

fn summary(response: &Value) -> String {
    let page = response.get("recordPage").unwrap_or(&response["recordStrip"]);
    let shown = if page["pageSize"] == 20 || page["pageSize"] == 0 { &page["data"] } else { page };
    brief(shown)
        + &response.get("extraResults").map(|extras| format!(" {}", brief(extras))).unwrap_or_default()
}

/// From the text, and from the plan file on a database of tiny chunks.
#[test]
fn answers() {
    let (chunked, mut failures) = (load(SHOP_SDL, SHOP_DATA, 2), Vec::new());
    for (expected, text, params) in cases(include_str!("answers.txt")) {
        let answer = || {
            let query = compile(&text)?;
            let response = respond(&SHOP, &query, &params, &RunOptions::new())?;
            let stored =
                query.to_plan_file().map_or(query, |file| CompiledQuery::from_plan_file(&file).unwrap());
            assert_eq!(
                respond(&chunked, &stored, &params, &RunOptions::new().batch_size(2))?,
                response,
                "{text}"
            );
            SHOP.explain(&stored, &params, &RunOptions::new()).map(|_| summary(&response))
        };
        let found = answer().unwrap_or_else(|error| error.to_string());
        failures
            .extend((found != expected).then(|| format!("{text}\nexpected: {expected}\n   found: {found}")));
    }
    assert!(failures.is_empty(), "{}", failures.join("\n\n"));
}

/// Each refusal has its code, points at the text that is given after the code, and has help.
#[test]
fn refusals() {
    let mut failures = Vec::new();
    for (expected, text, params) in cases(include_str!("refusals.txt")) {
        let result = compile(&text).and_then(|query| respond(&SHOP, &query, &params, &RunOptions::new()));
        let (wanted, place) = expected.split_once(' ').unwrap();
        let is_it = match result.as_ref().err().and_then(|error| Some(&**error.diagnostics()?)) {
            Some([only]) => {
                only.code() == wanted
                    && only.help().is_some()
                    && only.column().is_some_and(|at| text[at - 1..].starts_with(place))
            }
            _ => false,
        };
        failures.extend((!is_it).then(|| format!("{text}\nexpected: {expected}\n   found: {result:?}")));
    }
    assert!(failures.is_empty(), "{}", failures.join("\n\n"));
}

#[test]
fn edited_plan_files_cause_no_panic() {
    let rich = cases(include_str!("answers.txt")).filter(|(_, text, _)| text.len() > 200);
    let compiled = rich.map(|(_, text, params)| (compile(&text).unwrap(), params));
    crate::ahead::mutation::edit_plans(&SHOP, compiled.filter(|(query, _)| query.to_plan_file().is_ok()));
}

/// Pieces of the cases are swapped between them, which reaches the lowering far more often than random bytes do.
#[test]
fn edited_texts_cause_no_panic() {
    let pieces = |text: String| text.split_inclusive(['(', ',', ')']).map(str::to_owned).collect::<Vec<_>>();
    let all: Vec<_> =
        cases(include_str!("answers.txt")).map(|(_, text, params)| (pieces(text), params)).collect();
    let (mut rng, mut ran) = (fastrand::Rng::with_seed(1), 0);
    for _ in 0..2000 {
        let ((mut text, params), (donor, _)) = (rng.choice(&all).unwrap().clone(), rng.choice(&all).unwrap());
        let at = rng.usize(1..text.len());
        let alike: Vec<_> = donor.iter().filter(|it| it.ends_with(&text[at][text[at].len() - 1..])).collect();
        text[at] = rng.choice(alike).cloned().unwrap_or_default();
        let text = text.concat();
        match compile(&text).and_then(|query| respond(&SHOP, &query, &params, &RunOptions::new())) {
            Ok(_) => ran += 1,
            Err(error) => {
                assert!(error.diagnostics().unwrap().iter().all(|it| it.help().is_some()), "{error}");
            }
        }
    }
    assert!(ran > 100, "only {ran} mutants ran");
}

#[test]
fn one_run_reports_each_mistake() {
    let text = "query(collection('Tea'), filterBy(attributeEquals('gram', 1), attributeEquals('grams', 'x')),
        orderBy(attributeNatural('notes')), require(page(0, 1), entityFetch(hierarchyContent())))";
    let error = compile(text).unwrap_err();
    let codes: Vec<_> = error.diagnostics().unwrap().iter().map(graphfold::Diagnostic::code).collect();
    assert_eq!(
        codes,
        ["unknown-field", "type-mismatch", "type-mismatch", "type-mismatch", "missing-directive"]
    );
    assert!(error.to_string().contains("did you mean `grams`?"));
}

#[test]
fn a_refusal_names_its_cause() {
    let causes = "
names no collection | query( )
is malformed | filterBy(attributeEquals('harvested', 2024-02-03T08:00))
cannot take an object | filterBy(attributeEquals('code', ?)) | [{}]
is a range of Int | require(attributeHistogram(2, 'water'))
put it first | require(hierarchyOfReference('shelf', fromRoot('a', statistics(CHILDREN_COUNT, COMPLETE_FILTER))))";
    for (cause, text, params) in cases(causes) {
        let result =
            SHOP.compile(&text).and_then(|query| respond(&SHOP, &query, &params, &RunOptions::new()));
        let message = result.unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
    let listed = Schema::parse(&SHOP_SDL.replace("est: Int", "est: [Int]")).unwrap();
    let error = Compiler::new(&listed)
        .compile("query(collection('Tea'), orderBy(attributeNatural('water')))")
        .unwrap_err();
    assert!(error.to_string().contains("is a list of ranges of Int"), "{error}");
}

#[test]
fn typed_text_is_read_as_each_use_needs_it() {
    let text = "query(collection('Tea'), filterBy(attributeInSet('code', @codes), attributeGreaterThan('grams', @least),
        not(attributeEquals('water', @water))), require(page(1, @size)))";
    let query = compile(text).unwrap();
    let types: Vec<_> = query.parameters().iter().map(|it| it.value_type().to_string()).collect();
    assert_eq!(types, ["[String!]!", "Int!", "JSON!", "Int!"]);
    for (codes, water, expected) in
        [("dew;ember;jade;007", "[85,]", [1]), (r#"["ember", "dew"]"#, "[60,70]", [3])]
    {
        let given = [("codes", codes), ("least", "30.5"), ("water", water), ("size", "5")];
        let params =
            given.into_iter().fold(Params::new(), |params, (name, text)| params.with_text(name, text));
        assert_eq!(keys(&respond(&SHOP, &query, &params, &RunOptions::new()).unwrap()), expected);
    }
}

#[test]
fn a_name_from_a_parameter_is_looked_up_for_each_run_and_cannot_be_stored() {
    let query =
        compile("query(collection('Tea'), orderBy(attributeNatural(@by, @way)), require(page(1, 1)))")
            .unwrap();
    for (by, way, first) in [("grams", "ASC", 2), ("grams", "DESC", 4), ("harvested", "ASC", 6)] {
        let params = Params::new().with("by", by).with("way", way);
        assert_eq!(keys(&respond(&SHOP, &query, &params, &RunOptions::new()).unwrap()), [first]);
    }
    assert_eq!(code(query.to_plan_file()), "name-parameter");
    assert_eq!(code(compile("query(collection(?), filterBy(atributeIsNull('x')))")), "unknown-constraint");
    assert_eq!(
        code(compile("query(collection('Tea'))").unwrap().to_sql(SqlTarget::Postgres)),
        "unsupported-by-engine"
    );
}

#[test]
fn a_built_tree_keeps_values_as_values() {
    let run = |filter: Constraint| {
        let parts = [Constraint::new("collection").value("Tea"), Constraint::new("filterBy").child(filter)];
        let query =
            Compiler::new(&SHOP.schema()).compile_constraint(&Constraint::new("query").children(parts))?;
        respond(&SHOP, &query, &Params::new(), &RunOptions::new()).map(|response| keys(&response))
    };
    let on = |name, attribute: &str| Constraint::new(name).value(attribute);
    assert_eq!(
        run(on("attributeInSet", "code").values(["dew", "x\", \"jade", "x', 'jade\n\\"])).unwrap(),
        [1]
    );
    assert_eq!(run(on("attributeEquals", "water").range(Some(85), None)).unwrap(), [3]);
    assert_eq!(run(on("attributeBetween", "strength").value(1e-30).value(1.5)).unwrap(), [1]);
    assert_eq!(
        run(on("attributeEquals", "harvested").value("2016-04-01".parse::<graphfold::Date>().unwrap()))
            .unwrap(),
        [6]
    );
    assert_eq!(run(on("attributeEquals", "organic").value(false)).unwrap(), [3, 4]);
    assert_eq!(run(on("attributeIs", "grams").word("NULL")).unwrap(), [8]);
    assert_eq!(code(run(Constraint::new("or(), and"))), "syntax");
    assert_eq!(code(run(on("attributeInSet", "leaf").word("GREEN, BLACK"))), "type-mismatch");
    assert_eq!(code(run(on("attributeEquals", "strength").value(f64::NAN))), "syntax");
}

#[test]
fn a_shuffle_repeats_only_with_its_seed() {
    let order = |by: &str| keys(&ask(&SHOP, &format!("query(collection('Price'), orderBy({by}))")));
    assert_eq!(order("randomWithSeed(-4)"), order("randomWithSeed(-4)"));
    assert_ne!(order("randomWithSeed(-4)"), order("randomWithSeed(5)"));
    let (mut first, second) = (order("random()"), order("random()"));
    assert_ne!(first, second);
    first.sort_unstable();
    assert_eq!(first, order(""));
}

#[test]
fn telemetry_adds_nested_steps_and_changes_nothing_else() {
    fn check(step: &Value) {
        let span = |step: &Value| {
            step["start"].as_u64().zip(step["spentTime"].as_u64()).map(|(at, spent)| (at, at + spent))
        };
        for inner in items(&step["steps"]) {
            let (outer, inner_span) = (span(step).unwrap(), span(inner).unwrap());
            assert!(outer.0 <= inner_span.0 && inner_span.1 <= outer.1 && inner["arguments"].is_array());
            check(inner);
        }
    }
    let text = |more| {
        format!("query(collection('Tea'), filterBy(attributeIsNull('leaf')), require(facetSummary(){more}))")
    };
    let mut response = ask(&SHOP, &text(", queryTelemetry()"));
    let root = response["extraResults"].as_object_mut().unwrap().remove("queryTelemetry").unwrap();
    assert_eq!(response, ask(&SHOP, &text("")));
    let operations: Vec<_> =
        [&root].into_iter().chain(items(&root["steps"])).map(|it| &it["operation"]).collect();
    assert_eq!(operations, ["OVERALL", "PLANNING", "EXECUTION"]);
    check(&root);
}

/// The file was written by the first release that had listings, and is never written again.
#[test]
fn the_first_stored_listing_still_runs() {
    let stored =
        CompiledQuery::from_plan_file(include_str!("../../fixtures/plans/listing-1.plan.json")).unwrap();
    let params = Params::new().with("shelf", "green").with("gardens", 1);
    assert_eq!(
        summary(&respond(&SHOP, &stored, &params, &RunOptions::new()).unwrap()),
        "{data=[1{attributes={code=dew}} 2{attributes={code=jade}}] lastPageNumber=1 pageNumber=1 pageSize=2 \
         totalRecordCount=2} {facetSummary={garden=[null:3[1:2* 2:1>3]]} hierarchyOfReference={shelf={below=[2:3*[4:2 5:1]]}} \
         priceHistogram={buckets=[10.8:1* 17.4:1*] max=24 min=10.8 overallCount=2}}"
    );
}
