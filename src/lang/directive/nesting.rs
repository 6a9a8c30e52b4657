//! The rules on which directives may share an edge, and which may stand inside which.

use super::Dialect;
use super::dialect::Liberty;
use super::tree::{Directives, Leaf, Node, Tree};
use crate::diagnostic::{Report, codes};
use crate::schema::graphql::Place;

pub(super) fn check(tree: &Tree, dialect: Dialect, report: &mut Report) {
    let mut checker = Checker { tree, dialect, report };
    for (index, node) in tree.nodes.iter().enumerate() {
        checker.check_pairs(&node.directives);
        checker.check_enclosure(node);
        checker.check_output_source(index);
        checker.check_shaping(node);
        checker.check_recursion_types(node);
    }
    if !dialect.allows(Liberty::FreeNesting) {
        checker.check_classic_folds();
    }
}

/// The directives that change how an edge is followed.
#[derive(Clone, Copy, PartialEq, Eq)]
enum EdgeDirective {
    Optional,
    Fold,
    Recurse,
    OutputSource,
}

impl EdgeDirective {
    fn on<'q>(self, directives: &Directives<'q>) -> Option<Place<'q>> {
        match self {
            Self::Optional => directives.optional,
            Self::Fold => directives.fold,
            Self::Recurse => directives.recurse.as_ref().map(|recurse| recurse.place),
            Self::OutputSource => directives.output_source,
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Optional => "`@optional`",
            Self::Fold => "`@fold`",
            Self::Recurse => "`@recurse`",
            Self::OutputSource => "`@output_source`",
        }
    }
}

/// Pairs that cannot share an edge, unless the dialect has the liberty; and the way out.
const CONFLICTS: [(EdgeDirective, EdgeDirective, Option<Liberty>, &str); 5] = [
    (
        EdgeDirective::Optional,
        EdgeDirective::Fold,
        None,
        "remove `@optional`: a fold keeps the row anyway, with empty lists",
    ),
    (
        EdgeDirective::Optional,
        EdgeDirective::Recurse,
        Some(Liberty::OptionalRecursion),
        "remove `@optional`: a recursion starts with the enclosing vertex",
    ),
    (EdgeDirective::Recurse, EdgeDirective::Fold, Some(Liberty::FreeNesting), "remove one of them"),
    (EdgeDirective::OutputSource, EdgeDirective::Optional, None, REMOVE_OUTPUT_SOURCE),
    (EdgeDirective::OutputSource, EdgeDirective::Fold, None, REMOVE_OUTPUT_SOURCE),
];

/// What cannot stand inside what. Free nesting lifts all but the rules on `@output_source`.
const FORBIDDEN_INSIDE: [(EdgeDirective, &[EdgeDirective]); 4] = [
    (EdgeDirective::Optional, &[EdgeDirective::Fold]),
    (EdgeDirective::Fold, &[EdgeDirective::Fold, EdgeDirective::Optional]),
    (EdgeDirective::Recurse, &[EdgeDirective::Fold, EdgeDirective::Optional]),
    (EdgeDirective::OutputSource, &[EdgeDirective::Fold, EdgeDirective::Optional]),
];

const REMOVE_OUTPUT_SOURCE: &str = "remove `@output_source`: results are complete without it";

struct Checker<'a, 'q> {
    tree: &'a Tree<'q>,
    dialect: Dialect,
    report: &'a mut Report,
}

impl Checker<'_, '_> {
    fn check_pairs(&mut self, directives: &Directives) {
        for (one, other, liberty, help) in CONFLICTS {
            if let (Some(place), Some(other_place)) = (one.on(directives), other.on(directives))
                && !liberty.is_some_and(|liberty| self.dialect.allows(liberty))
            {
                let message = format!("{} and {} cannot share an edge", one.name(), other.name());
                self.report
                    .error(codes::CONFLICTING_DIRECTIVES, place, message)
                    .also(other_place, "")
                    .help(help);
            }
        }
    }

    fn check_enclosure(&mut self, node: &Node) {
        let (tree, Some(parent)) = (self.tree, node.parent) else { return };
        for (inner, outers) in FORBIDDEN_INSIDE {
            let is_lifted = inner != EdgeDirective::OutputSource && self.dialect.allows(Liberty::FreeNesting);
            let Some(place) = inner.on(&node.directives).filter(|_| !is_lifted) else { continue };
            let enclosing = tree.lineage(parent).find_map(|ancestor| {
                outers.iter().find_map(|outer| Some((outer, outer.on(&tree.nodes[ancestor].directives)?)))
            });
            if let Some((outer, outer_place)) = enclosing {
                self.report
                    .error(
                        codes::FORBIDDEN_NESTING,
                        place,
                        format!("{} cannot stand inside {}", inner.name(), outer.name()),
                    )
                    .also(outer_place, "inside this")
                    .help(if inner == EdgeDirective::OutputSource {
                        REMOVE_OUTPUT_SOURCE
                    } else {
                        "remove one of them"
                    });
            }
        }
    }

