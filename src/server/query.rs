//! The routes that run a query, and the two forms of their answer: one JSON object, or JSON Lines.

use std::sync::Arc;
use std::time::Instant;

use axum::extract::rejection::PathRejection;
use axum::extract::{Path, State};
use axum::http::StatusCode;
use graphfold::{CompiledQuery, Diagnostic, Error, Format, Output, QueryType, ResultWriter};
use serde_json::json;

use super::app::App;
use super::problem::{Answer, Problem, as_json};
use super::response::{ResponseWriter, answer};
use super::submission::{QueryText, Submission, parsing};
use crate::notation::Notation;

pub(super) async fn submitted(State(app): State<Arc<App>>, submission: Submission) -> Answer {
    let source = submission.fields.source(&app, &["summary"])?;
    if source.notation == Some(Notation::Native) {
        return native(app, &source, submission).await;
    }
    answer(app, submission.connection.clone(), move |app, response| {
        rows(app, &app.compile(source)?, &submission, response)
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
    answer(app, submission.connection.clone(), move |app, response| rows(app, &query, &submission, response))
        .await
}

fn rows(
    app: &App,
    query: &CompiledQuery,
    submission: &Submission,
    response: &mut ResponseWriter,
) -> Answer<()> {
    let envelope = Envelope::of(submission);
    let rows = app.db.run_with(query, &submission.fields.params()?, &response.options())?;
    envelope.open(response, &rows.outputs().iter().map(Output::name).collect::<Vec<_>>())?;
    let format = if envelope.lines.is_some() { Format::JsonLines } else { Format::Json };
    let mut writer = ResultWriter::new(&mut *response, format, query);
    let written = writer.write(rows);
    let warnings = [&query.warnings()[..], writer.warnings()].concat();
    match written.and_then(|count| writer.finish().map(|_| count)) {
        Ok(count) => envelope.close(app, response, count, &warnings),
        Err(_) if response.has_failed() => Err(ResponseWriter::stopped()),
        Err(error) => Err(error.into()),
    }
}

/// One transaction, with a row for each of its queries.
async fn native(app: Arc<App>, source: &QueryText, submission: Submission) -> Answer {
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
    answer(app, submission.connection.clone(), move |app, response| {
        let envelope = Envelope::of(&submission);
        let results = app.db.clone().exec_all_with(&queries, &response.options()).map_err(Error::from)?;
        if let Some(turn) = turn {
            drop(turn);
            // The answer must not turn into a failure now that the writes are durable.
            response.lift_size_limit();
        }
        envelope.open(response, &["result", "elements"])?;
        if envelope.lines.is_some() {
            results.iter().try_for_each(|row| response.put_json(row).and_then(|()| response.put("\n")))?;
        } else {
            response.put_json(&results)?;
        }
        envelope.close(app, response, results.len() as u64, &[])
    })
    .await
}

/// What is written before and after the rows.
struct Envelope {
    /// The media type of JSON Lines, if the rows are streamed.
    lines: Option<&'static str>,
    /// When the run began, if a summary is wanted.
    start: Option<Instant>,
}

impl Envelope {
    fn of(submission: &Submission) -> Self {
        Self { lines: submission.lines, start: (submission.fields.summary == Some(true)).then(Instant::now) }
    }

    fn open(&self, response: &mut ResponseWriter, columns: &[&str]) -> Answer<()> {
        let Some(media_type) = self.lines else {
            return response.put(&format!("{{\"columns\":{},\"rows\":", json!(columns)));
        };
        response.stream(media_type);
        Ok(())
    }

    fn close(
        &self,
        app: &App,
        response: &mut ResponseWriter,
        rows: u64,
        warnings: &[Diagnostic],
    ) -> Answer<()> {
        app.metrics.rows.inc_by(rows);
        let summary = self.start.map(|start| {
            let milliseconds = start.elapsed().as_micros() as f64 / 1000.0;
            json!({ "rows": rows, "milliseconds": milliseconds, "warnings": as_json(warnings) })
        });
        if self.lines.is_some() {
            return summary.map_or(Ok(()), |summary| response.put(&format!("{{\"summary\":{summary}}}\n")));
        }
        let members = [("warnings", (!warnings.is_empty()).then(|| as_json(warnings))), ("summary", summary)];
        for (name, value) in members.into_iter().filter_map(|(name, value)| Some((name, value?))) {
            response.put(&format!(",\"{name}\":{value}"))?;
        }
        response.put("}\n")
    }
}
