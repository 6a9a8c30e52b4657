//! Reads the body of a request, within the limits on its size and its time.
//!
//! Invariant: parameters stay as they were written, so no number passes through a double.

use std::sync::Arc;

use axum::body::Body;
use axum::extract::{FromRequest, Request};
use axum::http::header::ACCEPT;
use axum::http::{HeaderMap, StatusCode};
use graphfold::{Dialect, Params};
use http_body_util::BodyExt;
use hyper::body::Body as _;
use serde::Deserialize;
use serde_json::value::RawValue;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::app::App;
use super::problem::{Answer, JSON, Problem};
use super::response::JSON_LINES;
use super::socket::Connection;
use crate::notation::Notation;

/// A body of up to this size needs no share of the room, and is parsed where it is read.
const SMALL: usize = 64 << 10;

/// The names under which clients ask for JSON Lines.
const LINE_TYPES: [&str; 5] = [
    JSON_LINES,
    "application/x-ndjson",
    "application/ndjson",
    "application/jsonlines",
    "application/x-jsonlines",
];

/// Room for the large bodies of all requests together, in units of `SMALL`.
pub(super) struct BodyBudget(Arc<Semaphore>);

impl BodyBudget {
    pub(super) fn new(largest_body: usize) -> Self {
        Self(Semaphore::new(largest_body.div_ceil(SMALL) * 4).into())
    }
}

pub(super) struct Submission {
    pub(super) fields: Fields,
    pub(super) connection: Connection,
    /// The media type of JSON Lines, if the client asked for them.
    pub(super) lines: Option<&'static str>,
    _room: Vec<OwnedSemaphorePermit>,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Fields {
    query: Option<Box<RawValue>>,
    params: Option<Box<RawValue>>,
    language: Option<String>,
    dialect: Option<String>,
    pub(super) summary: Option<bool>,
    pub(super) analyze: Option<bool>,
    pub(super) cursor: Option<usize>,
}

/// A query's text, and how to read it.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct QueryText {
    pub(super) text: String,
    pub(super) notation: Option<Notation>,
    pub(super) dialect: Option<Dialect>,
}

impl FromRequest<Arc<App>> for Submission {
    type Rejection = Problem;

    async fn from_request(request: Request, app: &Arc<App>) -> Answer<Self> {
        let (mut head, body) = request.into_parts();
        let connection =
            head.extensions.remove().ok_or_else(|| Problem::internal("internal-error", "no connection"))?;
        let too_slow =
            |_| Problem::new(StatusCode::REQUEST_TIMEOUT, "slow-request", "the body came too slowly");
        let (bytes, room) =
            tokio::time::timeout(app.settings.limits.timeout, read(body, app)).await.map_err(too_slow)??;
        let fields = parsing(&bytes, parse)?;
        Ok(Self { fields, connection, lines: wanted_lines(&head.headers), _room: room })
    }
}

async fn read(mut body: Body, app: &App) -> Answer<(Vec<u8>, Vec<OwnedSemaphorePermit>)> {
    let (limit, mut bytes, mut room) = (app.settings.limits.body, Vec::new(), Vec::new());
    while bytes.len() as u64 + body.size_hint().lower() <= limit as u64 {
        let Some(frame) = body.frame().await else { return Ok((bytes, room)) };
        let frame = frame.map_err(|error| Problem::bad_request(format!("cannot read the body: {error}")))?;
        bytes.extend_from_slice(frame.data_ref().map_or(&[], |data| data));
        while bytes.len() > (room.len() + 1) * SMALL {
            let share = Arc::clone(&app.body_budget.0).try_acquire_owned();
            room.push(share.map_err(|_| Problem::busy("too many large requests are under way"))?);
        }
    }
    let message = format!("the body is larger than the limit of {limit} bytes");
    Err(Problem::new(StatusCode::PAYLOAD_TOO_LARGE, "too-large", message))
}

/// While a large text is parsed, another thread takes over this one's connections.
pub(super) fn parsing<T>(text: &[u8], parse: impl FnOnce(&[u8]) -> T) -> T {
    if text.len() <= SMALL { parse(text) } else { tokio::task::block_in_place(|| parse(text)) }
}

