//! `Path`: what a template matched, as the scopes that hold it. It is built only where something reads it whole.

use std::ops::Range;

use crate::lang::statement::Statement;
use crate::plan::{Element, Expr, ExprId, Function, ScopeId};

/// Each scope but the first is reached from the one before.
#[derive(Clone)]
pub(super) struct Path(pub(super) Range<u32>);

impl Path {
    pub(super) fn document(&self, statement: &mut Statement) -> ExprId {
        let first = statement.builder.add(Expr::Document(Element::Vertex(ScopeId(self.0.start))));
        let vertices = self.list(statement, Some(first), |scope| Expr::Document(Element::Vertex(scope)));
        let edges = self.list(statement, None, |scope| Expr::Document(Element::Edge(scope)));
        statement
            .builder
            .add(Expr::MakeObject(["vertices", "edges"].map(String::from).into(), vec![vertices, edges]))
    }

    /// What tells it from every other path: the ids of its first vertex and of its edges.
    pub(super) fn identity(&self, statement: &mut Statement) -> ExprId {
        let first = statement.builder.add(Expr::Id(Element::Vertex(ScopeId(self.0.start))));
        self.list(statement, Some(first), |scope| Expr::Id(Element::Edge(scope)))
    }

    /// `first`, and then a fact about each step.
    fn list(&self, statement: &mut Statement, first: Option<ExprId>, fact: fn(ScopeId) -> Expr) -> ExprId {
        let (mut lists, mut singles) = (Vec::new(), Vec::from_iter(first));
        for scope in self.0.clone().skip(1).map(ScopeId) {
            let item = statement.builder.add(fact(scope));
            if repeats(statement, scope) {
                lists.extend((!singles.is_empty()).then(|| Expr::MakeList(std::mem::take(&mut singles))));
                lists.push(Expr::Along { of: scope, with_start: false, item });
            } else {
                singles.push(item);
            }
        }
        lists.extend((!singles.is_empty() || lists.is_empty()).then_some(Expr::MakeList(singles)));
        let lists: Vec<_> = lists.into_iter().map(|list| statement.builder.add(list)).collect();
        if let [only] = lists[..] {
            only
        } else {
            statement.builder.add(Expr::Call(Function::Flatten, lists))
        }
    }
}

/// Whether the scope is reached by an edge with steps.
pub(super) fn repeats(statement: &Statement, scope: ScopeId) -> bool {
    statement.scopes[scope.0 as usize].traversal.as_ref().is_some_and(|way| way.recursion.is_some())
}
