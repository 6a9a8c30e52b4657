//! Finds the operations that the schema's types show to be pointless, so that every notation can warn of them.
//!
//! Invariant: it may miss one, but never accuses an operation whose result could depend on the values.

use super::builder::PlanBuilder;
use crate::diagnostic::{Locate, Report, codes, nearest, printable};
use crate::plan::{BinaryOp, Expr, ExprId, Inferred, Kinds};
use crate::value::{DbValue, Timestamp};

/// What is wrong with an operation, and what to do about it.
pub(super) struct Doubt {
    code: &'static str,
    message: String,
    help: String,
}

impl Doubt {
    fn of_test(message: String, help: impl Into<String>) -> Self {
        Self { code: codes::IMPOSSIBLE_FILTER, message, help: help.into() }
    }

    pub(super) fn of_value(message: String, help: impl Into<String>) -> Self {
        Self { code: codes::NULL_RESULT, message, help: help.into() }
    }

    pub(super) fn report(self, report: &mut Report, at: impl Locate) {
        report.warning(self.code, at, self.message).help(self.help);
    }
}

const OF_TIMES: &str =
    "a time has no parts and no arithmetic: compare it with other times, such as '2021-05-01'";

impl PlanBuilder {
    /// For a comparison, or a test of text or of membership. A document compares a time with text, and orders all.
    pub(super) fn doubt_test(
        &self,
        op: BinaryOp,
        left: ExprId,
        right: ExprId,
        of_documents: bool,
    ) -> Option<Doubt> {
        let (own, mut other) = (self.inferred(left).kinds, self.inferred(right).kinds);
        let misspelt = || self.misspelt(left, right).or_else(|| self.misspelt(right, left));
        // What is always null has a warning of its own.
        if own.is_empty() || other.is_empty() {
            return None;
        }
        if let BinaryOp::HasSubstring | BinaryOp::Regex = op {
            let wrong = [own, other].into_iter().find(|kinds| !kinds.meets(Kinds::TEXT))?;
            let message = format!("this searches text but is given {wrong}, so it never holds");
            return Some(Doubt::of_test(
                message,
                "give it text on both sides; for the items of a list, use `IN`",
            ));
        }
        let is_membership = matches!(op, BinaryOp::In | BinaryOp::Among);
        if is_membership && !other.meets(Kinds::LIST) {
            let message = format!("this looks for an item in {other}, which is no list");
            return Some(Doubt::of_test(message, "give it a list, or compare with `==`"));
        }
        if is_membership {
            other = Some(self.inferred(right).items).filter(|items| !items.is_empty())?;
        }
        if of_documents && other.meets(Kinds::TEXT | Kinds::TIME) {
            other = other | Kinds::TEXT | Kinds::TIME;
        }
        let shared = own.shared_with(other);
        if shared.is_empty() {
            let other = if is_membership { self.inferred(right).items } else { self.inferred(right).kinds };
            let message =
                format!("this compares {own} with {other}, so its result never depends on their values");
            return Some(Doubt::of_test(
                message,
                "values of unlike kinds are never equal: text goes in quotes, and a number without",
            ));
        }
        if is_membership || matches!(op, BinaryOp::Equal | BinaryOp::NotEqual) {
            return misspelt().or_else(|| self.no_time(left, right)).or_else(|| self.no_time(right, left));
        }
        let has_order =
            of_documents || shared.meets(Kinds::BOOLEAN | Kinds::NUMBER | Kinds::TEXT | Kinds::TIME);
        (!has_order).then(|| {
            Doubt::of_test(
                format!("{shared} has no order, so this never holds"),
                "compare it with `==`, or compare a part of it",
            )
        })
    }

