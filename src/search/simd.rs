//! Runs a loop with the widest vector instructions that this processor turns out to have.

/// `work` gains only where it is inlined, so mark the closure and its hot callees `#[inline(always)]`.
#[inline]
pub(crate) fn widely<R>(work: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2")
        && is_x86_feature_detected!("bmi1")
        && is_x86_feature_detected!("popcnt")
    {
        #[target_feature(enable = "avx2,bmi1,popcnt")]
        fn with_avx2<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        // SAFETY: the function only requires these three features, which were just detected.
        #[expect(unsafe_code, reason = "a scan with two filters is faster by a third")]
        return unsafe { with_avx2(work) };
    }
    work()
}
