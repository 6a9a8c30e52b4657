//! A released plan file gives its recorded rows on the released database, and so does its source compiled today.

use std::collections::BTreeMap;

use graphfold::{CompiledQuery, Compiler, Db, Format, Language, Params, ResultWriter, SqlTarget};
use serde::Deserialize;

use super::expected::Expected;
use super::{Outcome, RELEASES, Report, same};

#[derive(Deserialize)]
struct Query {
    /// A file name, whose ending gives the language.
    name: String,
    database: String,
    text: String,
    params: String,
    /// The engines for which the release could write it as SQL.
    sql: Vec<Engine>,
    rows: Expected,
}

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Engine {
    Postgres,
    Spark,
}

/// What a caller relies on besides the rows. It is read from the plan file's text, without the library.
#[derive(Debug, Deserialize, PartialEq)]
struct Signature {
    parameters: Vec<Typed>,
    outputs: Vec<Typed>,
}

#[derive(Debug, Deserialize, PartialEq)]
struct Typed {
    name: String,
    r#type: String,
}

impl Signature {
    fn of(query: &CompiledQuery) -> Self {
        let typed = |name: &str, ty: &dyn ToString| Typed { name: name.into(), r#type: ty.to_string() };
        Self {
            parameters: query.parameters().iter().map(|it| typed(it.name(), it.value_type())).collect(),
            outputs: query.outputs().iter().map(|it| typed(it.name(), it.value_type())).collect(),
        }
    }
}

struct Case<'a> {
    query: &'a Query,
    plan_file: &'a str,
    db: &'a Db,
}

impl Case<'_> {
    fn compile(&self, language: Language, text: &str) -> graphfold::Result<CompiledQuery> {
        Compiler::new(&self.db.schema()).language(language).compile(text)
    }

    fn compile_source(&self) -> graphfold::Result<CompiledQuery> {
        self.compile(Language::of_path(&self.query.name).unwrap(), &self.query.text)
    }

    fn answers_as_recorded(&self, compiled: &CompiledQuery) -> Outcome {
        same("the signature", &serde_json::from_str(self.plan_file)?, &Signature::of(compiled))?;
        let mut writer = ResultWriter::new(Vec::new(), Format::JsonLines, compiled);
        writer.write(self.db.run(compiled, &Params::from_json(&self.query.params)?)?)?;
        self.query.rows.check(&writer.finish()?)
    }

    fn gives_sql(&self, compiled: &CompiledQuery) -> Outcome {
        for engine in &self.query.sql {
            compiled.to_sql(match engine {
                Engine::Postgres => SqlTarget::Postgres,
                Engine::Spark => SqlTarget::Spark,
            })?;
        }
        Ok(())
    }
}

#[track_caller]
fn replay(check: impl Fn(&Case) -> Outcome) {
    let mut report = Report::default();
    for release in RELEASES.iter() {
        let folder = release.unpack();
        let plan_files: BTreeMap<String, String> = release.recorded("plans.json.gz");
        let mut databases = BTreeMap::new();
        for query in release.recorded::<Vec<Query>>("queries.json") {
            let open = || Db::open(folder.path().join(format!("{}.gf", query.database))).unwrap();
            let db = databases.entry(query.database.clone()).or_insert_with(open);
            report.add(
                release,
                &query.name,
                check(&Case { query: &query, plan_file: &plan_files[&query.name], db }),
            );
        }
    }
    report.assert_clean();
}

#[test]
fn a_released_plan_file_answers_as_recorded() {
    replay(|case| case.answers_as_recorded(&CompiledQuery::from_plan_file(case.plan_file)?));
}

#[test]
fn a_released_plan_file_can_be_written_again() {
    replay(|case| {
        let rewritten = CompiledQuery::from_plan_file(case.plan_file)?.to_plan_file()?;
        case.answers_as_recorded(&CompiledQuery::from_plan_file(&rewritten)?)
    });
}

#[test]
fn its_source_compiled_today_answers_as_recorded() {
    replay(|case| {
        let compiled = case.compile_source()?;
        case.answers_as_recorded(&compiled)?;
        case.answers_as_recorded(&CompiledQuery::from_plan_file(&compiled.to_plan_file()?)?)
            .map_err(|fault| format!("through today's plan file, {fault}").into())
    });
}

#[test]
fn the_plan_file_and_its_source_still_give_sql() {
    replay(|case| {
        case.gives_sql(&case.compile(Language::Plan, case.plan_file)?)?;
        case.gives_sql(&case.compile_source()?).map_err(|fault| format!("from the source, {fault}").into())
    });
}
