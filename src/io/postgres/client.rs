//! Connects to a server, and turns the client library's errors into ours.

use std::error::Error as _;

use postgres::Client;
use postgres::error::SqlState;

use super::address::Address;
use super::tls;
use crate::emit::sql::POSTGRES;
use crate::error::{Error, Result};

/// Times print in UTC and floats in full. JIT is off, since the high estimates for a recursion would trigger it.
const SETTINGS: &str = "SET TimeZone = 'UTC'; SET extra_float_digits = 3; SET jit = off";

pub(super) fn connect(address: &Address) -> Result<Client> {
    let mut client = address.config.connect(tls::connector(&address.trust)?).map_err(engine_error)?;
    client.batch_execute(SETTINGS).map_err(engine_error)?;
    let encoding = client.query_one("SHOW server_encoding", &[]).and_then(|row| row.try_get::<_, String>(0));
    match encoding.map_err(engine_error)?.as_str() {
        "UTF8" => Ok(client),
        other => Err(Error::engine(
            POSTGRES.name,
            format!("its database has the encoding {other}, and must have UTF8"),
        )),
    }
}

pub(super) fn engine_error(error: postgres::Error) -> Error {
    Error::engine(POSTGRES.name, describe(&error)).with_source(error)
}

fn describe(error: &postgres::Error) -> String {
    let Some(answer) = error.as_db_error() else {
        let causes = std::iter::successors(error.source(), |&cause| cause.source());
        return causes.fold(error.to_string(), |text, cause| format!("{text}: {cause}"));
    };
    let help = match *answer.code() {
        SqlState::UNDEFINED_TABLE | SqlState::UNDEFINED_COLUMN => {
            "; export the graph with this schema, or map the schema onto the tables that are there"
        }
        _ => "",
    };
    let detail = answer.detail().map(|detail| format!(" ({detail})")).unwrap_or_default();
    format!("{}{detail}{help}", answer.message())
}
