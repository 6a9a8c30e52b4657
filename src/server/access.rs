//! Who may ask: by the name that they used, the page that they come from, and their token.
//!
//! Invariant: a page of another site can neither read an answer nor cause a query, even by pointing its own name
//! at this address. The token appears in no message.

use std::net::IpAddr;

use axum::http::header::{AUTHORIZATION, HOST, ORIGIN};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, HeaderValue, StatusCode};
use subtle::ConstantTimeEq;

use super::problem::{Answer, Problem};

pub(crate) struct Access {
    pub(crate) token: Option<String>,
    /// As [`host_name`] gives them.
    pub(crate) hosts: Vec<String>,
    /// As [`origin`] gives them.
    pub(crate) origins: Vec<String>,
}

impl Access {
    /// `address` is the one that the client reached. The port is not compared, as a tunnel changes it.
    pub(super) fn check_host(&self, headers: &HeaderMap, address: IpAddr) -> Answer<()> {
        let is_known = |name: String| match name.trim_matches(['[', ']']).parse::<IpAddr>() {
            Ok(ip) if ip.is_loopback() || ip.is_unspecified() || ip == address => true,
            _ => name == "localhost" || self.hosts.contains(&name),
        };
        if host(headers).and_then(|host| host_name(host).ok()).is_some_and(is_known) {
            return Ok(());
        }
        let problem =
            Problem::new(StatusCode::FORBIDDEN, "foreign-host", "the Host header names another server");
        Err(problem.with_help("if the name is this server's, start it with --allow-host NAME"))
    }

    /// Gives the origin if it is another site's that is allowed.
    pub(super) fn check_origin(&self, headers: &HeaderMap) -> Answer<Option<HeaderValue>> {
        let Some(given) = headers.get(ORIGIN) else { return Ok(None) };
        let text = given.to_str().unwrap_or_default();
        let own_host = text.strip_prefix("http://").or_else(|| text.strip_prefix("https://"));
        if own_host.zip(host(headers)).is_some_and(|(own, host)| own.eq_ignore_ascii_case(host)) {
            return Ok(None);
        }
        if self.origins.iter().any(|allowed| allowed.eq_ignore_ascii_case(text)) {
            return Ok(Some(given.clone()));
        }
        let problem =
            Problem::new(StatusCode::FORBIDDEN, "foreign-origin", "the request comes from another site");
        Err(problem.with_help("to let that site ask, start the server with --allow-origin URL"))
    }

    pub(super) fn check_token(&self, headers: &HeaderMap) -> Answer<()> {
        let Some(token) = &self.token else { return Ok(()) };
        let given = headers.get(AUTHORIZATION).and_then(|value| value.to_str().ok()?.split_once(' '));
        let message = match given.filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer")) {
            Some((_, given)) if is_same(given.trim().as_bytes(), token.as_bytes()) => return Ok(()),
            Some(_) => "the token is wrong",
            None => "this server needs a token",
        };
        Err(Problem::new(StatusCode::UNAUTHORIZED, "unauthorized", message)
            .with_help("send it as `Authorization: Bearer TOKEN`"))
    }
}

/// In a time that depends only on the length of what is given, and so does not tell the token's either.
fn is_same(given: &[u8], token: &[u8]) -> bool {
    let pairs = given.iter().zip(token.iter().cycle());
    pairs.fold(given.len().ct_eq(&token.len()), |same, (left, right)| same & left.ct_eq(right)).into()
}

fn host(headers: &HeaderMap) -> Option<&str> {
    let mut hosts = headers.get_all(HOST).iter();
    hosts.next().filter(|_| hosts.next().is_none())?.to_str().ok()
}

/// A host without its port, in lower case.
pub(crate) fn host_name(text: &str) -> Result<String, &'static str> {
    let authority = text.parse::<Authority>().ok().filter(|_| !text.contains(['@', '*']));
    authority
        .map(|it| it.host().to_ascii_lowercase())
        .ok_or("expected a host name, such as graph.example.org")
}

/// An origin as a browser sends it.
pub(crate) fn origin(text: &str) -> Result<String, &'static str> {
    let text = text.trim_end_matches('/');
    let port = match text.split_once("://") {
        Some(("http", host)) if host_name(host).is_ok() => ":80",
        Some(("https", host)) if host_name(host).is_ok() => ":443",
        _ => return Err("expected a scheme and a host, such as https://app.example.org"),
    };
    Ok(text.strip_suffix(port).unwrap_or(text).to_owned())
}
