//! What the command says to people, on standard error.
//!
//! Invariant: text from a user or a file cannot steer the terminal, and a closed stream is no panic.

use std::io::{IsTerminal, Write, stderr};

use graphfold::Diagnostics;

pub(crate) fn say(line: &str) {
    // If standard error is gone, there is nowhere left to complain.
    let _ = writeln!(stderr(), "{}", escaped(line));
}

pub(crate) fn show_diagnostics(diagnostics: &Diagnostics) {
    if diagnostics.is_empty() {
        return;
    }
    let report = if wants_color() { diagnostics.colored().to_string() } else { diagnostics.to_string() };
    let _ = writeln!(stderr(), "{}", report.trim_end());
}

pub(crate) fn wants_color() -> bool {
    std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty()) && stderr().is_terminal()
}

/// Spells out control characters, and those that reorder the text around them.
pub(crate) fn escaped(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for character in text.chars() {
        if character.is_control() || matches!(character, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}') {
            shown.extend(character.escape_default());
        } else {
            shown.push(character);
        }
    }
    shown
}

/// Such as `2 nodes and 1 edge`.
pub(crate) fn elements(nodes: u64, edges: u64) -> String {
    format!("{} and {}", counted(nodes, "node", "nodes"), counted(edges, "edge", "edges"))
}

pub(crate) fn counted(count: u64, one: &str, several: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { several })
}
