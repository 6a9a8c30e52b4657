//! Hierarchies, and the menus that a response shows of them.

pub(super) mod draw;
pub(super) mod forest;
