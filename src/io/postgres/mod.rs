//! PostgreSQL: exporting a graph into its tables, and running statements on them.
//!
//! Invariant: no message holds the URL or any part of it, and so none holds its password.

mod address;
mod client;
mod export;
mod text;
mod tls;

use std::time::Duration;

pub(crate) use address::Address;
use client::{connect, engine_error};
pub(crate) use export::export;
use postgres::error::SqlState;
use postgres::fallible_iterator::FallibleIterator;
use postgres::{Client, Statement as Prepared};
use text::TextValue;

use super::engine::{Session, Sink};
use crate::diagnostic::{Diagnostic, codes};
use crate::emit::sql::{Binding, Statement};
use crate::error::{Cause, Result};

pub(crate) struct Connection {
    client: Client,
    /// The last statement, by its text.
    prepared: Option<(String, Prepared)>,
    timeout: Option<Duration>,
}

impl Connection {
    pub(crate) fn open(address: &Address) -> Result<Self> {
        let mut client = connect(address)?;
        client.batch_execute("SET default_transaction_read_only = on").map_err(engine_error)?;
        // The server then gives up a statement whose client has gone. Not every platform has this.
        let _ = client.batch_execute("SET client_connection_check_interval = 1000");
        Ok(Self { client, prepared: None, timeout: None })
    }

    fn prepare(&mut self, text: &str, timeout: Option<Duration>) -> Result<Prepared, postgres::Error> {
        if timeout != self.timeout {
            let millis = timeout.map(|limit| limit.as_millis().clamp(1, i32::MAX as u128).to_string());
            self.client.batch_execute(&format!(
                "SET statement_timeout = {}",
                millis.as_deref().unwrap_or("DEFAULT")
            ))?;
            self.timeout = timeout;
        }
        if let Some((_, prepared)) = self.prepared.as_ref().filter(|(known, _)| known == text) {
            return Ok(prepared.clone());
        }
        let prepared =
            self.client.prepare(&format!("SELECT row_to_json(_all.*)::TEXT FROM (\n{text}\n) AS _all"))?;
        Ok(self.prepared.insert((text.to_owned(), prepared)).1.clone())
    }
}

impl Session for Connection {
    fn run(&mut self, statement: &Statement, timeout: Option<Duration>, sink: &mut Sink<'_>) -> Result<()> {
        let failed = |error: postgres::Error| match (error.code(), timeout) {
            (Some(&SqlState::QUERY_CANCELED), Some(limit)) => Cause::Timeout { limit }.into(),
            (Some(&SqlState::NUMERIC_VALUE_OUT_OF_RANGE), _) => {
                let cause = error.as_db_error().map_or("", |answer| answer.message());
                Cause::Overflow { what: format!("a number in PostgreSQL ({cause})") }.into()
            }
            _ => engine_error(error),
        };
        let prepared = self.prepare(&statement.text, timeout).map_err(failed)?;
        let values = statement.bindings.iter().map(|it| TextValue::of(&it.value, &it.ty));
        let mut rows = self.client.query_raw(&prepared, values).map_err(failed)?;
        while let Some(row) = rows.next().map_err(failed)? {
            sink(row.try_get(0).map_err(failed)?)?;
        }
        Ok(())
    }
}

/// Refuses the values that PostgreSQL has no way to hold.
pub(crate) fn check(bindings: &[Binding]) -> Result<()> {
    if bindings.iter().any(|binding| text::has_nul(&binding.value)) {
        let message = "a value of the query has the character U+0000, which PostgreSQL's text cannot hold";
        return Err(Diagnostic::error(codes::INVALID_PARAMETER, message).into());
    }
    Ok(())
}
