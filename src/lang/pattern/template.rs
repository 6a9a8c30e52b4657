//! Lowers a find or a template to a match: a scope for each node, reached by the edge or the edges before it.
//!
//! Invariant: every condition on an edge is tested when that edge is taken, and not on the finished path.

use std::ops::Range;

use foldhash::HashSet;

use super::Lowering;
use super::aliases::{Meaning, Previous, looks_back};
use super::ends::test_of_end;
use super::path::{Path, repeats};
use super::syntax::{Hop, Match, Part, Trend, Yields};
use crate::diagnostic::codes;
use crate::lang::brace::Presence;
use crate::lang::reader::Amount;
use crate::plan::{
    BinaryOp, Block, Element, Expr, ExprId, Function, NameList, ParameterConstraint, Recursion, ScopeId,
    Stage, Typed, UnaryOp, Window,
};
use crate::schema::{Direction, EdgeType};

/// An edge is told from this many earlier ones by a comparison with each, and from more by one search.
const COMPARED_EDGES: usize = 8;

/// A match while it is lowered, from left to right.
struct Progress<'a> {
    found: &'a Match<'a>,
    first: ScopeId,
    /// What lies before the latest node.
    previous: Previous,
    /// Whether anything reads that.
    looks_back: bool,
    /// The edge types that have the property of the trend.
    trend_types: Vec<&'a str>,
}

