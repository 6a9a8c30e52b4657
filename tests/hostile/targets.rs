//! What is done with an input, for each reader. The fuzzer shares this file.
//!
//! A target may refuse its input or run out of a budget. It panics on anything else that goes wrong.

use std::fmt::{Debug, Display};
use std::str::FromStr;
use std::time::Duration;

use graphfold::testing::{Switch, TuneRun};
use graphfold::{
    CompiledQuery, Compiler, Date, DateTime, Db, Decimal, Dialect, Error, ErrorKind, Format, Import,
    Language, Params, QueryType, Result, ResultWriter, RunOptions, ScalarType, Schema, SqlTarget, Timestamp,
};

use super::graphs::{AWKWARD, CANALS, LIBRARY, SAMPLE, SHOP, canals};
use super::seeds;

pub(crate) struct Target {
    pub(crate) name: &'static str,
    pub(crate) seeds: fn() -> Vec<String>,
    read: fn(&[u8]) -> Result<()>,
}

pub(crate) const TARGETS: [Target; 14] = [
    Target { name: "directive", seeds: seeds::directive, read: |it| directive(&SAMPLE, &text(it)) },
    Target { name: "types", seeds: seeds::types, read: |it| directive(&AWKWARD, &text(it)) },
    Target { name: "dialects", seeds: seeds::dialects, read: |it| directive(&LIBRARY, &text(it)) },
    Target { name: "where", seeds: seeds::braces, read: |it| braces(&text(it)) },
    Target {
        name: "traversal",
        seeds: seeds::traversal,
        read: |it| statement(&CANALS, Language::Traversal, &text(it)),
    },
    Target {
        name: "pattern",
        seeds: seeds::pattern,
        read: |it| statement(&CANALS, Language::Pattern, &text(it)),
    },
    Target {
        name: "catalog",
        seeds: seeds::catalog,
        read: |it| statement(&SHOP, Language::Catalog, &text(it)),
    },
    Target { name: "plan", seeds: seeds::plans, read: |it| plan(&text(it)) },
    Target { name: "native", seeds: seeds::native, read: native },
    Target { name: "schema", seeds: seeds::schemas, read: |it| schema(&text(it)) },
    Target { name: "csv", seeds: seeds::csv, read: |it| data("Order.csv", it) },
    Target {
        name: "json",
        seeds: seeds::json,
        read: |it| data(["Order.jsonl", "Order.json"][it.len() % 2], it),
    },
    Target { name: "value", seeds: seeds::values, read: |it| value(&text(it)) },
    Target { name: "fulltext", seeds: seeds::searches, read: |it| search(&text(it)) },
];

impl Target {
    pub(crate) fn accepts(&self, input: &[u8]) -> bool {
        (self.read)(input).inspect_err(check_is_fair).is_ok()
    }
}

fn check_is_fair(error: &Error) {
    use ErrorKind::{OutOfMemory, Overflow, Refused, Timeout};
    let report = error.to_string();
    let is_ours = error.diagnostics().is_some_and(|all| all.iter().any(|it| it.code() == "internal-error"));
    assert!(matches!(error.kind(), Refused | Timeout | OutOfMemory | Overflow) && !is_ours, "{report}");
}

fn text(input: &[u8]) -> std::borrow::Cow<'_, str> {
    String::from_utf8_lossy(input)
}

fn limits() -> RunOptions {
    RunOptions::new().timeout(Duration::from_millis(50)).max_memory(1 << 24).threads(1)
}

/// A query, and after ` | ` its parameters.
pub(crate) fn split(case: &str) -> (&str, &str) {
    case.rsplit_once(" | ").unwrap_or((case, "{}"))
}

fn directive(db: &Db, case: &str) -> Result<()> {
    let compiler = Compiler::new(&db.schema());
    for dialect in [Dialect::Classic, Dialect::Trustfall] {
        let _ = compiler.clone().dialect(dialect).compile(split(case).0).inspect_err(check_is_fair);
    }
    query(db, &compiler, case).or_else(|_| query(db, &compiler.dialect(Dialect::Relaxed), case))
}

fn braces(expression: &str) -> Result<()> {
    let quoted = serde_json::Value::from(format!("{{{expression}}}"));
    let scope = format!("Lock @where(expr: {quoted}) {{ code @output }}");
    let walk = format!("Lock {{ out_canal @recurse(depth: 3, step: {quoted}) {{ code @output }} }}");
    let [scope, walk] = [scope, walk].map(|it| format!("query @relaxed {{ {it} }} | {{}}"));
    statement(&CANALS, Language::Directive, &scope).or(statement(&CANALS, Language::Directive, &walk))
}

fn statement(db: &Db, language: Language, case: &str) -> Result<()> {
    query(db, &Compiler::new(&db.schema()).language(language), case)
}

fn query(db: &Db, compiler: &Compiler, case: &str) -> Result<()> {
    let (text, params) = split(case);
    assert!(compiler.complete(text, text.len() * 2 / 3).iter().all(|it| text.is_char_boundary(it.start)));
    let query = compiler.compile(text)?;
    drop(query.warnings().to_string());
    if let Ok(file) = query.to_plan_file() {
        CompiledQuery::from_plan_file(&file).unwrap_or_else(|error| panic!("{error}\n{file}"));
    }
    exercise(db, &query, &Params::from_json(params)?)
}

