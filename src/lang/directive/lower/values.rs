//! The value of a property field, as its own scope sees it and as it looks from outside its folds.

use super::Lowering;
use crate::diagnostic::codes;
use crate::lang::directive::operators::Test;
use crate::lang::directive::tree::{Leaf, Reading};
use crate::plan::{BinaryOp, Element, Expr, ExprId};
use crate::value::{ScalarType, ValueType};

#[derive(Clone)]
pub(super) struct FieldValue {
    pub(super) expr: ExprId,
    /// Its type in the rows where `home` is present.
    pub(super) ty: ValueType,
    /// The node that has one such value for each of its rows: for a value of a fold, the fold's parent.
    pub(super) home: usize,
}

pub(super) fn required(scalar: ScalarType) -> ValueType {
    ValueType::of(scalar).with_nullable(false)
}

impl<'q> Lowering<'_, 'q> {
    pub(super) fn value_of(&mut self, leaf: &Leaf<'q>) -> Option<FieldValue> {
        let (scope, of) = (self.scope_id(leaf.node), self.element_of(leaf));
        let (expr, ty) = match &leaf.reading {
            Reading::Property(property) => {
                (Expr::Property { of, name: property.name.clone() }, property.stored_type())
            }
            Reading::TypeName => (Expr::TypeName(of), required(ScalarType::String)),
            Reading::Id => (Expr::Id(of), required(ScalarType::Int)),
            Reading::Depth => (Expr::Depth(scope), required(ScalarType::Int)),
            Reading::Path(name, item) => {
                (Expr::Path { of: scope, property: (*name).into() }, item.list().with_nullable(false))
            }
            Reading::Count | Reading::TransformedCount => {
                let fold = self.tree.fold_of(leaf.node)?;
                return self.fold_value(fold, Expr::Count(self.scope_id(fold)), required(ScalarType::Int));
            }
            Reading::Score => {
                return Some(FieldValue {
                    expr: self.score(leaf)?,
                    ty: required(ScalarType::Float),
                    home: leaf.node,
                });
            }
            Reading::Unknown => return None,
        };
        Some(FieldValue { expr: self.builder.add(expr), ty, home: leaf.node })
    }

    pub(super) fn element_of(&self, leaf: &Leaf) -> Element {
        let scope = self.scope_id(leaf.node);
        if leaf.on_edge { Element::Edge(scope) } else { Element::Vertex(scope) }
    }

    pub(super) fn fold_value(&mut self, fold: usize, expr: Expr, ty: ValueType) -> Option<FieldValue> {
        Some(FieldValue { expr: self.builder.add(expr), ty, home: self.tree.nodes[fold].parent? })
    }

    /// The value as the node `viewer` sees it: it is wrapped in a list for each fold that holds the value but not the
    /// viewer.
    pub(super) fn seen_from(&mut self, mut value: FieldValue, viewer: usize) -> Option<FieldValue> {
        while let Some(fold) =
            self.tree.fold_of(value.home).filter(|&fold| !self.tree.is_within(viewer, fold))
        {
            self.note_member(&value);
            let ty = self.type_in_block(&value).list().with_nullable(false);
            value = self.fold_value(fold, Expr::List { fold: self.scope_id(fold), item: value.expr }, ty)?;
        }
        Some(value)
    }

    /// Its type over all the rows of its block, in some of which its scope may be absent.
    pub(super) fn type_in_block(&self, value: &FieldValue) -> ValueType {
        let may_be_absent = self.may_be_absent(value.home, self.tree.block_of(value.home));
        value.ty.with_nullable(value.ty.is_nullable() || may_be_absent)
    }

    /// Whether `node` can be absent from a row in which `present` is not.
    pub(super) fn may_be_absent(&self, node: usize, present: usize) -> bool {
        let nearest_optional = self.tree.lineage(node).find(|&node| self.tree.nodes[node].is_optional());
        nearest_optional.is_some_and(|optional| !self.tree.is_within(present, optional))
    }

    /// Makes the value a part of what `@distinct` compares in its block.
    pub(super) fn note_member(&mut self, value: &FieldValue) {
        let block = self.tree.block_of(value.home);
        if self.tree.nodes[block].directives.distinct.is_some() {
            self.members.entry(block).or_default().insert(value.expr);
        }
    }

    fn score(&mut self, leaf: &Leaf<'q>) -> Option<ExprId> {
        if let Some(&known) = self.scores.get(&(leaf.node, leaf.on_edge)) {
            return known;
        }
        let errors = self.report.error_count();
        let mut scores = self.filter_scores(leaf);
        if !leaf.on_edge {
            scores.extend(self.brace_scores(leaf.node));
        }
        let sum = scores.split_first().map(|(&first, rest)| {
            self.builder.chain(first, rest.iter().map(|&score| (BinaryOp::Add, score)).collect())
        });
        let own_leaves = self.tree.leaves.iter().filter(|other| other.node == leaf.node);
        let mut directives =
            own_leaves.map(|other| &other.directives).chain([&self.tree.nodes[leaf.node].directives]);
        if sum.is_none() && self.report.error_count() == errors && !directives.any(|it| it.is_partial) {
            self.report
                .error(codes::MISPLACED_FIELD, leaf.name.place, "`_x_score` has nothing to score")
                .help("filter a `@fulltext` property of the same scope with `matches`");
        }
        self.scores.insert((leaf.node, leaf.on_edge), sum);
        sum
    }

    fn filter_scores(&mut self, score: &Leaf<'q>) -> Vec<ExprId> {
        let mut scores = Vec::new();
        for leaf in
            self.tree.leaves.iter().filter(|leaf| leaf.node == score.node && (leaf.on_edge || !score.on_edge))
        {
            let searches =
                leaf.directives.filters.iter().filter(|filter| filter.operator.test == Test::Matches);
            for &words in searches.flat_map(|filter| &filter.operands) {
                if words.is_tag() {
                    self.report
                        .error(codes::INVALID_OPERAND, words, "a search for the words of a tag has no score")
                        .also(score.name.place, "scored here")
                        .help("pass the words as a parameter");
                    continue;
                }
                let parameter = self.builder.parameter(words.name());
                let (of, words) = (self.element_of(leaf), self.builder.add(Expr::Parameter(parameter)));
                scores.push(self.builder.add(Expr::Score { of, property: leaf.name.text.into(), words }));
            }
        }
        scores
    }
}
