//! Reads a PostgreSQL URL, with the TLS settings that the client library leaves to its user.

use std::time::Duration;

use percent_encoding::percent_decode_str;
use postgres::Config;
use postgres::config::SslMode;

use super::tls::Trust;
use crate::diagnostic::{Diagnostic, codes};
use crate::error::{Error, Result};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(30);

pub(crate) struct Address {
    pub(super) config: Config,
    pub(super) trust: Trust,
}

impl Address {
    pub(crate) fn parse(url: &str) -> Result<Self> {
        let rest = ["postgres://", "postgresql://"].iter().find_map(|scheme| url.strip_prefix(scheme));
        let rest = rest.ok_or_else(|| malformed("it does not start with postgres://"))?;
        // A second `@` would make the end of a password pass for the host.
        if rest.matches('@').count() > 1 {
            return Err(malformed("it has more than one `@`"));
        }
        let place = url.find('@').unwrap_or(0);
        let (base, options) = url.split_at(url[place..].find('?').map_or(url.len(), |found| place + found));
        let (mut mode, mut roots, mut others) = (None, None, Vec::new());
        for option in options.trim_start_matches('?').split('&').filter(|option| !option.is_empty()) {
            match option.split_once('=') {
                Some(("sslmode", value)) => mode = Some(value),
                Some(("sslrootcert", value)) => roots = Some(percent_decode_str(value).decode_utf8_lossy()),
                _ => others.push(option),
            }
        }
        let parsed = format!("{base}?{}", others.join("&")).parse::<Config>();
        let mut config =
            parsed.map_err(|_| malformed("its host, its port or one of its options is not understood"))?;
        let file = roots.as_deref().filter(|&roots| roots != "system").map(Into::into);
        let (ssl_mode, trust) = match (mode, &roots) {
            (Some("disable"), _) => (SslMode::Disable, Trust::Anyone),
            (None | Some("allow" | "prefer"), None) => (SslMode::Prefer, Trust::Anyone),
            (Some("require"), None) => (SslMode::Require, Trust::Anyone),
            (Some("verify-ca" | "require"), _) if file.is_some() => {
                (SslMode::Require, Trust::Roots { file, checks_name: false })
            }
            (None | Some("allow" | "prefer" | "require" | "verify-ca" | "verify-full"), _) => {
                (SslMode::Require, Trust::Roots { file, checks_name: true })
            }
            _ => {
                return Err(malformed(
                    "its sslmode is none of disable, prefer, require, verify-ca and verify-full",
                ));
            }
        };
        config.ssl_mode(ssl_mode);
        set_defaults(&mut config);
        Ok(Self { config, trust })
    }
}

fn set_defaults(config: &mut Config) {
    if let (None, Ok(password)) = (config.get_password(), std::env::var("PGPASSWORD")) {
        config.password(password);
    }
    if config.get_connect_timeout().is_none() {
        config.connect_timeout(CONNECT_TIMEOUT);
    }
    if config.get_application_name().is_none() {
        config.application_name("graphfold");
    }
}

fn malformed(cause: &str) -> Error {
    Diagnostic::error(codes::INVALID_URL, format!("the PostgreSQL URL is malformed: {cause}"))
        .with_help(
            "write postgres://USER:PASSWORD@HOST:PORT/DATABASE, with %40 for an `@` in a name or a password",
        )
        .into()
}
