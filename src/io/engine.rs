//! Runs statements on a session of another engine, and streams their rows back as values.
//!
//! Invariant: a session serves another run only after it has answered the last one to its end.

use std::fmt;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use serde::de::{Deserializer, IgnoredAny, MapAccess, Visitor};
use serde_json::value::RawValue;

use crate::diagnostic::printable;
use crate::emit::sql::{Dialect, Statement};
use crate::error::{Error, Result};
use crate::plan::Output;
use crate::value::{DbValue, ScalarType, ValueError, ValueType, value_from_json, value_from_raw_json};

const BATCH_ROWS: usize = 1024;
const BATCH_BYTES: usize = 1 << 20;

/// A connection to a server, or a running application.
pub(crate) trait Session: Send {
    /// Hands over each row as a JSON object of its columns in order.
    fn run(&mut self, statement: &Statement, timeout: Option<Duration>, sink: &mut Sink<'_>) -> Result<()>;

    /// Whether it can serve another run although the last one failed.
    fn is_ready(&self) -> bool {
        false
    }
}

pub(crate) type Sink<'a> = dyn FnMut(&str) -> Result<()> + 'a;
type RowBatch = Vec<Vec<DbValue>>;

/// The idle sessions of one engine, and the way to open another.
pub(crate) struct Pool {
    pub(crate) dialect: &'static Dialect,
    open: Box<dyn Fn() -> Result<Box<dyn Session>> + Send + Sync>,
    idle: Mutex<Vec<Box<dyn Session>>>,
}

/// The rows of one run. `None` ends them.
pub(crate) struct Stream {
    batches: Mutex<Receiver<Result<Option<RowBatch>>>>,
    dialect: &'static Dialect,
    has_ended: bool,
}

impl Pool {
    pub(crate) fn new<S: Session + 'static>(
        dialect: &'static Dialect,
        open: impl Fn() -> Result<S> + Send + Sync + 'static,
    ) -> Arc<Self> {
        Arc::new(Self { dialect, open: Box::new(move || Ok(Box::new(open()?))), idle: Mutex::default() })
    }

    /// Starts a statement on a thread of its own. A client's rows borrow its session, so they could not be returned
    /// from here: the thread owns the session, and sends the rows over a channel.
    pub(crate) fn run(
        self: &Arc<Self>,
        statement: Statement,
        outputs: Vec<Output>,
        timeout: Option<Duration>,
    ) -> Result<Stream> {
        let idle = self.idle.lock().unwrap_or_else(PoisonError::into_inner).pop();
        let mut session = idle.map_or_else(&self.open, Ok)?;
        let ((sender, receiver), pool) = (sync_channel(4), Arc::downgrade(self));
        let serve = move || {
            let outcome = forward_rows(&mut *session, &statement, timeout, &outputs, &sender);
            let is_sound = outcome.is_ok() || session.is_ready();
            match pool.upgrade().filter(|_| is_sound) {
                Some(pool) => pool.idle.lock().unwrap_or_else(PoisonError::into_inner).push(session),
                None => drop(session),
            }
            // The reader may have dropped the stream already.
            let _ = sender.send(outcome.map(|()| None));
        };
        std::thread::Builder::new().spawn(serve).map_err(|error| Error::io("start a thread", error))?;
        Ok(Stream { batches: Mutex::new(receiver), dialect: self.dialect, has_ended: false })
    }
}

impl Stream {
    pub(crate) fn next(&mut self) -> Result<Option<RowBatch>> {
        if self.has_ended {
            return Ok(None);
        }
        let next = self.batches.get_mut().unwrap_or_else(PoisonError::into_inner).recv();
        let next = next.unwrap_or_else(|_| Err(Error::engine(self.dialect.name, "its rows broke off")));
        self.has_ended = !matches!(next, Ok(Some(_)));
        next
    }
}

fn forward_rows(
    session: &mut dyn Session,
    statement: &Statement,
    timeout: Option<Duration>,
    outputs: &[Output],
    sender: &SyncSender<Result<Option<RowBatch>>>,
) -> Result<()> {
    let send = |batch| {
        sender
            .send(Ok(Some(batch)))
            .map_err(|_| Error::io("hand over rows", std::io::ErrorKind::BrokenPipe.into()))
    };
    let (mut batch, mut bytes) = (Vec::new(), 0);
    session.run(statement, timeout, &mut |row| {
        batch.push(decode_row(row, outputs, statement.dialect)?);
        bytes += row.len();
        if batch.len() < BATCH_ROWS && bytes < BATCH_BYTES {
            return Ok(());
        }
        bytes = 0;
        send(std::mem::take(&mut batch))
    })?;
    send(batch)
}

fn decode_row(row: &str, outputs: &[Output], dialect: &Dialect) -> Result<Vec<DbValue>> {
    let cells = serde_json::Deserializer::from_str(row).deserialize_map(ObjectValues).ok();
    let cells = cells.filter(|cells| cells.len() >= outputs.len());
    let cells = cells.ok_or_else(|| Error::engine(dialect.name, "it sent a malformed row"))?;
    let read = |(cell, output): (&RawValue, &Output)| {
        decode(cell, &output.ty, dialect).map_err(|error| {
            let shown = printable(cell.get());
            Error::engine(
                dialect.name,
                format!("it holds {shown:.60} for `{}`, where the schema {error}", output.name),
            )
        })
    };
    cells.into_iter().zip(outputs).map(read).collect()
}

fn decode(raw: &RawValue, ty: &ValueType, dialect: &Dialect) -> Result<DbValue, ValueError> {
    let text = raw.get();
    if let Some(item) = ty.item()
        && let Ok(items) = serde_json::from_str::<Vec<&RawValue>>(text)
    {
        return items
            .into_iter()
            .map(|raw| decode(raw, &item, dialect))
            .collect::<Result<_, _>>()
            .map(DbValue::List);
    }
    match ty.scalar() {
        ScalarType::Json
            if !dialect.has_json
                && let Ok(json) = serde_json::from_str::<String>(text) =>
        {
            value_from_json(&json, ty)
        }
        // PostgreSQL has no year 0.
        scalar
            if scalar.is_time()
                && let Some(rest) = text.strip_prefix("\"0001").and_then(|it| it.strip_suffix(" BC\"")) =>
        {
            value_from_json(&format!("\"0000{rest}\""), ty)
        }
        ScalarType::Json => value_from_json(text, ty),
        _ => value_from_raw_json(raw, ty),
    }
}

/// Reads the values of a JSON object in order, and ignores their names.
struct ObjectValues;

impl<'de> Visitor<'de> for ObjectValues {
    type Value = Vec<&'de RawValue>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut members: A) -> Result<Self::Value, A::Error> {
        std::iter::from_fn(|| members.next_entry::<IgnoredAny, _>().transpose()).map(|it| Ok(it?.1)).collect()
    }
}
