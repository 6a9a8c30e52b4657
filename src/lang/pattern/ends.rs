//! Turns a test of an edge's `_from` or `_to` into one of that node's `_id`, by which the node can be looked up.

use crate::lang::builder::PlanBuilder;
use crate::plan::{BinaryOp, Element, Expr, ExprId, ScopeId};
use crate::schema::Direction;

/// The node's scope and its test, given a test of the single edge that reaches `scope` in `direction`.
pub(super) fn test_of_end(
    builder: &mut PlanBuilder,
    test: ExprId,
    scope: ScopeId,
    direction: Direction,
) -> Option<(ScopeId, ExprId)> {
    let &Expr::Binary(op @ (BinaryOp::Equal | BinaryOp::In), left, right) = builder.get(test) else {
        return None;
    };
    let end_of = |id| match *builder.get(id) {
        Expr::EndName { of, end } if of == Element::Edge(scope) && direction != Direction::Both => {
            Some(ScopeId(scope.0 - u32::from(end == direction)))
        }
        _ => None,
    };
    let (node, wanted) = match (end_of(left), end_of(right)) {
        (Some(node), _) => (node, right),
        (_, Some(node)) if op == BinaryOp::Equal => (node, left),
        _ => return None,
    };
    is_known_before(builder, wanted, node).then(|| {
        let name = builder.add(Expr::Name(Element::Vertex(node)));
        (node, builder.binary(op, name, wanted))
    })
}

fn is_known_before(builder: &PlanBuilder, id: ExprId, scope: ScopeId) -> bool {
    let expr = builder.get(id);
    expr.scope().is_none_or(|own| own < scope)
        && expr.operands().into_iter().all(|operand| is_known_before(builder, operand, scope))
}
