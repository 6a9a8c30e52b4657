//! Detects a file's encoding, for data files and for the texts that people write.
//!
//! Invariant: the only code page that is ever assumed is Windows-1252, and only for bytes that read as Western
//! European text in it.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::diagnostic::{Diagnostic, codes};

/// Western words have fewer letters outside ASCII in a row. The words of other scripts mostly have more.
const FOREIGN_RUN: usize = 4;
const NO_BREAK_SPACE: u8 = 0xA0;

/// The encoding that a file's first four bytes show, and the length of its byte order mark.
/// The error completes a sentence that starts with the file's name.
pub(crate) fn detect_encoding(head: &[u8]) -> Result<Option<(&'static Encoding, usize)>, &'static str> {
    match head {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => Err("is UTF-32, which cannot be read"),
        [0xEF, 0xBB, 0xBF, ..] => Ok(Some((UTF_8, 3))),
        [0xFF, 0xFE, ..] => Ok(Some((UTF_16LE, 2))),
        [0xFE, 0xFF, ..] => Ok(Some((UTF_16BE, 2))),
        [b'\t'..=b'~', 0, b'\t'..=b'~', 0, ..] => Ok(Some((UTF_16LE, 0))),
        [0, b'\t'..=b'~', 0, b'\t'..=b'~', ..] => Ok(Some((UTF_16BE, 0))),
        [b'P', b'K', 3, 4, ..] | [0xD0, 0xCF, 0x11, 0xE0, ..] => {
            Err("is a workbook, a document or an archive, and not text")
        }
        [0, ..] | [_, 0, ..] => Err("is binary, and not text"),
        _ => Ok(None),
    }
}

/// Decodes the bytes as Windows-1252, unless they look like another encoding.
pub(crate) fn decode_if_western(bytes: &[u8]) -> Option<String> {
    let mut at = 0_usize;
    let is_western = bytes.chunk_by(|left, right| left.is_ascii() == right.is_ascii()).all(|run| {
        let before = at.checked_sub(1).map(|before| bytes[before]);
        at += run.len();
        if run[0].is_ascii() { !run.contains(&0) } else { !is_foreign(run, before, bytes.get(at)) }
    });
    is_western.then(|| WINDOWS_1252.decode_without_bom_handling(bytes).0.into_owned())
}

/// Whether a run of bytes outside ASCII is unlikely in Western text. `before` and `after` are its ASCII neighbours.
fn is_foreign(run: &[u8], before: Option<u8>, after: Option<&u8>) -> bool {
    let is_unassigned = |byte: &u8| matches!(byte, 0x81 | 0x8D | 0x8F | 0x90 | 0x9D);
    // Where Windows-1252 has these signs, the code pages of DOS and of Central Europe have letters.
    let is_sign = |byte: &u8| {
        matches!(
            byte,
            0x82 | 0x84 | 0x86..=0x89 | 0xA3 | 0xA5 | 0xAF | 0xB1 | 0xB3 | 0xB9 | 0xBC | 0xBE | 0xBF
        )
    };
    let is_in_word =
        before.zip(after).is_some_and(|(a, b)| a.is_ascii_alphabetic() && b.is_ascii_lowercase());
    let is_drawn_line = run.iter().all(|&byte| byte == run[0]);
    str::from_utf8(run).is_ok()
        || run.iter().any(is_unassigned)
        || (is_in_word && run.iter().any(is_sign))
        || (run.iter().filter(|&&byte| byte != NO_BREAK_SPACE).count() >= FOREIGN_RUN && !is_drawn_line)
}

/// The warning for a file that [`decode_if_western`] read.
pub(crate) fn assumed_western() -> Diagnostic {
    Diagnostic::warning(codes::ASSUMED_FORM, "the file is not UTF-8, and is read as Windows-1252")
}

#[cfg(test)]
mod tests {
    use encoding_rs::{EUC_KR, GBK, SHIFT_JIS, WINDOWS_1250, WINDOWS_1251};

    use super::*;

    #[test]
    fn only_western_text_is_taken_for_windows_1252() {
        for text in ["Größe: 3 m³", "informação", "„Jää“ – 5 €", "hääyö", "————"] {
            assert_eq!(decode_if_western(&WINDOWS_1252.encode(text).0).as_deref(), Some(text));
        }
        let others = [
            (WINDOWS_1251, "Тула"),
            (WINDOWS_1250, "Wrocław"),
            (GBK, "北京"),
            (SHIFT_JIS, "東京都"),
            (EUC_KR, "서울"),
        ];
        for (encoding, text) in others.into_iter().chain([(UTF_8, "café")]) {
            assert!(decode_if_western(&encoding.encode(text).0).is_none(), "{text}");
        }
    }
}
