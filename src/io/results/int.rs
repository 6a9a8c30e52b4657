//! Integers as text.
//!
//! Up to eight digits are worked out in one register. Copying them from a buffer that was just written in
//! pieces stalls the processor, and took a third of the time of a large result.

#[inline(always)]
pub(super) fn write_int(int: i64, text: &mut Vec<u8>) {
    let Ok(number @ 1..100_000_000) = u64::try_from(int) else { return write_any(int, text) };
    // Split into lanes of four digits, then of two, then of one. The multiplications divide by 100 and by 10.
    let fours = (number / 10_000) | ((number % 10_000) << 32);
    let hundreds = ((fours * 10_486) >> 20) & 0x0000_007F_0000_007F;
    let twos = hundreds | ((fours - hundreds * 100) << 16);
    let tens = ((twos * 103) >> 10) & 0x000F_000F_000F_000F;
    let digits = tens | ((twos - tens * 10) << 8);
    let leading_zeros = digits.trailing_zeros() / 8;
    let end = text.len() + 8 - leading_zeros as usize;
    text.extend_from_slice(&((digits | 0x3030_3030_3030_3030) >> (leading_zeros * 8)).to_le_bytes());
    text.truncate(end);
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
}
