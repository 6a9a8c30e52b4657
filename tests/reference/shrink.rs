//! Makes a failing case smaller for as long as it still fails.

use super::graph::{Edge, Graph};
use super::query::{Expr, Field, Guard, Item, Query, Scope};

pub(crate) fn shrink_query(mut query: Query, fails: impl Fn(&Query) -> bool) -> Query {
    let (mut position, mut progressed) = (0, false);
    loop {
        let mut smaller = query.clone();
        if !Cut(position).scope(&mut smaller.root) {
            if !progressed {
                return query;
            }
            (position, progressed) = (0, false);
        } else if fails(&smaller) {
            (query, progressed) = (smaller, true);
        } else {
            position += 1;
        }
    }
}

/// Drops runs of nodes, then runs of edges, each time half as long.
pub(crate) fn shrink_graph(mut graph: Graph, fails: impl Fn(&Graph) -> bool) -> Graph {
    const MAX_ATTEMPTS: usize = 100;
    for of_nodes in [true, false] {
        let count = |graph: &Graph| if of_nodes { graph.nodes.len() } else { graph.edges.len() };
        let (mut start, mut length) = (0, count(&graph).div_ceil(2));
        for _ in 0..MAX_ATTEMPTS {
            if start >= count(&graph) {
                (start, length) = (0, length / 2);
            }
            let dropped = start..(start + length).min(count(&graph));
            if dropped.is_empty() {
                break;
            }
            let (mut nodes, mut edges) = (graph.nodes.clone(), graph.edges.clone());
            if of_nodes {
                nodes.drain(dropped.clone());
                edges.retain(|edge| !dropped.contains(&edge.from) && !dropped.contains(&edge.to));
                for end in edges.iter_mut().flat_map(|Edge { from, to, .. }| [from, to]) {
                    *end -= if *end < dropped.start { 0 } else { dropped.len() };
                }
            } else {
                edges.drain(dropped);
            }
            let smaller = Graph::new(nodes, edges);
            if fails(&smaller) {
                graph = smaller;
            } else {
                start += length;
            }
        }
    }
    graph
}

/// Passes over so many possible cuts and makes the next. Each method tells whether it has made it.
struct Cut(usize);

impl Cut {
    fn is_due(&mut self) -> bool {
        let due = self.0 == 0;
        self.0 = self.0.saturating_sub(1);
        due
    }

    fn option<T>(&mut self, option: &mut Option<T>) -> bool {
        option.take_if(|_| self.is_due()).is_some()
    }

    fn flag(&mut self, flag: &mut bool) -> bool {
        *flag && self.is_due() && std::mem::take(flag)
    }

    fn item<T>(&mut self, items: &mut Vec<T>) -> bool {
        (0..items.len()).find(|_| self.is_due()).map(|position| items.remove(position)).is_some()
    }

    fn scope(&mut self, scope: &mut Scope) -> bool {
        self.item(&mut scope.items)
            || self.item(&mut scope.guards)
            || self.option(&mut scope.degree)
            || self.option(&mut scope.coercion)
            || self.option(&mut scope.offset)
            || self.option(&mut scope.limit)
            || self.option(&mut scope.fragment_from)
            || self.flag(&mut scope.optional)
            || self.flag(&mut scope.distinct)
            || self.flag(&mut scope.output_source)
            || scope.recursion.as_mut().is_some_and(|recursion| {
                self.option(&mut recursion.min)
                    || self.option(&mut recursion.step)
                    || self.option(&mut recursion.prune)
                    || recursion.step.iter_mut().chain(&mut recursion.prune).any(|expr| self.expr(expr))
            })
            || scope.guards.iter_mut().any(|guard| self.guard(guard))
            || scope.items.iter_mut().any(|item| match item {
                Item::Field(field) => self.field(field),
                Item::Edge(child) => self.scope(child),
            })
    }

    fn field(&mut self, field: &mut Field) -> bool {
        self.item(&mut field.filters) || self.option(&mut field.order) || self.option(&mut field.tag)
    }

    fn guard(&mut self, guard: &mut Guard) -> bool {
        if let Guard::Where(expr) = guard { self.expr(expr) } else { false }
    }

    /// Replaces a logical operator with one of its operands.
    fn expr(&mut self, expr: &mut Expr) -> bool {
        let mut operands = match expr {
            Expr::Not(operand) => vec![operand],
            Expr::Binary(left, "&&" | "||", right) => vec![left, right],
            _ => return false,
        };
        match operands.iter().find(|_| self.is_due()) {
            Some(operand) => *expr = (***operand).clone(),
            None => return operands.iter_mut().any(|operand| self.expr(operand)),
        }
        true
    }
}
