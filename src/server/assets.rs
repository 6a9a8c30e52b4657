//! The files that are embedded in the binary: the workbench, and the OpenAPI document.

use axum::extract::Path;
use axum::extract::rejection::PathRejection;
use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};

use super::problem::{Answer, JSON};
use super::routes::not_found;
use crate::notation::Notation;

macro_rules! files {
    ($($name:literal),* $(,)?) => { &[$(($name, include_str!(concat!("workbench/", $name)))),*] };
}

const FILES: &[(&str, &str)] = files![
    "api.js",
    "completion.js",
    "dom.js",
    "editor.js",
    "highlight.js",
    "icon.svg",
    "json.js",
    "layout.js",
    "main.js",
    "memory.js",
    "panes.js",
    "parameters.js",
    "picture.js",
    "plan.js",
    "problems.js",
    "results.js",
    "runner.js",
    "sidebar.js",
    "sorting.js",
    "starters.js",
    "style.css",
    "table.js",
    "token.js",
];

pub(super) async fn page() -> Response {
    ([(CONTENT_TYPE, "text/html; charset=utf-8")], include_str!("workbench/index.html")).into_response()
}

pub(super) async fn file(name: Result<Path<String>, PathRejection>) -> Answer {
    let found = name.ok().and_then(|Path(name)| FILES.iter().find(|(own, _)| *own == name));
    let &(name, text) = found.ok_or_else(not_found)?;
    let media_type = match name.rsplit('.').next() {
        Some("css") => "text/css; charset=utf-8",
        Some("svg") => "image/svg+xml",
        _ => "text/javascript; charset=utf-8",
    };
    Ok(([(CONTENT_TYPE, media_type)], text).into_response())
}

pub(super) async fn openapi() -> Response {
    let document = include_str!("openapi.json")
        .replace("$VERSION", env!("CARGO_PKG_VERSION"))
        .replace("$LANGUAGES", &Notation::names().join("\", \""));
    ([(CONTENT_TYPE, JSON)], document).into_response()
}
