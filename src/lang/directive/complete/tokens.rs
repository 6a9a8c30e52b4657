//! Splits unfinished GraphQL into tokens. The text may end anywhere, even in a string or a comment.

use crate::schema::graphql::{name_end, string_end};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Token<'t> {
    /// A name or a number.
    Word(&'t str),
    /// Without its `@`.
    Directive(&'t str),
    /// What lies between the quotes.
    Text(&'t str),
    Spread,
    Punctuation(u8),
    /// A string that the text ends in, and where its content starts.
    OpenText(usize),
    /// A comment that the text ends in.
    OpenComment,
}

pub(super) fn tokens(text: &str) -> impl Iterator<Item = Token<'_>> {
    let (bytes, mut offset) = (text.as_bytes(), 0);
    std::iter::from_fn(move || {
        loop {
            let start = offset;
            let line_end = || memchr::memchr2(b'\n', b'\r', &bytes[start..]).map(|length| start + length);
            let (token, end) = match bytes[start..] {
                [] => return None,
                [b'#', ..] => line_end().map_or((Some(Token::OpenComment), text.len()), |end| (None, end)),
                [b'"', ..] => {
                    let quotes = if bytes[start..].starts_with(b"\"\"\"") { 3 } else { 1 };
                    match string_end(bytes, start) {
                        Some(end) => (Some(Token::Text(&text[start + quotes..end - quotes])), end),
                        None => match line_end().filter(|_| quotes == 1) {
                            Some(end) => (None, end),
                            None => (Some(Token::OpenText(start + quotes)), text.len()),
                        },
                    }
                }
                [b'.', b'.', b'.', ..] => (Some(Token::Spread), start + 3),
                [b'@', ..] => {
                    let end = name_end(bytes, start + 1);
                    (Some(Token::Directive(&text[start + 1..end])), end)
                }
                [mark @ (b'{' | b'}' | b'(' | b')' | b'[' | b']' | b':'), ..] => {
                    (Some(Token::Punctuation(mark)), start + 1)
                }
                _ => match name_end(bytes, start) {
                    end if end > start => (Some(Token::Word(&text[start..end])), end),
                    _ => (None, start + 1),
                },
            };
            offset = end;
            if token.is_some() {
                return token;
            }
        }
    })
}
