//! Puts the parser's errors, which name the rules of its grammar, into the user's words.

use async_graphql_parser::{Error, Pos};

use super::Document;
use crate::diagnostic::{Diagnostic, codes};
use crate::text_file::pasting_hint;

/// What to call the rules whose names hold a word. The first match decides.
const RULES: &[(&str, &str)] = &[
    ("executable_definition", "a query"),
    ("operation", "a query"),
    ("type_system_definition", "a definition"),
    ("selection_set", "`{`"),
    ("selection", "a field"),
    ("fields_definition", "`{`"),
    ("enum_values", "`{`"),
    ("field_definition", "a field"),
    ("directive_location", "a directive location"),
    ("directive", "a directive"),
    ("arguments", "`(`"),
    ("variable_definitions", "`(`"),
    ("default_value", "`=`"),
    ("implements", "`implements`"),
    ("type_condition", "`on`"),
    ("input_value", "an argument"),
    ("argument", "an argument"),
    ("value", "a value"),
    ("type_", "a type"),
    ("string_character", "a character or an escape"),
    ("name", "a name"),
    ("EOI", "the end of the text"),
];

pub(super) fn explain(document: &Document, error: &Error) -> Diagnostic {
    let (code, help) = match error {
        Error::Syntax { message, start, .. } => return unexpected(document, *start, message),
        Error::MultipleOperations { .. } | Error::OperationDuplicated { .. } => {
            (codes::SEVERAL_OPERATIONS, "put each query in a file of its own")
        }
        Error::FragmentDuplicated { .. } | Error::MultipleRoots { .. } => {
            (codes::DUPLICATE_DEFINITION, "remove one of them")
        }
        Error::MissingQueryRoot { .. } => (codes::SYNTAX, "add `query:` and the type that lists the roots"),
        _ => (codes::SYNTAX, "write one query, such as `{ Person { name @output } }`"),
    };
    let place = error.positions().next().unwrap_or(Pos { line: 1, column: 1 });
    document.error(code, document.token_at(place), error.to_string()).with_help(help)
}

fn unexpected(document: &Document, pos: Pos, report: &str) -> Diagnostic {
    let text = &*document.text;
    let mut bytes = document.token_at(pos);
    let (found, before) = (&text[bytes.clone()], text[..bytes.start].trim_end());
    let message = if found.is_empty() {
        bytes = before.len()..before.len();
        "the text ends too early".to_owned()
    } else {
        format!("unexpected `{found}`")
    };
    let help = match (before.chars().next_back(), found.chars().next()) {
        _ if report.starts_with("invalid number") => report,
        (_, None) => "close each `{`, `(` and `[`",
        (Some('{'), Some('}')) => "braces need at least one field between them",
        (_, Some('\'')) => "strings take straight double quotes",
        (_, Some('\\')) => "in a GraphQL string, write a backslash as `\\\\`",
        (_, Some('%')) => "a tag goes in quotes, as in `value: [\"%name\"]`",
        (_, Some('/')) => "a comment starts with `#`",
        _ => "check the brackets, colons and quotes here and just before",
    };
    let help = pasting_hint(&text[bytes.start..]).unwrap_or(help);
    Diagnostic::error(codes::SYNTAX, message)
        .with_label(document.source(), bytes, expected(report))
        .with_help(help)
}

/// The parser gives what it expected only as text, whose last line reads `= expected a, b, or c`.
fn expected(report: &str) -> String {
    let rules =
        report.lines().next_back().and_then(|line| line.split_once("= expected ")).unwrap_or_default().1;
    let mut things = Vec::new();
    for rule in rules.split([',', ' ']) {
        let thing = RULES.iter().find(|(word, _)| rule.contains(word)).map(|&(_, thing)| thing);
        if let Some(thing) = thing
            && !things.contains(&thing)
        {
            things.push(thing);
        }
    }
    match things.split_last() {
        None => String::new(),
        Some((only, [])) => format!("expected {only}"),
        Some((last, others)) => format!("expected {} or {last}", others.join(", ")),
    }
}
