//! The `graphfold` command.

fn main() {}
