//! Scans GraphQL's tokens without recursion, to bound their nesting before the parser sees them.
//!
//! Invariant: it agrees with the parser on where each string and comment ends, so no bracket hides from it.

use std::borrow::Cow;

use crate::diagnostic::codes;
use crate::value::MAX_NESTING;

pub(super) struct Outline {
    /// Nothing but white space and comments.
    pub(super) is_blank: bool,
    /// The commas of `implements A, B`, which older tools print where the grammar wants `&`.
    pub(super) interface_commas: Vec<usize>,
}

pub(super) struct ScanError {
    pub(super) code: &'static str,
    pub(super) offset: usize,
    pub(super) message: String,
    pub(super) help: &'static str,
}

/// Braces and square brackets are counted apart, so that the deepest scope may still hold a list.
pub(super) fn outline(text: &str) -> Result<Outline, ScanError> {
    let bytes = text.as_bytes();
    let mut outline = Outline { is_blank: true, interface_commas: Vec::new() };
    let (mut braces, mut brackets, mut in_interfaces) = (0_usize, 0_usize, false);
    let mut offset = 0;
    while let Some(&byte) = bytes.get(offset) {
        let mut next = offset + 1;
        match byte {
            b'{' => (braces, in_interfaces) = (braces + 1, false),
            b'}' => braces = braces.saturating_sub(1),
            b'[' => brackets += 1,
            b']' => brackets = brackets.saturating_sub(1),
            b'@' | b':' => in_interfaces = false,
            b'#' => {
                next = memchr::memchr2(b'\n', b'\r', &bytes[offset..]).map_or(bytes.len(), |n| offset + n);
            }
            b'"' => next = string_end(bytes, offset).ok_or_else(|| unclosed_string(offset))?,
            b',' if in_interfaces
                && bytes[next..].trim_ascii_start().first().is_some_and(|&b| is_name(b)) =>
            {
                outline.interface_commas.push(offset);
            }
            _ if braces == 0 && is_name(byte) => {
                next = name_end(bytes, offset);
                in_interfaces |= &bytes[offset..next] == b"implements";
            }
            _ => {}
        }
        if braces.max(brackets) > MAX_NESTING {
            let message = format!("this nests deeper than the limit of {MAX_NESTING} levels");
            return Err(ScanError { code: codes::TOO_DEEP, offset, message, help: "nest less deeply" });
        }
        outline.is_blank &= byte == b'#' || byte == b',' || byte.is_ascii_whitespace();
        offset = next;
    }
    Ok(outline)
}

fn unclosed_string(offset: usize) -> ScanError {
    let help = "close it on its line, or use \"\"\" around text of several lines";
    ScanError { code: codes::SYNTAX, offset, message: "this string is never closed".into(), help }
}

/// The end of the token at `start`. A list without inner lists counts as one token, as does `@name`.
pub(super) fn token_end(text: &str, start: usize) -> usize {
    let bytes = text.as_bytes();
    match bytes[start..] {
        [] => start,
        [b'"', ..] => string_end(bytes, start).unwrap_or(start + 1),
        [b'.', b'.', b'.', ..] => start + 3,
        [b'[', ..] => match memchr::memchr3(b']', b'[', b'\n', &bytes[start + 1..]) {
            Some(inside) if bytes[start + 1 + inside] == b']' => start + inside + 2,
            _ => start + 1,
        },
        [first, ..] if is_name(first) || b"@$-".contains(&first) => name_end(bytes, start + 1),
        _ => text.ceil_char_boundary(start + 1),
    }
}

pub(crate) fn string_end(bytes: &[u8], start: usize) -> Option<usize> {
    let is_block = bytes[start..].starts_with(b"\"\"\"");
    let mut offset = start + if is_block { 3 } else { 1 };
    loop {
        offset += memchr::memchr3(b'"', b'\\', b'\n', bytes.get(offset..)?)?;
        offset += match (is_block, &bytes[offset..]) {
            (false, [b'\n', ..]) => return None,
            (true, [b'"', b'"', b'"', ..]) => return Some(offset + 3),
            (false, [b'"', ..]) => return Some(offset + 1),
            (true, [b'\\', b'"', b'"', b'"', ..]) => 4,
            (false, [b'\\', ..]) => 2,
            _ => 1,
        };
    }
}

/// From an offset in a string's content to the offset in the string as written, quotes and all.
pub(super) fn written_offset(written: &str, content: &str, offset: usize) -> usize {
    if written.len() == content.len() + 2 {
        return offset + 1;
    }
    let before = content[..content.floor_char_boundary(offset)].chars();
    if written.starts_with("\"\"\"") {
        // A block string loses only white space.
        let is_visible = |c: &char| !c.is_whitespace();
        let mut visible =
            written.char_indices().filter(|(_, c)| is_visible(c)).skip(2 + before.filter(is_visible).count());
        let after_previous = visible.next().map_or(written.len(), |(start, c)| start + c.len_utf8());
        let starts_visible =
            content[content.floor_char_boundary(offset)..].starts_with(|c: char| is_visible(&c));
        return visible.next().filter(|_| starts_visible).map_or(after_previous, |(start, _)| start);
    }
    before.fold(1, |end, c| match written.as_bytes().get(end..) {
        Some([b'\\', b'u', ..]) => end + 6,
        Some([b'\\', ..]) => end + 2,
        _ => end + c.len_utf8(),
    })
}

fn is_name(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_'
}

pub(crate) fn name_end(bytes: &[u8], start: usize) -> usize {
    start + bytes[start..].iter().take_while(|&&byte| is_name(byte)).count()
}

/// The parser's positions are ambiguous after a carriage return that ends a line by itself.
pub(super) fn without_lone_returns(text: &str) -> Cow<'_, str> {
    let mut mended = Cow::from(text);
    for offset in memchr::memchr_iter(b'\r', text.as_bytes()) {
        if text.as_bytes().get(offset + 1) != Some(&b'\n') {
            mended.to_mut().replace_range(offset..=offset, "\n");
        }
    }
    mended
}
