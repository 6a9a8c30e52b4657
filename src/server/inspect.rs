//! The routes that tell about a query, the schema or the server, and give no rows.

use std::sync::Arc;

use axum::extract::{Extension, State};
use graphfold::{CompiledQuery, QueryType, ScalarType, ValueType};
use serde_json::{Value, json};

use super::app::App;
use super::problem::{Answer, as_json, json_response};
use super::response::answer;
use super::socket::Connection;
use super::submission::Submission;
use crate::notation::Notation;

/// A query that is wrong is this route's answer, and not its failure.
pub(super) async fn check(State(app): State<Arc<App>>, submission: Submission) -> Answer {
    let source = submission.fields.source(&app, &[])?;
    answer(app, submission.connection.clone(), move |app, response| {
        let mut report = json!({ "parameters": [], "columns": [], "bare_rows": false });
        let findings = if source.notation == Some(Notation::Native) {
            QueryType::read_json(source.text.as_bytes(), "the query").map(|_| Vec::new())
        } else {
            // An editor checks at every key, so these texts are kept out of the cache.
            let params = submission.fields.has_params().then(|| submission.fields.params()).transpose()?;
            source.compiler(&app.db.schema())?.compile(&source.text).and_then(|query| {
                report = signature(&query);
                if let Some(params) = &params {
                    query.check(params)?;
                }
                Ok(query.warnings().to_vec())
            })
        };
        report["valid"] = findings.is_ok().into();
        report["diagnostics"] = match findings {
            Ok(warnings) => as_json(&warnings),
            Err(error) => error.diagnostics().map(|errors| as_json(errors)).ok_or(error)?,
        };
        response.put_json(&report)
    })
    .await
}

pub(super) async fn explain(State(app): State<Arc<App>>, submission: Submission) -> Answer {
    let source = submission.fields.source(&app, &["analyze"])?;
    answer(app, submission.connection.clone(), move |app, response| {
        let (query, params, options) =
            (app.compile(source)?, submission.fields.params()?, response.options());
        let explanation = match submission.fields.analyze {
            Some(true) => app.db.analyze(&query, &params, &options)?,
            _ => app.db.explain(&query, &params, &options)?,
        };
        response.put_json(&explanation.to_json())
    })
    .await
}

/// Positions count characters, as those of diagnostics do.
pub(super) async fn complete(State(app): State<Arc<App>>, submission: Submission) -> Answer {
    let source = submission.fields.source(&app, &["cursor"])?;
    answer(app, submission.connection.clone(), move |app, response| {
        let text = &source.text;
        let cursor = submission.fields.cursor.and_then(|cursor| text.char_indices().nth(cursor));
        let cursor = cursor.map_or(text.len(), |(byte, _)| byte);
        let found = source.compiler(&app.db.schema()).map(|it| it.complete(text, cursor)).unwrap_or_default();
        let start = text[..found.first().map_or(cursor, |first| first.start)].chars().count();
        let items = found.iter().map(|it| json!({ "text": it.text, "kind": it.kind, "detail": it.detail }));
        response.put_json(&json!({ "start": start, "completions": items.collect::<Value>() }))
    })
    .await
}

pub(super) async fn schema(
    State(app): State<Arc<App>>,
    Extension(connection): Extension<Connection>,
) -> Answer {
    answer(app, connection, |app, response| {
        let schema = app.db.schema();
        let mut described = schema.to_json();
        described["sdl"] = schema.to_sdl().into();
        response.put_json(&described)
    })
    .await
}

pub(super) async fn stored(
    State(app): State<Arc<App>>,
    Extension(connection): Extension<Connection>,
) -> Answer {
    answer(app, connection, |app, response| {
        let queries = app.settings.stored.iter().map(|(name, query)| {
            let mut described = signature(query);
            described["name"] = name.as_str().into();
            described
        });
        response.put_json(&json!({ "queries": queries.collect::<Value>() }))
    })
    .await
}

pub(super) async fn info(
    State(app): State<Arc<App>>,
    Extension(connection): Extension<Connection>,
) -> Answer {
    answer(app, connection, |app, response| {
        let (settings, info) = (&app.settings, app.db.info()?);
        response.put_json(&json!({
            "version": env!("CARGO_PKG_VERSION"), "nodes": info.nodes, "edges": info.edges,
            "allow_writes": settings.allows_writes, "stored_only": settings.is_stored_only,
            "languages": Notation::names(), "dialect": settings.dialect.map(|dialect| dialect.to_string()),
        }))
    })
    .await
}

/// It needs no slot, so a busy server is still a healthy one.
pub(super) async fn health(State(app): State<Arc<App>>) -> Answer {
    tokio::task::block_in_place(|| app.db.info())?;
    Ok(json_response(&json!({ "status": "ok" })))
}

fn signature(query: &CompiledQuery) -> Value {
    json!({
        "parameters": query.parameters().iter().map(|it| typed(it.name(), it.value_type())).collect::<Value>(),
        "columns": query.outputs().iter().map(|it| typed(it.name(), it.value_type())).collect::<Value>(),
        "bare_rows": query.has_bare_rows(),
    })
}

fn typed(name: &str, ty: &ValueType) -> Value {
    let mut described = json!({ "name": name, "type": ty.to_string() });
    if let ScalarType::Enum(definition) = ty.scalar() {
        described["values"] = definition.values.clone().into();
    }
    described
}
