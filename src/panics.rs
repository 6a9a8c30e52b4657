//! Catches the panics of a library that trusts its file, so that they can be reported as damage.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

thread_local! {
    static IS_EXPECTED: Cell<bool> = const { Cell::new(false) };
}

/// `None` after a panic. If the calls read a file, which may be damaged, it is kept off standard error.
pub(crate) fn catch<T>(reads_file: bool, calls: impl FnOnce() -> T) -> Option<T> {
    static QUIET_HOOK: Once = Once::new();
    if reads_file && !std::thread::panicking() {
        QUIET_HOOK.call_once(|| {
            let report = panic::take_hook();
            panic::set_hook(Box::new(move |panic| {
                if !IS_EXPECTED.get() {
                    report(panic);
                }
            }));
        });
    }
    let outer = IS_EXPECTED.replace(reads_file);
    let outcome = panic::catch_unwind(AssertUnwindSafe(calls));
    IS_EXPECTED.set(outer);
    outcome.ok()
}