    /// Text that is written beside an enum, and is none of its values.
    fn misspelt(&self, typed: ExprId, written: ExprId) -> Option<Doubt> {
        let (definition, mut texts) = (self.enum_of(typed)?, Vec::new());
        self.written_texts(written, &mut texts);
        let text = texts.into_iter().find(|&text| !definition.values.iter().any(|value| value == text))?;
        let values = || definition.values.iter().map(String::as_str);
        let meant =
            values().find(|value| value.eq_ignore_ascii_case(text)).or_else(|| nearest(text, values()));
        let help = meant.map_or_else(
            || format!("its values are {}", definition.values.join(", ")),
            |meant| format!("did you mean `{meant}`?"),
        );
        Some(Doubt::of_test(
            format!("`{}` is no value of {}, so nothing equals it", printable(text), definition.name),
            help,
        ))
    }

    /// Text that is written beside a time, and spells none.
    fn no_time(&self, typed: ExprId, written: ExprId) -> Option<Doubt> {
        let mut texts = Vec::new();
        self.written_texts(Some(written).filter(|_| self.inferred(typed).kinds == Kinds::TIME)?, &mut texts);
        let text = texts.into_iter().find(|text| Timestamp::from_any_time(text).is_none())?;
        Some(Doubt::of_test(
            format!("`{}` is not a time, so no time equals it", printable(text)),
            "write a day as 2021-09-01, and a time as 2021-09-01T09:00:00Z",
        ))
    }

    fn written_texts<'a>(&'a self, id: ExprId, texts: &mut Vec<&'a str>) {
        let text =
            |value: &'a DbValue| if let DbValue::String(text) = value { Some(text.as_str()) } else { None };
        match self.get(id) {
            Expr::Literal(DbValue::List(items)) => texts.extend(items.iter().filter_map(text)),
            Expr::Literal(value) => texts.extend(text(value)),
            Expr::MakeList(items) => items.iter().for_each(|&item| self.written_texts(item, texts)),
            _ => {}
        }
    }

    /// For a run of arithmetic, by the rules of queries or by those of documents.
    pub(super) fn doubt_arithmetic(&self, first: ExprId, links: &[(BinaryOp, ExprId)]) -> Option<Doubt> {
        let mut left = self.inferred(first);
        for &(op, right) in links {
            let right = self.inferred(right);
            let (result, kinds) = (Inferred::of_binary(op, left, right), [left.kinds, right.kinds]);
            let help = if kinds.contains(&Kinds::TIME) { OF_TIMES } else { "give it numbers" };
            let is_never_a_number = |kinds: &Kinds| {
                !kinds.is_empty() && !kinds.meets(Kinds::NUMBER | Kinds::TEXT | Kinds::BOOLEAN | Kinds::LIST)
            };
            if op.is_loose()
                && let Some(wrong) = kinds.into_iter().find(is_never_a_number)
            {
                return Some(Doubt::of_value(format!("in arithmetic {wrong} always counts as 0"), help));
            }
            if result.kinds.is_empty() && !kinds.iter().any(|kinds| kinds.is_empty()) {
                let message =
                    format!("this calculates with {} and {}, so it is always null", left.kinds, right.kinds);
                return Some(Doubt::of_value(message, help));
            }
            left = result;
        }
        None
    }

    pub(super) fn doubt_negation(&self, operand: ExprId) -> Option<Doubt> {
        let kinds =
            Some(self.inferred(operand).kinds).filter(|it| !it.is_empty() && !it.meets(Kinds::NUMBER))?;
        Some(Doubt::of_value(
            format!("this negates {kinds}, so it is always null"),
            "give it a number; for \"not\", write `!`",
        ))
    }
}

impl Inferred {
    /// For reading a member of such a value.
    pub(super) fn doubt_member(self, key: &str) -> Option<Doubt> {
        let is_coordinate = self.kinds.meets(Kinds::POINT) && matches!(key, "x" | "y");
        if self.kinds.is_empty() || is_coordinate || self.kinds.meets(Kinds::OBJECT) {
            return None;
        }
        let help = if self.kinds == Kinds::TIME {
            OF_TIMES
        } else {
            "only JSON has members, and a Point its `x` and `y`"
        };
        Some(Doubt::of_value(
            format!("{} has no member `{}`, so this is always null", self.kinds, printable(key)),
            help,
        ))
    }
}
