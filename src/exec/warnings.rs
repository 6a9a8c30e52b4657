//! What goes wrong while rows are worked out, without failing the run.

use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};

use fixedbitset::FixedBitSet;

use crate::diagnostic::{Diagnostic, codes};
use crate::plan::ExprId;
use crate::value::MAX_JOINED_TEXT;

/// A run keeps no more than this many.
const MAX_WARNINGS: usize = 20;

/// Why an expression gave null.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Fault {
    NoVertex,
    NoList,
    NoNumber,
    ZeroDivisor,
    NotFinite,
    LongText,
}

/// One for each expression and fault, however many rows raise it.
pub(crate) struct Warnings {
    raised: Mutex<BTreeSet<(ExprId, Fault)>>,
    /// The constants that had a fault, which is raised only if they are read.
    held_back: FixedBitSet,
}

impl Warnings {
    pub(super) fn holding_back(held_back: FixedBitSet) -> Self {
        Self { raised: Mutex::default(), held_back }
    }

    #[inline]
    pub(super) fn holds_back(&self, constant: ExprId) -> bool {
        self.held_back.contains(constant.0 as usize)
    }

    pub(super) fn raise(&self, at: ExprId, faults: impl IntoIterator<Item = Fault>) {
        for fault in faults {
            let mut all = self.raised.lock().unwrap_or_else(PoisonError::into_inner);
            all.insert((at, fault));
            // Keeping the least warnings makes the choice independent of the order in which threads raised them.
            if all.len() > MAX_WARNINGS {
                all.pop_last();
            }
        }
    }

    /// In the order of their expressions.
    pub(crate) fn list(&self) -> Vec<(ExprId, Diagnostic)> {
        let all = self.raised.lock().unwrap_or_else(PoisonError::into_inner);
        all.iter().map(|&(at, fault)| (at, fault.warning())).collect()
    }
}

impl Fault {
    fn warning(self) -> Diagnostic {
        let (cause, help) = match self {
            Self::NoVertex => {
                return Diagnostic::warning(
                    codes::INVALID_START,
                    "this is no vertex id, so there are no paths",
                )
                .with_help(r#"start at text such as "Type/key", or at an object that has it as its `_id`"#);
            }
            Self::NoList => {
                ("its argument is no array".to_owned(), "give it an array, such as `p.edges[*].cost`")
            }
            Self::NoNumber => ("it met what is no number".to_owned(), "give it only numbers and nulls"),
            Self::ZeroDivisor => {
                ("it divides by zero".to_owned(), "test the divisor first; null and most text count as zero")
            }
            Self::NotFinite => ("the number is too large".to_owned(), "a number reaches about 1.8e308"),
            Self::LongText => (format!("the text would pass {} MiB", MAX_JOINED_TEXT >> 20), "join less"),
        };
        Diagnostic::warning(codes::NULL_RESULT, format!("this gave null, as {cause}")).with_help(help)
    }
}
