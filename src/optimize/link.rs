//! `Link`: an edge of the scope tree, in the direction in which a pipeline crosses it.

use smallvec::SmallVec;

use super::{BoundPlan, ScopeSet};
use crate::plan::{Recursion, RecursionMode, ScopeId, Traversal};
use crate::search::{Hop, TypeSet, Way};
use crate::store::Metadata;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Link {
    pub(super) from: ScopeId,
    pub(super) to: ScopeId,
}

impl Link {
    pub(super) fn reversed(self) -> Self {
        Self { from: self.to, to: self.from }
    }

    /// The scope whose traversal this is.
    pub(super) fn child(self) -> ScopeId {
        self.from.max(self.to)
    }

    pub(super) fn is_forwards(self) -> bool {
        self.to > self.from
    }
}

impl BoundPlan {
    fn traversal(&self, link: Link) -> Option<&Traversal> {
        self.plan.scope(link.child()).traversal.as_ref()
    }

    pub(super) fn recursion(&self, link: Link) -> Option<&Recursion> {
        self.traversal(link)?.recursion.as_ref()
    }

    pub(super) fn is_optional(&self, link: Link) -> bool {
        self.traversal(link).is_some_and(|traversal| traversal.optional)
    }

    pub(super) fn is_fold(&self, link: Link) -> bool {
        self.plan.scope(link.child()).is_fold()
    }

    /// The link from a fold's parent into it.
    pub(super) fn link_into(&self, fold: ScopeId) -> Link {
        Link { from: self.plan.fold_parent(fold), to: fold }
    }

    pub(super) fn ways(&self, link: Link) -> SmallVec<[Way; 1]> {
        let crossed =
            |&(ty, direction): &Way| (ty, if link.is_forwards() { direction } else { direction.reversed() });
        self.scope(link.child()).ways.iter().map(crossed).collect()
    }

    /// The hop that reaches exactly the types of `link.to`.
    pub(super) fn hop(&self, metadata: &Metadata, link: Link) -> Hop {
        self.hop_to(metadata, link, &self.scope(link.to).types)
    }

    pub(super) fn hop_to(&self, metadata: &Metadata, link: Link, targets: &TypeSet) -> Hop {
        Hop::new(metadata, &self.ways(link), &self.scope(link.from).types, targets)
    }

    /// The links out of a scope, into its folds too, but never out of its own block or to `except`.
    pub(super) fn links(&self, from: ScopeId, except: Option<ScopeId>) -> impl Iterator<Item = Link> {
        let parent = self.plan.parent(from).filter(|_| self.plan.scope(from).block.is_none());
        let others = parent.into_iter().chain(self.scope(from).children.iter().copied());
        others.filter(move |&to| Some(to) != except).map(move |to| Link { from, to })
    }

    /// As [`Self::links`], without the folds.
    pub(super) fn block_links(&self, from: ScopeId, except: Option<ScopeId>) -> impl Iterator<Item = Link> {
        self.links(from, except).filter(|&link| !self.is_fold(link))
    }

    /// The scopes of a block that lie across a link.
    pub(super) fn beyond(&self, link: Link) -> ScopeSet {
        let child = self.scope(link.child());
        if link.is_forwards() {
            return child.subtree.clone();
        }
        &self.scope(child.block.unwrap_or(ScopeId::ROOT)).subtree ^ &child.subtree
    }

    /// Whether a recursion over walks or paths lies across a link, in a fold or not. It may never end.
    pub(super) fn lists_walks(&self, link: Link) -> bool {
        let beyond = self.beyond(link);
        let is_walk = |&scope: &ScopeId| {
            let recursion = self.recursion(self.link_into(scope));
            recursion.is_some_and(|recursion| recursion.mode != RecursionMode::Vertices)
        };
        let is_beyond = |scope: ScopeId| {
            let blocks =
                std::iter::successors(Some(scope), |&inner| self.plan.parent(self.scope(inner).block?));
            scope == link.child() || blocks.into_iter().any(|outer| beyond.contains(outer.0 as usize))
        };
        self.plan.scope_ids().filter(is_walk).any(is_beyond)
    }

    /// Whether crossing a forward link from its far end gives the same rows.
    pub(super) fn is_reversible(&self, link: Link) -> bool {
        let (parent, child) = (self.scope(link.from), self.scope(link.to));
        let is_symmetric = |recursion: &Recursion| {
            self.steering(link.to).next().is_none()
                && recursion.options.is_none()
                && !(child.path_is_read || child.edge_is_read)
                && parent.types.is_subset(&child.declared)
                && child.declared.is_subset(&child.expands)
        };
        !self.is_optional(link) && !self.is_fold(link) && self.recursion(link).is_none_or(is_symmetric)
    }
}
