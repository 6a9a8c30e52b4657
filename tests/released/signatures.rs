//! Every public item keeps the signature that it had in each release. The check is that this module compiles.

#[allow(unused, clippy::all, clippy::pedantic, reason = "it is generated, and never run")]
mod release_7f264a2 {
    include!("../../fixtures/released/7f264a2/signatures.rs");
}
