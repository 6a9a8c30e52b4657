//! How a request fails: its status, and the JSON that says why.

use axum::http::header::{CONTENT_TYPE, RETRY_AFTER, WWW_AUTHENTICATE};
use axum::http::{HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};
use graphfold::{Diagnostic, Error, ErrorKind, Severity};
use serde_json::{Value, json};

pub(super) const JSON: &str = "application/json";

pub(super) type Answer<T = Response> = Result<T, Problem>;

pub(super) struct Problem {
    status: StatusCode,
    body: Value,
}

impl Problem {
    pub(super) fn new(status: StatusCode, code: &str, message: impl Into<String>) -> Self {
        let message: String = message.into();
        let body = json!({ "code": code, "message": message, "help": null, "line": null, "column": null, "diagnostics": [] });
        Self { status, body }
    }

    pub(super) fn bad_request(message: impl Into<String>) -> Self {
        Self::new(StatusCode::BAD_REQUEST, "bad-request", message)
    }

    pub(super) fn busy(message: &str) -> Self {
        Self::new(StatusCode::SERVICE_UNAVAILABLE, "busy", message).with_help("try again shortly")
    }

    /// A fault that is not the client's. The operator is told the cause, which may name the server's files.
    pub(super) fn internal(code: &str, cause: &str) -> Self {
        crate::terminal::say(&format!("error: {cause}"));
        Self::new(StatusCode::INTERNAL_SERVER_ERROR, code, "the server failed, and its log says why")
    }

    pub(super) fn with_help(mut self, help: &str) -> Self {
        self.body["help"] = help.into();
        self
    }

    pub(super) fn body(&self) -> &Value {
        &self.body
    }

    /// The first error stands for all the findings.
    fn refusal(findings: &[Diagnostic]) -> Option<Self> {
        let first = findings.iter().find(|finding| finding.severity() == Severity::Error)?;
        let status = match first.code() {
            "too-large" => StatusCode::PAYLOAD_TOO_LARGE,
            "duplicate-key" | "duplicate-index" => StatusCode::CONFLICT,
            "internal-error" => StatusCode::INTERNAL_SERVER_ERROR,
            _ => StatusCode::BAD_REQUEST,
        };
        let Self { mut body, .. } = Self::new(status, first.code(), first.message());
        (body["line"], body["column"]) = (first.line().into(), first.column().into());
        (body["help"], body["diagnostics"]) = (first.help().into(), as_json(findings));
        Some(Self { status, body })
    }
}

/// Without the names of files, which a client has no use for.
pub(super) fn as_json(findings: &[Diagnostic]) -> Value {
    let without_file = |place: &mut Value| {
        if let Some(members) = place.as_object_mut() {
            members.remove("file");
        }
    };
    let each = findings.iter().map(Diagnostic::to_json).map(|mut finding| {
        without_file(&mut finding);
        if let Some(related) = finding["related"].as_array_mut() {
            related.iter_mut().for_each(without_file);
        }
        finding
    });
    each.collect()
}

impl From<Error> for Problem {
    fn from(error: Error) -> Self {
        let (status, code) = match error.kind() {
            ErrorKind::Refused => {
                let refusal = error.diagnostics().and_then(|findings| Self::refusal(findings));
                return refusal.unwrap_or_else(|| Self::bad_request(error.to_string()));
            }
            ErrorKind::Timeout => (StatusCode::GATEWAY_TIMEOUT, "timeout"),
            ErrorKind::OutOfMemory => (StatusCode::SERVICE_UNAVAILABLE, "out-of-memory"),
            ErrorKind::Overflow => (StatusCode::UNPROCESSABLE_ENTITY, "overflow"),
            ErrorKind::Cancelled => return Self::busy("the query was cancelled"),
            ErrorKind::Locked => return Self::busy("another process has locked the database"),
            ErrorKind::Replaced => {
                // The error names the server's file.
                crate::terminal::say(&format!("error: {error}"));
                let message = "the database's file was replaced or removed";
                return Self::new(StatusCode::SERVICE_UNAVAILABLE, "replaced", message)
                    .with_help("try again");
            }
            _ => return Self::internal("storage", &error.to_string()),
        };
        Self::new(status, code, error.to_string())
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let mut response = (self.status, json_response(&self.body)).into_response();
        let extra = match self.body["code"].as_str() {
            Some("unauthorized") => Some((WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"))),
            Some("busy" | "replaced") => Some((RETRY_AFTER, HeaderValue::from(1))),
            _ => None,
        };
        if let Some((name, value)) = extra {
            response.headers_mut().insert(name, value);
        }
        response
    }
}

pub(super) fn json_response(body: &Value) -> Response {
    ([(CONTENT_TYPE, JSON)], format!("{body}\n")).into_response()
}