fn plan(file: &str) -> Result<()> {
    let query = CompiledQuery::from_plan_file(file)?;
    CompiledQuery::from_plan_file(&query.to_plan_file()?).unwrap();
    let fits = |db: &&&super::graphs::Graph| {
        db.explain(&query, &stand_ins(&query), &limits()).inspect_err(check_is_fair).is_ok()
    };
    exercise([&SAMPLE, &CANALS, &SHOP].iter().find(fits).unwrap_or(&&AWKWARD), &query, &Params::new())
}

/// A value for each parameter, which most types take.
fn stand_ins(query: &CompiledQuery) -> Params {
    query.parameters().iter().fold(Params::new(), |params, parameter| {
        let text = match parameter.value_type().scalar() {
            ScalarType::Date | ScalarType::DateTime => "2020-02-29",
            ScalarType::Timestamp => "2020-02-29T00:00:00Z",
            ScalarType::Boolean => "true",
            _ => "2",
        };
        params.with_text(parameter.name(), text)
    })
}

/// Shows a query in every form, and runs it with no rewrite, with all, and by cost.
fn exercise(db: &Db, query: &CompiledQuery, given: &Params) -> Result<()> {
    let params = stand_ins(query).with_all(given);
    drop((query.to_string(), query.explain().to_dot(), params.to_string()));
    for target in [SqlTarget::Postgres, SqlTarget::Spark] {
        let _ = query.to_sql(target).inspect_err(check_is_fair);
    }
    for (switch, format) in [(Switch::Off, Format::Csv), (Switch::Forced, Format::Json)] {
        let start = limits().batch_size(3);
        let options = RunOptions::rewrites().into_iter().fold(start, |all, name| all.rewrite(name, switch));
        ResultWriter::new(std::io::sink(), format, query).write(db.run_with(query, &params, &options)?)?;
    }
    drop(db.analyze(query, &params, &limits())?.to_string());
    db.run_with(query, &params, &limits())?.take(100).try_for_each(|row| row.map(drop))
}

fn native(input: &[u8]) -> Result<()> {
    let (queries, mut db) = (QueryType::read_json(input, "input")?, canals());
    let outcome = db.exec_all_with(&queries, &limits().max_memory(1 << 20));
    db.verify().unwrap();
    serde_json::to_string(&outcome?).unwrap();
    Ok(())
}

fn schema(sdl: &str) -> Result<()> {
    let schema = Schema::parse(sdl)?;
    let printed = schema.to_sdl();
    assert_eq!(Schema::parse(&printed).unwrap_or_else(|error| panic!("{error}")).to_sdl(), printed);
    let _ = directive(&Db::in_memory(&schema)?, "{ A { a @output next @recurse(depth: 2) } }");
    Ok(())
}

fn data(name: &str, input: &[u8]) -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join(name), input).unwrap();
    let files = || Import::new().path(folder.path().join(name));
    let import = |schema: &Schema| -> Result<()> {
        let db = Db::in_memory(schema)?;
        drop(db.import_with(files())?.warnings().to_string());
        db.import_with(files().upsert(true))?;
        db.verify()
    };
    let inferred = Schema::infer(&files()).and_then(|inferred| import(inferred.schema()));
    import(&AWKWARD.schema()).inspect_err(check_is_fair).or(inferred.inspect_err(check_is_fair))
}

/// As text and as JSON, for a parameter of every type.
fn value(text: &str) -> Result<()> {
    fn comes_back<T: FromStr<Err: Display> + Display + Debug + PartialEq>(text: &str) {
        if let Ok(value) = text.parse::<T>().map_err(|error| error.to_string()) {
            assert_eq!(value.to_string().parse().ok(), Some(value));
        }
    }
    static QUERIES: std::sync::LazyLock<Vec<CompiledQuery>> = std::sync::LazyLock::new(|| {
        let properties = "name group xmin price paid day local instant spot extra alias grid route fees";
        let filter = r#"@filter(op: "=", value: ["$p"])"#;
        let compile = |name| AWKWARD.compile(&format!("{{ Order {{ {name} @output {filter} }} }}")).unwrap();
        properties.split(' ').map(compile).collect()
    });
    for check in [comes_back::<Date>, comes_back::<DateTime>, comes_back::<Timestamp>, comes_back::<Decimal>]
    {
        check(text);
    }
    let as_json = Params::from_json(&format!(r#"{{"p": {text}}}"#)).or_else(|_| Params::from_json(text));
    for params in as_json.iter().chain([&Params::new().with_text("p", text)]) {
        for query in &*QUERIES {
            let rows = AWKWARD.run(query, params).and_then(Iterator::collect::<Result<Vec<_>>>);
            let _ = rows.inspect_err(check_is_fair);
        }
    }
    as_json.map(drop)
}

fn search(words: &str) -> Result<()> {
    for operator in ["matches", "regex"] {
        let filter = format!(r#"@filter(op_name: "{operator}", value: ["$words"])"#);
        let score = if operator == "matches" { "_x_score" } else { "name" };
        let query =
            SAMPLE.compile(&format!("query @relaxed {{ Museum {{ {score} @output about {filter} }} }}"));
        exercise(&SAMPLE, &query.unwrap(), &Params::new().with("words", words))?;
    }
    Ok(())
}
