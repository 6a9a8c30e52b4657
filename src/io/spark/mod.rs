//! Spark: one application, started with the user's `spark-submit`, that runs statements on exported Parquet.
//!
//! `driver.py` is that application, and says what the two send each other.

mod submit;

use std::io::{self, BufRead, BufReader, Write};
use std::net::TcpStream;
use std::time::{Duration, Instant};

use serde_json::{Value, json};
pub(crate) use submit::Cluster;
use submit::DriverProcess;

use super::engine::{Session, Sink};
use crate::diagnostic::{Diagnostic, codes};
use crate::emit::sql::{Binding, SPARK, Statement, TableUsage, Ty};
use crate::error::{Cause, Error, Result};
use crate::value::DbValue;

pub(crate) struct Application {
    // It is dropped first, which tells the driver to stop.
    peer: BufReader<TcpStream>,
    process: DriverProcess,
}

impl Application {
    pub(crate) fn start(cluster: &Cluster) -> Result<Self> {
        let (process, peer) = cluster.submit()?;
        Ok(Self { peer: BufReader::new(peer), process })
    }

    fn read_line(&mut self, line: &mut String, deadline: Option<Instant>) -> io::Result<()> {
        if let Some(deadline) = deadline {
            let left = deadline.checked_duration_since(Instant::now()).filter(|left| !left.is_zero());
            self.peer.get_ref().set_read_timeout(Some(left.ok_or(io::ErrorKind::TimedOut)?))?;
        }
        line.clear();
        self.peer.read_line(line)?;
        if line.ends_with('\n') { Ok(()) } else { Err(io::ErrorKind::UnexpectedEof.into()) }
    }

    fn connection_error(&self, error: &io::Error, timeout: Option<Duration>) -> Error {
        match (error.kind(), timeout) {
            (io::ErrorKind::TimedOut | io::ErrorKind::WouldBlock, Some(limit)) => {
                Cause::Timeout { limit }.into()
            }
            _ => self.process.failure("its application ended"),
        }
    }
}

impl Session for Application {
    fn run(&mut self, statement: &Statement, timeout: Option<Duration>, sink: &mut Sink<'_>) -> Result<()> {
        let deadline = timeout.and_then(|limit| Instant::now().checked_add(limit));
        let peer = self.peer.get_mut();
        let sent = peer
            .set_read_timeout(None)
            .and_then(|()| peer.write_all(format!("{}\n", request(statement)).as_bytes()));
        sent.map_err(|error| self.connection_error(&error, None))?;
        let mut line = String::new();
        // Until the answer ends, the driver is too busy to notice that it should stop.
        self.process.is_busy = true;
        loop {
            self.read_line(&mut line, deadline).map_err(|error| self.connection_error(&error, timeout))?;
            if line.starts_with('[') {
                self.process.is_busy = false;
                return outcome_of(&line);
            }
            sink(&line)?;
        }
    }

    fn is_ready(&self) -> bool {
        !self.process.is_busy
    }
}

fn request(statement: &Statement) -> Value {
    let TableUsage { tables, decimal_columns, digits } = &statement.usage;
    let values =
        (1..).zip(&statement.bindings).map(|(number, binding)| (format!("p{number}"), as_text(binding)));
    json!({
        "text": statement.text,
        "values": values.collect::<serde_json::Map<_, _>>(),
        "tables": tables.iter().collect::<Vec<_>>(),
        "decimal_columns": decimal_columns.iter().collect::<Vec<_>>(),
        "digits": [digits.whole, digits.fraction],
    })
}

/// The statement casts each value from text, and reads a list or a Point from JSON.
fn as_text(Binding { value, ty, .. }: &Binding) -> Value {
    fn with_text_items(value: &DbValue) -> Value {
        match value.items() {
            Some(items) => items.iter().map(with_text_items).collect(),
            None if matches!(value, DbValue::Null | DbValue::Point(_)) => value.to_json(),
            None => value.to_string().into(),
        }
    }
    let json = with_text_items(value);
    if matches!(ty, Ty::List(_) | Ty::Point) && !json.is_null() { json.to_string().into() } else { json }
}

fn outcome_of(line: &str) -> Result<()> {
    let words: Vec<String> = serde_json::from_str(line).unwrap_or_default();
    Err(match words.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["done"] => return Ok(()),
        ["refused", what] => Diagnostic::error(codes::UNSUPPORTED_BY_ENGINE, format!("Spark cannot {what}"))
            .with_help("its Decimals have 38 digits, and none is ever rounded: use PostgreSQL")
            .into(),
        ["overflow"] => Cause::Overflow { what: "a number in Spark".to_owned() }.into(),
        ["failed", why] => Error::engine(SPARK.name, why),
        _ => Error::engine(SPARK.name, "it sent a malformed answer"),
    })
}
