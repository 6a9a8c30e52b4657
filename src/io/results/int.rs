//! Integers as text.
//!
//! Up to eight digits are worked out in one register. Copying them from a buffer that was just written in
//! pieces stalls the processor, and took a third of the time of a large result.

/// The integers that have eight digits at most, and no sign.
const SHORT: std::ops::Range<i64> = 0..100_000_000;
/// The most fixed text before a value that is copied as one block.
const LEAD: usize = 16;

#[inline(always)]
pub(super) fn write_int(int: i64, text: &mut Vec<u8>) {
    if !SHORT.contains(&int) {
        return write_any(int, text);
    }
    let (digits, length) = short_digits(int as u64);
    let end = text.len() + length;
    text.extend_from_slice(&digits);
    text.truncate(end);
}

/// Rows of nothing but short integers, as large results mostly are. Their room is known, so they are written
/// without a check of the vector for each piece. `None`, with nothing written, if they are not such rows.
pub(super) fn write_rows<const END: usize>(
    columns: &[(Vec<u8>, &[i64])],
    end: [u8; END],
    text: &mut Vec<u8>,
) -> Option<()> {
    let mut blocks = Vec::with_capacity(columns.len());
    for (lead, ints) in columns {
        let mut block = [0; LEAD];
        block.get_mut(..lead.len())?.copy_from_slice(lead);
        ints.iter().fold(true, |all, int| all & SHORT.contains(int)).then_some(())?;
        blocks.push((block, lead.len(), *ints));
    }
    let (rows, mut at) = (columns.first()?.1.len(), text.len());
    let widest: usize = columns.iter().map(|(lead, _)| lead.len() + 8).sum();
    text.resize(at + rows * (widest + END) + LEAD + 8, 0);
    let room = &mut text[..];
    for row in 0..rows {
        for (block, lead, ints) in &blocks {
            let (digits, length) = short_digits(ints[row] as u64);
            room[at..at + LEAD].copy_from_slice(block);
            at += lead;
            room[at..at + 8].copy_from_slice(&digits);
            at += length;
        }
        room[at..at + END].copy_from_slice(&end);
        at += END;
    }
    text.truncate(at);
    Some(())
}

/// The digits, followed by padding, and how many they are.
#[inline(always)]
fn short_digits(number: u64) -> ([u8; 8], usize) {
    // Split into lanes of four digits, then of two, then of one. The multiplications divide by 100 and by 10.
    let fours = (number / 10_000) | ((number % 10_000) << 32);
    let hundreds = ((fours * 10_486) >> 20) & 0x0000_007F_0000_007F;
    let twos = hundreds | ((fours - hundreds * 100) << 16);
    let tens = ((twos * 103) >> 10) & 0x000F_000F_000F_000F;
    let digits = tens | ((twos - tens * 10) << 8);
    // The last digit stays even if it is a zero.
    let leading_zeros = (digits | 1 << 56).trailing_zeros() / 8;
    (((digits | 0x3030_3030_3030_3030) >> (leading_zeros * 8)).to_le_bytes(), 8 - leading_zeros as usize)
}

fn write_any(int: i64, text: &mut Vec<u8>) {
    text.extend_from_slice(itoa::Buffer::new().format(int).as_bytes());
}

#[cfg(test)]
mod tests {
    #[test]
    fn digits_are_those_of_the_standard_library() {
        // Every value of each half, as the halves are worked on apart.
        let halves = (0..10_000).flat_map(|half| [half, half * 10_000, half * 10_000 + 9999 - half]);
        for int in halves.chain([99_999_999, 100_000_000, -1, i64::MIN, i64::MAX]) {
            let mut text = b"x".to_vec();
            super::write_int(int, &mut text);
            assert_eq!(text, format!("x{int}").into_bytes());
        }
    }

    #[test]
    fn rows_are_written_whole_or_not_at_all() {
        let written = |lead: &str, last| {
            let (mut text, lasts) = (b"x".to_vec(), [7, last]);
            let columns = [(lead.into(), &[0, 99_999_999][..]), (b",".into(), &lasts)];
            super::write_rows(&columns, *b"}\n", &mut text);
            String::from_utf8(text).unwrap()
        };
        assert_eq!(written("", 10), "x0,7}\n99999999,10}\n");
        assert_eq!(written("sixteen bytes ..", 0), "xsixteen bytes ..0,7}\nsixteen bytes ..99999999,0}\n");
        for (lead, last) in [("", -1), ("", 100_000_000), ("seventeen bytes .", 1)] {
            assert_eq!(written(lead, last), "x");
        }
    }
}
