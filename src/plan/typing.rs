//! What the type of an element alone tells about a test on it.

use super::{BinaryOp, Element, Expr, ExprId, UnaryOp};

/// One type that an element may have.
pub(crate) struct Typed<'a> {
    pub(crate) element: Element,
    pub(crate) is_type: &'a dyn Fn(&str) -> bool,
    pub(crate) has_property: &'a dyn Fn(&str) -> bool,
}

impl Typed<'_> {
    /// Whether the test is true for every element of the type, or for none. `None` if that depends on more.
    pub(crate) fn settles<'e>(&self, test: ExprId, exprs: &impl Fn(ExprId) -> &'e Expr) -> Option<bool> {
        let is_null = |id| self.is_null(id, exprs);
        match exprs(test) {
            Expr::IsType { of, name } if *of == self.element => Some((self.is_type)(name)),
            Expr::And(tests) => self.combine(tests, true, exprs),
            Expr::Or(tests) => self.combine(tests, false, exprs),
            &Expr::Unary(UnaryOp::Not, inner) => match exprs(inner) {
                Expr::IsType { .. } | Expr::Unary(UnaryOp::IsNull, _) => {
                    self.settles(inner, exprs).map(|is| !is)
                }
                _ => None,
            },
            &Expr::Unary(UnaryOp::IsNull, value) => is_null(value).then_some(true),
            Expr::Matches { of, property, .. } if *of == self.element => {
                (!(self.has_property)(property)).then_some(false)
            }
            &Expr::Binary(op, left, right) if is_never_true_of_null(op) => {
                (is_null(left) || is_null(right)).then_some(false)
            }
            _ => is_null(test).then_some(false),
        }
    }

    fn combine<'e>(
        &self,
        tests: &[ExprId],
        neutral: bool,
        exprs: &impl Fn(ExprId) -> &'e Expr,
    ) -> Option<bool> {
        let mut answer = Some(neutral);
        for &test in tests {
            match self.settles(test, exprs) {
                Some(own) if own != neutral => return Some(own),
                Some(_) => {}
                None => answer = None,
            }
        }
        answer
    }

    fn is_null<'e>(&self, value: ExprId, exprs: &impl Fn(ExprId) -> &'e Expr) -> bool {
        match exprs(value) {
            Expr::Property { of, name } => *of == self.element && !(self.has_property)(name),
            Expr::Unary(UnaryOp::Truth | UnaryOp::Unwrap, inner) | Expr::Member(inner, _) => {
                self.is_null(*inner, exprs)
            }
            _ => false,
        }
    }
}

fn is_never_true_of_null(op: BinaryOp) -> bool {
    use BinaryOp::{Equal, Greater, GreaterOrEqual, HasSubstring, In, Less, LessOrEqual, NotEqual, Regex};
    matches!(op, Equal | NotEqual | Less | LessOrEqual | Greater | GreaterOrEqual | In | HasSubstring | Regex)
}
