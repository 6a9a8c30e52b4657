//! What needs only a schema: compiling, checking and completing queries, and their plan files and SQL.

pub(super) mod baseline;
pub(super) mod check;
pub(super) mod check_report;
pub(super) mod compiler;
pub(super) mod complete;
pub(super) mod constraint;
pub(super) mod language;
pub(super) mod late;
pub(super) mod plan_file;
pub(super) mod project;
pub(super) mod sql;
