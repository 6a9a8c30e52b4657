//! The public API.

mod compiler;

pub use compiler::{CompiledQuery, Compiler, Dialect};