    /// `@output_source` must be on the last vertex field, which also means that there is only one.
    fn check_output_source(&mut self, index: usize) {
        if let (Some(place), Some(next)) =
            (self.tree.nodes[index].directives.output_source, self.tree.nodes.get(index + 1))
        {
            self.report
                .error(codes::MISPLACED_DIRECTIVE, place, "`@output_source` must be on the last vertex field")
                .also(next.name.place, "this one comes later")
                .help(REMOVE_OUTPUT_SOURCE);
        }
    }

    fn check_shaping(&mut self, node: &Node) {
        let Directives { fold, limit, distinct, .. } = &node.directives;
        if node.parent.is_some() && fold.is_none() && !node.directives.is_partial {
            for (name, place) in [("limit", limit.as_ref().map(|limit| limit.place)), ("distinct", *distinct)]
            {
                if let Some(place) = place {
                    self.report
                        .error(
                            codes::MISPLACED_DIRECTIVE,
                            place,
                            format!("`@{name}` cannot stand on an edge without `@fold`"),
                        )
                        .help("move it to the root to shape the rows, or add `@fold` to shape each list");
                }
            }
        }
    }

    /// The vertex at depth 0 is the enclosing one, so it must have the type that the edge yields.
    fn check_recursion_types(&mut self, node: &Node) {
        let enclosing = node.parent.and_then(|parent| self.tree.nodes[parent].ty);
        if let (Some(recurse), Some(from), Some(to)) = (&node.directives.recurse, enclosing, node.target)
            && !from.is_subtype_of(to)
        {
            let help = if to.is_subtype_of(from) {
                format!("coerce the enclosing scope with `... on {}`", to.name)
            } else {
                "recurse only over an edge that leads back to the enclosing type, or to an interface or union of it".into()
            };
            let message = format!(
                "a recursion starts with the enclosing `{}`, but `{}` yields `{}`",
                from.name, node.name.text, to.name
            );
            self.report.error(codes::INVALID_RECURSION, recurse.place, message).help(help);
        }
    }

    /// A classic fold is a single line of edges, with all that it outputs at the end.
    fn check_classic_folds(&mut self) {
        let tree = self.tree;
        let mut first_child: Vec<Option<&Node>> = vec![None; tree.nodes.len()];
        for node in &tree.nodes {
            let Some(parent) = node.parent.filter(|&parent| tree.fold_of(parent).is_some()) else { continue };
            match first_child[parent] {
                None => first_child[parent] = Some(node),
                Some(first) => {
                    self.report
                        .error(
                            codes::INVALID_FOLD,
                            node.name.place,
                            "a scope in a fold expands a second edge",
                        )
                        .also(first.name.place, "the first")
                        .help("give each edge a fold of its own");
                }
            }
        }
        let mut has_effect = vec![false; tree.nodes.len()];
        for leaf in &tree.leaves {
            let Some(fold) = tree.fold_of(leaf.node) else { continue };
            self.check_folded_leaf(leaf, fold, first_child[leaf.node]);
            let Directives { outputs, filters, order, is_partial, .. } = &leaf.directives;
            if *is_partial
                || !outputs.is_empty()
                || (leaf.is_count() && (!filters.is_empty() || order.is_some()))
            {
                for node in tree.lineage(fold) {
                    has_effect[node] = true;
                }
            }
        }
        for (node, has_effect) in tree.nodes.iter().zip(has_effect) {
            if let Some(place) = node.directives.fold.filter(|_| !has_effect && !tree.incomplete) {
                self.report
                    .error(codes::INVALID_FOLD, place, "this fold does nothing")
                    .help("output a field in it, or filter `_x_count`");
            }
        }
    }

    fn check_folded_leaf(&mut self, leaf: &Leaf, fold: usize, deeper: Option<&Node>) {
        if let (Some(tag), Some(fold)) = (leaf.directives.tags.first(), self.tree.nodes[fold].directives.fold)
        {
            self.report
                .error(codes::FORBIDDEN_NESTING, tag.place, "`@tag` cannot stand inside `@fold`")
                .also(fold, "inside this")
                .help("tag a field outside the fold");
        }
        if let Some(deeper) = deeper.filter(|_| leaf.is_count() || !leaf.directives.outputs.is_empty()) {
            let what = if leaf.is_count() { "`_x_count`" } else { "an output" };
            self.report
                .error(
                    codes::INVALID_FOLD,
                    leaf.name.place,
                    format!("{what} must be in the innermost scope of its fold"),
                )
                .also(deeper.name.place, "the fold goes on here")
                .help("move it there, or fold the two scopes apart");
        }
    }
}