impl<'a> Lowering<'a> {
    /// Gives the alias of what it matches.
    pub(super) fn add_match(&mut self, found: &'a Match) -> &'a str {
        let is_first_stage = self.statement.stages.is_empty();
        let first = self.statement.add_match(&found.first.span);
        let inner = found.parts().filter_map(|part| part.alias.as_ref());
        self.aliases.ahead = inner.map(|name| (name.text, name.span.clone())).collect();
        let mut progress = Progress {
            found,
            first,
            previous: [Element::Vertex(first), Element::Edge(first)]
                .map(|element| (element, Presence::Never)),
            looks_back: found.trend.is_some()
                || found.parts().filter_map(|it| it.filter.as_ref()).any(looks_back),
            trend_types: found.trend.as_ref().map(|trend| self.trend_types(trend)).unwrap_or_default(),
        };
        self.node(&found.first, first, &progress);
        found.hops.iter().for_each(|hop| self.hop(hop, &mut progress));
        self.limit(&found.limits, first, is_first_stage);

        let end = self.statement.next_scope().0;
        let (default, meaning) = match found.yields {
            Yields::Nodes => ("nodes", Meaning::Element(Element::Vertex(first))),
            Yields::Edges => ("edges", Meaning::Element(Element::Edge(ScopeId(end - 1)))),
            Yields::Paths => ("paths", Meaning::Path(Path(first.0..end))),
        };
        let Some(name) = &found.alias else {
            self.aliases.bound.insert(default, (meaning, found.first.span.clone()));
            return default;
        };
        self.bind(name, meaning);
        name.text
    }

    fn node(&mut self, part: &'a Part, scope: ScopeId, progress: &Progress) {
        let (this, previous) = (Element::Vertex(scope), progress.in_template(progress.previous));
        let tests = self.tests(part.filter.as_ref(), this, previous);
        self.statement.scopes[scope.0 as usize].filters.extend(tests);
        part.alias.iter().for_each(|name| self.bind(name, Meaning::Element(this)));
    }

    fn hop(&mut self, hop: &'a Hop, progress: &mut Progress<'a>) {
        let scope = self.statement.next_scope();
        let (this, [vertex_before, edge_before]) = (Element::Edge(scope), progress.previous);
        let mut previous = [(Element::Vertex(ScopeId(scope.0 - 1)), Presence::Always), edge_before];
        if hop.steps.is_some() {
            let presence = if edge_before.1 == Presence::Always { Presence::Always } else { Presence::Maybe };
            previous = [
                (Element::PreviousVertex(scope), Presence::Always),
                (Element::PreviousEdge(scope), presence),
            ];
        }
        let mut tests = self.tests(hop.edge.filter.as_ref(), this, progress.in_template(previous));
        if let Some(trend) = &progress.found.trend {
            tests.extend(self.trend_tests(trend, &progress.trend_types, this, previous[1]));
        }
        let edges = self.edge_types(&mut tests, this, hop.direction);
        let used = self.used_edges(&edges, progress.first.0 + 1..scope.0);

        let mut recursion = hop.steps.as_ref().map(|steps| self.steps(steps, &hop.edge));
        if let Some(recursion) = &mut recursion {
            let builder = &mut self.statement.builder;
            recursion.step = (!tests.is_empty()).then(|| builder.all(std::mem::take(&mut tests)));
            recursion.avoids = used;
            let carries_on = progress.looks_back && edge_before.1 != Presence::Never;
            recursion.after =
                carries_on.then(|| [vertex_before, edge_before].map(|it| builder.add(Expr::Id(it.0))));
        } else {
            tests.extend(self.unused_tests(this, used, &hop.edge.span));
        }
        self.statement.add_hop(edges, recursion, &hop.edge.span);
        for test in tests {
            let of_end = test_of_end(&mut self.statement.builder, test, scope, hop.direction);
            let (scope, test) = of_end.unwrap_or((scope, test));
            self.statement.scopes[scope.0 as usize].filters.push(test);
        }
        hop.edge.alias.iter().for_each(|name| self.bind(name, Meaning::Element(this)));

        let may_be_first = hop.may_be_empty() && edge_before.1 != Presence::Always;
        let presence = if may_be_first { Presence::Maybe } else { Presence::Always };
        progress.previous = [(previous[0].0, presence), (this, presence)];
        self.node(&hop.node, scope, progress);
    }

    fn steps(&mut self, steps: &[Amount; 2], edge: &Part) -> Recursion {
        if let Some(name) = &edge.alias {
            self.statement
                .error(codes::INVALID_NAME, &name.span, "an edge that has steps cannot have an alias")
                .help("name the whole path, with `as` after the template");
        }
        match &steps[1] {
            Amount::Given(name) => _ = self.statement.parameter(name.text, &[ParameterConstraint::Positive]),
            Amount::Written(0, span) => {
                self.statement
                    .error(codes::INVALID_ARGUMENT, span, "the most steps cannot be 0")
                    .help("allow 1 or more");
                return Recursion::default();
            }
            Amount::Written(..) => {}
        }
        self.statement.depths(steps)
    }

    /// The types whose edges can pass the tests. The tests that all of those edges pass are dropped.
    fn edge_types(
        &mut self,
        tests: &mut Vec<ExprId>,
        element: Element,
        direction: Direction,
    ) -> Vec<(String, Direction)> {
        let (schema, builder) = (self.statement.schema, &self.statement.builder);
        // No type stands for one that a later schema may add.
        let settles = |ty: Option<&EdgeType>, test| {
            let is_type = &|name: &str| ty.is_some_and(|ty| ty.name == name);
            let has_property = &|name: &str| ty.is_none_or(|ty| ty.properties.contains_key(name));
            Typed { element, is_type, has_property }.settles(test, &|id| builder.get(id))
        };
        let may_pass = |ty| tests.iter().all(|&test| settles(ty, test) != Some(false));
        let types: Vec<_> = schema.edge_types().filter(|&ty| may_pass(Some(ty))).collect();
        if may_pass(None) {
            self.statement.assumptions.insert(NameList::EdgeTypes.listed_in(schema));
        }
        tests.retain(|&test| !types.iter().all(|&ty| settles(Some(ty), test) == Some(true)));
        types.into_iter().map(|ty| (ty.name.clone(), direction)).collect()
    }

    /// The ids of the edges that these scopes were reached by, as far as they can be among `edges`.
    fn used_edges(&mut self, edges: &[(String, Direction)], earlier: Range<u32>) -> Vec<ExprId> {
        let (statement, types) =
            (&mut self.statement, edges.iter().map(|edge| &edge.0).collect::<HashSet<_>>());
        let mut others = Vec::new();
        for scope in earlier.map(ScopeId) {
            let way = statement.scopes[scope.0 as usize].traversal.as_ref();
            if way.is_some_and(|way| way.edges.iter().any(|(name, _)| types.contains(name))) {
                let item = statement.builder.add(Expr::Id(Element::Edge(scope)));
                let all = Expr::Along { of: scope, with_start: false, item };
                others.push(if repeats(statement, scope) { statement.builder.add(all) } else { item });
            }
        }
        others
    }

    fn unused_tests(&mut self, edge: Element, mut others: Vec<ExprId>, span: &Range<usize>) -> Vec<ExprId> {
        let builder = &mut self.statement.builder;
        let own = builder.add(Expr::Id(edge));
        if others.len() <= COMPARED_EDGES && others.iter().all(|&it| matches!(builder.get(it), Expr::Id(_))) {
            return others.into_iter().map(|other| builder.binary(BinaryOp::NotEqual, own, other)).collect();
        }
        others.insert(0, own);
        let is_used = builder.add(Expr::Call(Function::Overlaps, others));
        let is_new = builder.not_if(true, is_used);
        vec![self.statement.admit(is_new, span)]
    }

    fn trend_types(&mut self, Trend { edge_type, property, .. }: &Trend) -> Vec<&'a str> {
        let schema = self.statement.schema;
        if let Some(name) = edge_type.as_ref().filter(|name| schema.edge_type(name.text).is_none()) {
            self.statement
                .error(
                    codes::UNKNOWN_TYPE,
                    &name.span,
                    format!("the schema has no edge type `{}`", name.text),
                )
                .help("a trend runs along the edges of a path")
                .suggest(name.text, schema.edge_types().map(|ty| ty.name.as_str()));
            return Vec::new();
        }
        let named =
            || schema.edge_types().filter(|ty| edge_type.as_ref().is_none_or(|name| name.text == ty.name));
        let declared =
            || named().filter_map(|ty| Some((ty.name.as_str(), &ty.properties.get(property.text)?.ty)));
        let ordered =
            declared().filter(|(_, ty)| !ty.is_list() && (ty.scalar().is_number() || ty.scalar().is_time()));
        let types: Vec<_> = ordered.map(|(name, _)| name).collect();
        let help = "name an edge property that is a number or a time";
        match declared().next() {
            Some(_) if !types.is_empty() => {}
            Some((_, ty)) => {
                let message = format!("`{}` is of type {ty}, which cannot rise or fall", property.text);
                self.statement.error(codes::TYPE_MISMATCH, &property.span, message).help(help);
            }
            None => {
                self.statement
                    .error(
                        codes::UNKNOWN_FIELD,
                        &property.span,
                        format!("no such edge has a property `{}`", property.text),
                    )
                    .help(help)
                    .suggest(property.text, named().flat_map(|ty| ty.properties.keys()).map(String::as_str));
            }
        }
        types
    }

