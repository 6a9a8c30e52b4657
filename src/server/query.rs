//! The routes that run a query, and the two forms of their answer: one JSON object, or JSON Lines.

use std::sync::Arc;
use std::time::Instant;

use axum::extract::rejection::PathRejection;
use axum::extract::{Path, State};
use axum::http::StatusCode;
use graphfold::{CompiledQuery, Diagnostic, Error, Format, Output, QueryType, ResultWriter};
use serde_json::json;

use super::App;
use super::outlet::{Outlet, answer};
use super::problem::{Answer, Problem, as_json};
use super::submission::{Source, Submission, parsing};
use crate::notation::Notation;

pub(super) async fn submitted(State(app): State<Arc<App>>, submission: Submission) -> Answer {
    let source = submission.fields.source(&app, &["summary"])?;
    if source.notation == Some(Notation::Native) {
        return native(app, &source, submission).await;
    }
    answer(app, submission.link.clone(), move |app, outlet| {
        rows(app, &app.compile(source)?, &submission, outlet)
    })
    .await
}

pub(super) async fn stored(
    State(app): State<Arc<App>>,
    name: Result<Path<String>, PathRejection>,
    submission: Submission,
) -> Answer {
    let query =
        name.ok().and_then(|Path(name)| app.settings.stored.get(&name).cloned()).ok_or_else(|| {
            Problem::new(StatusCode::NOT_FOUND, "unknown-query", "no stored query has this name")
                .with_help("GET /queries lists them")
        })?;
    submission.fields.allow(&["params", "summary"])?;
    answer(app, submission.link.clone(), move |app, outlet| rows(app, &query, &submission, outlet)).await
}

fn rows(app: &App, query: &CompiledQuery, submission: &Submission, outlet: &mut Outlet) -> Answer<()> {
    let form = Form::of(submission);
    let rows = app.db.run_with(query, &submission.fields.params()?, &outlet.options())?;
    form.open(outlet, &rows.outputs().iter().map(Output::name).collect::<Vec<_>>())?;
    let format = if form.lines.is_some() { Format::JsonLines } else { Format::Json };
    let mut writer = ResultWriter::new(&mut *outlet, format, query);
    let written = writer.write(rows);
    let warnings = [&query.warnings()[..], writer.warnings()].concat();
    match written.and_then(|count| writer.finish().map(|_| count)) {
        Ok(count) => form.close(app, outlet, count, &warnings),
        Err(_) if outlet.has_failed() => Err(Outlet::stopped()),
        Err(error) => Err(error.into()),
    }
}

/// One transaction, with a row for each of its queries.
async fn native(app: Arc<App>, source: &Source, submission: Submission) -> Answer {
    if submission.fields.has_params() {
        return Err(Problem::bad_request("a native query takes no parameters"));
    }
    let queries = parsing(source.text.as_bytes(), |json| QueryType::read_json(json, "the query"))?;
    let turn = match (queries.iter().any(QueryType::is_mutable), app.settings.allows_writes) {
        (false, _) => None,
        (true, true) => Some(app.slots.turn_to_write().await?),
        (true, false) => {
            let problem = Problem::new(StatusCode::FORBIDDEN, "read-only", "this server does not write");
            return Err(problem.with_help("start it with --allow-writes"));
        }
    };
    answer(app, submission.link.clone(), move |app, outlet| {
        let form = Form::of(&submission);
        let results = app.db.clone().exec_all_with(&queries, &outlet.options()).map_err(Error::from)?;
        if let Some(turn) = turn {
            drop(turn);
            // The answer must not turn into a failure now that the writes are durable.
            outlet.lift_size_limit();
        }
        form.open(outlet, &["result", "elements"])?;
        if form.lines.is_some() {
            results.iter().try_for_each(|row| outlet.put_json(row).and_then(|()| outlet.put("\n")))?;
        } else {
            outlet.put_json(&results)?;
        }
        form.close(app, outlet, results.len() as u64, &[])
    })
    .await
}

/// What stands around the rows.
struct Form {
    lines: Option<&'static str>,
    /// When the run began, if a summary is wanted.
    start: Option<Instant>,
}

impl Form {
    fn of(submission: &Submission) -> Self {
        Self { lines: submission.lines, start: (submission.fields.summary == Some(true)).then(Instant::now) }
    }

    fn open(&self, outlet: &mut Outlet, columns: &[&str]) -> Answer<()> {
        let Some(media_type) = self.lines else {
            return outlet.put(&format!("{{\"columns\":{},\"rows\":", json!(columns)));
        };
        outlet.stream(media_type);
        Ok(())
    }

    fn close(&self, app: &App, outlet: &mut Outlet, rows: u64, warnings: &[Diagnostic]) -> Answer<()> {
        app.metrics.rows.inc_by(rows);
        let summary = self.start.map(|start| {
            let milliseconds = start.elapsed().as_micros() as f64 / 1000.0;
            json!({ "rows": rows, "milliseconds": milliseconds, "warnings": as_json(warnings) })
        });
        if self.lines.is_some() {
            return summary.map_or(Ok(()), |summary| outlet.put(&format!("{{\"summary\":{summary}}}\n")));
        }
        let members = [("warnings", (!warnings.is_empty()).then(|| as_json(warnings))), ("summary", summary)];
        for (name, value) in members.into_iter().filter_map(|(name, value)| Some((name, value?))) {
            outlet.put(&format!(",\"{name}\":{value}"))?;
        }
        outlet.put("}\n")
    }
}