/// Raw values are skipped without recursion, and the library checks their depth before it reads them.
fn parse(bytes: &[u8]) -> Answer<Fields> {
    let bytes = bytes.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(bytes);
    let cause = match bytes.trim_ascii_start() {
        [] => return Ok(Fields::default()),
        [b'{', ..] => match serde_json::from_slice(bytes) {
            Ok(fields) => return Ok(fields),
            Err(error) => error.to_string().chars().take(300).collect(),
        },
        _ => "it is not a JSON object".to_owned(),
    };
    Err(Problem::bad_request(format!("cannot read the body: {cause}"))
        .with_help(r#"send one JSON object, such as {"query": "...", "params": {"name": "Rex"}}"#))
}

/// The client's name for JSON Lines, if it prefers them to JSON.
fn wanted_lines(headers: &HeaderMap) -> Option<&'static str> {
    let ranges = headers.get_all(ACCEPT).iter().filter_map(|value| value.to_str().ok());
    let mut best = (0.0, None);
    for mut parts in ranges.flat_map(|value| value.split(',')).map(|range| range.split(';').map(str::trim)) {
        let name = parts.next().unwrap_or_default();
        let lines = LINE_TYPES.into_iter().find(|own| own.eq_ignore_ascii_case(name));
        let weight: f32 = parts.find_map(|part| part.strip_prefix("q=")?.parse().ok()).unwrap_or(1.0);
        if weight > best.0 && (lines.is_some() || name.eq_ignore_ascii_case(JSON)) {
            best = (weight, lines);
        }
    }
    best.1
}

impl Fields {
    /// Refuses the members that the route has no use for.
    pub(super) fn allow(&self, taken: &[&str]) -> Answer<()> {
        let given = [
            ("query", self.query.is_some()),
            ("params", self.params.is_some()),
            ("language", self.language.is_some()),
            ("dialect", self.dialect.is_some()),
            ("summary", self.summary.is_some()),
            ("analyze", self.analyze.is_some()),
            ("cursor", self.cursor.is_some()),
        ];
        let surplus = given.into_iter().find(|&(name, is_given)| is_given && !taken.contains(&name));
        surplus.map_or(Ok(()), |(name, _)| Err(Problem::bad_request(format!("this route takes no `{name}`"))))
    }

    /// The query of a route that takes any, and these members beside it.
    pub(super) fn source(&self, app: &App, others: &[&str]) -> Answer<QueryText> {
        if app.settings.is_stored_only {
            let problem =
                Problem::new(StatusCode::FORBIDDEN, "stored-only", "this server runs only stored queries");
            return Err(problem.with_help("GET /queries lists them"));
        }
        self.allow(&[&["query", "params", "language", "dialect"], others].concat())?;
        let unknown = |message| Problem::new(StatusCode::BAD_REQUEST, "unknown-language", message);
        let notation = self.language.as_deref().map(Notation::named).transpose().map_err(unknown)?;
        let dialect = self.dialect.as_deref().map(str::parse).transpose()?.or(app.settings.dialect);
        let written =
            self.query.as_ref().ok_or_else(|| Problem::bad_request("the body has no `query`"))?.get();
        let text = match parsing(written.as_bytes(), |json| serde_json::from_slice(json)) {
            Ok(text) => text,
            Err(_) if notation.is_some_and(Notation::is_json) && !written.starts_with('"') => {
                written.to_owned()
            }
            Err(_) => return Err(Problem::bad_request("`query` must be a string of valid Unicode")),
        };
        Ok(QueryText { text, notation, dialect })
    }

    pub(super) fn params(&self) -> Answer<Params> {
        Ok(self.params.as_ref().map(|json| Params::from_json(json.get())).transpose()?.unwrap_or_default())
    }

    pub(super) fn has_params(&self) -> bool {
        self.params
            .as_ref()
            .is_some_and(|json| !json.get().trim_matches(['{', '}', ' ', '\n', '\r', '\t']).is_empty())
    }
}
