//! The vector instructions that the compiler does not use by itself: wider ones, and one that packs flags.

/// Runs a loop with AVX2, if this processor turns out to have it. `work` gains only where it is inlined, so mark
/// the closure `#[inline(always)]`.
#[inline]
pub(crate) fn widely(work: impl FnOnce()) {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") {
        #[target_feature(enable = "avx2")]
        fn with_avx2(work: impl FnOnce()) {
            work();
        }
        // SAFETY: the function only requires AVX2, which was just detected.
        #[expect(unsafe_code, reason = "it takes a third off a test of floats that are in the cache")]
        return unsafe { with_avx2(work) };
    }
    work();
}

/// A bit for each flag, where a flag is a byte of all ones or of none.
#[inline]
pub(crate) fn pack(flags: &[u8; 64]) -> u64 {
    let parts = flags.as_chunks::<16>().0.iter().enumerate();
    parts.fold(0, |word, (index, &part)| word | u64::from(pack_sixteen(part)) << (index * 16))
}

#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
#[inline]
fn pack_sixteen(flags: [u8; 16]) -> u16 {
    use std::arch::x86_64::{__m128i, _mm_movemask_epi8};
    // SAFETY: the build has SSE2, and any sixteen bytes are a vector.
    #[expect(unsafe_code, reason = "it makes a test of bytes three times as fast, and one of floats twice")]
    unsafe {
        _mm_movemask_epi8(std::mem::transmute::<[u8; 16], __m128i>(flags)) as u16
    }
}

#[cfg(not(all(target_arch = "x86_64", target_feature = "sse2")))]
use pack_by_multiplying as pack_sixteen;

#[cfg(any(test, not(all(target_arch = "x86_64", target_feature = "sse2"))))]
#[inline]
fn pack_by_multiplying(flags: [u8; 16]) -> u16 {
    // Multiplying eight bytes of 0 or 1 by this gathers them as the bits of the top byte.
    const GATHER: u64 = 0x0102_0408_1020_4080;
    let pack = |eight: u64| ((eight & 0x0101_0101_0101_0101).wrapping_mul(GATHER) >> 56) as u16;
    let both = u128::from_le_bytes(flags);
    pack(both as u64) | pack((both >> 64) as u64) << 8
}

#[cfg(test)]
mod tests {
    #[test]
    fn both_ways_give_each_flag_its_bit() {
        for bits in 0..=u16::MAX {
            let flags = std::array::from_fn(|bit| if bits >> bit & 1 == 1 { u8::MAX } else { 0 });
            assert_eq!((super::pack_sixteen(flags), super::pack_by_multiplying(flags)), (bits, bits));
        }
    }
}
