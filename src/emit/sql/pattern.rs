//! Translates a regular expression into what an engine reads alike: explicit characters, ranges and look-arounds.
//!
//! The three syntaxes differ in `.`, `$`, `\b`, `\d`, flags and more, so nothing is left to their shorthands.

use regex_syntax::hir::{Class, Hir, HirKind, Look, Repetition};

use super::Dialect;
use super::dialect::fill;

/// PostgreSQL's greatest count in `{m,n}`.
const MOST_REPEATS: u32 = 255;
const NOTHING: &str = r"(?:a\A)";

/// A malformed pattern matches nothing.
pub(super) fn translate(pattern: &str, dialect: &Dialect) -> String {
    regex_syntax::parse(pattern).map_or_else(|_| NOTHING.to_owned(), |hir| write(&hir, dialect))
}

fn write(hir: &Hir, dialect: &Dialect) -> String {
    let each = |parts: &[Hir]| parts.iter().map(|part| write(part, dialect)).collect::<Vec<_>>();
    match hir.kind() {
        HirKind::Empty => String::new(),
        HirKind::Literal(bytes) => {
            String::from_utf8_lossy(&bytes.0).chars().map(|it| character(it, dialect)).collect()
        }
        HirKind::Class(Class::Unicode(class)) => set(class.iter().map(|it| (it.start(), it.end())), dialect),
        HirKind::Class(Class::Bytes(class)) => {
            set(class.iter().map(|it| (it.start().into(), it.end().into())), dialect)
        }
        HirKind::Look(look) => format!("(?:{})", assertion(*look, dialect)),
        HirKind::Repetition(repetition) => repeated(repetition, dialect),
        HirKind::Capture(capture) => write(&capture.sub, dialect),
        HirKind::Concat(parts) => each(parts).concat(),
        HirKind::Alternation(parts) => format!("(?:{})", each(parts).join("|")),
    }
}

fn character(character: char, dialect: &Dialect) -> String {
    if character.is_ascii_alphanumeric() {
        return character.to_string();
    }
    fill(dialect.regex_escapes[0], &[&format!("{:08x}", u32::from(character))])
}

fn set(ranges: impl Iterator<Item = (char, char)>, dialect: &Dialect) -> String {
    let range = |(first, last)| {
        let ends = [first, last].map(|end| character(end, dialect));
        ends[..=usize::from(first != last)].join("-")
    };
    let ranges: String = ranges.map(range).collect();
    if ranges.is_empty() { NOTHING.to_owned() } else { format!("[{ranges}]") }
}

fn repeated(repetition: &Repetition, dialect: &Dialect) -> String {
    let sub = write(&repetition.sub, dialect);
    // Java recurses for each turn of a group, but not of a set.
    let sub = if matches!(repetition.sub.kind(), HirKind::Class(_)) { sub } else { format!("(?:{sub})") };
    let counted = |count: u32, at_most: &str| {
        let runs = (0..count).step_by(MOST_REPEATS as usize).map(|done| MOST_REPEATS.min(count - done));
        runs.map(|run| format!("{sub}{{{at_most}{run}}}")).collect::<Vec<_>>().concat()
    };
    let rest = repetition.max.map_or_else(|| format!("{sub}*"), |max| counted(max - repetition.min, "0,"));
    counted(repetition.min, "") + &rest
}

fn assertion(look: Look, dialect: &Dialect) -> String {
    let end = dialect.regex_escapes[1];
    let template = match look {
        Look::Start => return r"\A".to_owned(),
        Look::End => return end.to_owned(),
        Look::StartLF => return r"\A|(?<=\n)".to_owned(),
        Look::EndLF => return format!(r"{end}|(?=\n)"),
        Look::StartCRLF => return r"\A|(?<=\n)|(?<=\r)(?!\n)".to_owned(),
        Look::EndCRLF => return format!(r"{end}|(?=\r)|(?<!\r)(?=\n)"),
        Look::WordAscii | Look::WordUnicode => "(?<={0})(?!{0})|(?<!{0})(?={0})",
        Look::WordAsciiNegate | Look::WordUnicodeNegate => "(?<={0})(?={0})|(?<!{0})(?!{0})",
        Look::WordStartAscii | Look::WordStartUnicode => "(?<!{0})(?={0})",
        Look::WordEndAscii | Look::WordEndUnicode => "(?<={0})(?!{0})",
        Look::WordStartHalfAscii | Look::WordStartHalfUnicode => "(?<!{0})",
        Look::WordEndHalfAscii | Look::WordEndHalfUnicode => "(?!{0})",
    };
    let is_unicode = regex_syntax::hir::LookSet::singleton(look).contains_word_unicode();
    // Java looks behind by whole characters only if the pattern has a literal one past U+FFFF after the look.
    let word = translate(if is_unicode { r"\w" } else { r"(?-u:\w)" }, dialect);
    fill(template, &[&word]) + "|a\\A\u{10000}"
}