    fn trend_tests(
        &mut self,
        trend: &Trend,
        types: &[&str],
        of: Element,
        before: (Element, Presence),
    ) -> Vec<ExprId> {
        let builder = &mut self.statement.builder;
        let property = |of| Expr::Property { of, name: trend.property.text.to_owned() };
        let is_type =
            types.iter().map(|&name| builder.add(Expr::IsType { of, name: name.to_owned() })).collect();
        let own = builder.add(property(of));
        let is_null = builder.unary(UnaryOp::IsNull, own);
        let mut tests = vec![builder.any(is_type), builder.not_if(true, is_null)];
        if before.1 != Presence::Never {
            let (op, earlier) = (
                if trend.rises { BinaryOp::Greater } else { BinaryOp::Less },
                builder.add(property(before.0)),
            );
            let mut cases =
                Vec::from_iter((before.1 == Presence::Maybe).then(|| builder.add(Expr::Absent(before.0))));
            cases.push(builder.binary(op, own, earlier));
            tests.push(builder.any(cases));
        }
        tests
    }

    fn limit(&mut self, limits: &[Amount], block: ScopeId, is_first_stage: bool) {
        let written =
            |limit: &Amount| if let Amount::Written(count, _) = limit { Some(*count) } else { None };
        let Some(least) = limits.iter().min_by_key(|limit| written(limit)) else { return };
        if limits.len() > 1 && written(least).is_none() {
            self.statement
                .error(codes::REPEATED_ARGUMENT, least.span(), "a parameter cannot be one of several limits")
                .help("keep one `.limit`");
        }
        let page = Stage::Page(Window::first(self.statement.amount(least)));
        // The first clause runs once, so a limit on all its rows does the same, and stops its scan too.
        if is_first_stage {
            self.statement.stages.push(page);
        } else {
            self.statement.scopes[block.0 as usize].block =
                Some(Block { stages: vec![page], ..Block::default() });
        }
    }
}

impl Progress<'_> {
    fn in_template(&self, previous: Previous) -> Option<Previous> {
        (self.found.yields == Yields::Paths).then_some(previous)
    }
}
