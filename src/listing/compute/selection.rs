//! `Selection`: the chosen facets as a term for each group, and what one more facet would make of them.
//!
//! What passes is `(every ordinary term OR any disjunctive term) AND NOT any negated term`.

use std::collections::BTreeMap;

use super::{Relation, Work, size};
use crate::error::Result;
use crate::search::NodeSet;
use crate::store::{ElementKind, View};

/// The group of the facets that have none.
pub(super) const UNNAMED: u32 = 0;

/// One faceted reference. Each rule is a list of sets of groups, in which `None` is all groups.
pub(crate) struct Faceting<'a> {
    pub(crate) relation: &'a Relation,
    pub(crate) group: Option<&'a Relation>,
    pub(crate) selections: Vec<&'a NodeSet>,
    pub(crate) conjunction: Vec<Option<&'a NodeSet>>,
    pub(crate) disjunction: Vec<Option<&'a NodeSet>>,
    pub(crate) negation: Vec<Option<&'a NodeSet>>,
}

/// How a group's term joins the others.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Role {
    Ordinary,
    Disjunctive,
    Negated,
}

pub(crate) struct Selection<'a> {
    pub(super) facetings: Vec<Faceting<'a>>,
    /// For each faceting.
    pub(super) selected: Vec<NodeSet>,
    /// By faceting and group. Each is in the form that its cover holds.
    terms: BTreeMap<(usize, u32), NodeSet>,
    /// By role. An ordinary term covers the nodes that fail it, and any other those that pass it.
    covers: [Cover; 3],
}

/// The union of some sets, from which any one of them can be taken back.
#[derive(Default)]
struct Cover {
    /// `None` if there are no sets.
    once: Option<NodeSet>,
    twice: NodeSet,
}

/// What selecting one more facet of a group does. It depends only on which nodes are linked to that facet.
pub(super) struct Swing {
    /// How many would pass if none were linked.
    pub(super) unlinked: u64,
    /// Those whose link would let them pass, or in a negated group, fail.
    pub(super) nodes: NodeSet,
}

impl Faceting<'_> {
    pub(super) fn group_of(&self, view: &View<'_>, facet: u32) -> Result<u32> {
        Ok(self.group.map_or(Ok(None), |group| group.target_of(view, facet))?.unwrap_or(UNNAMED))
    }

    pub(super) fn role_of(&self, group: u32) -> Role {
        match (applies(&self.negation, group), applies(&self.disjunction, group)) {
            (true, _) => Role::Negated,
            (_, true) => Role::Disjunctive,
            _ => Role::Ordinary,
        }
    }

    /// The nodes that are linked to any of a group's facets, or to all of them.
    fn term(&self, work: Work<'_>, group: u32, facets: &[u32]) -> Result<NodeSet> {
        let (view, mut term) = (work.snapshot.view(), work.empty(ElementKind::Node)?);
        let (back, needs_all) = (self.relation.backwards(&view), applies(&self.conjunction, group));
        for (position, &facet) in facets.iter().enumerate() {
            work.limits.check_time()?;
            if needs_all && position > 0 {
                let mut kept = NodeSet::with_capacity(term.len());
                back.for_each(facet, |owner| kept.set(owner as usize, term.contains(owner as usize)))?;
                term = kept;
            } else {
                back.for_each(facet, |owner| term.insert(owner as usize))?;
            }
        }
        Ok(term)
    }
}

fn applies(rule: &[Option<&NodeSet>], group: u32) -> bool {
    rule.iter().any(|groups| groups.is_none_or(|groups| groups.contains(group as usize)))
}

impl<'a> Selection<'a> {
    pub(crate) fn new(work: Work<'_>, facetings: Vec<Faceting<'a>>) -> Result<Self> {
        let (mut selected, mut terms, mut covers) = (Vec::new(), BTreeMap::new(), <[Cover; 3]>::default());
        for (position, faceting) in facetings.iter().enumerate() {
            let mut pooled = NodeSet::new();
            for selection in &faceting.selections {
                pooled.union_with(selection);
                if selection.is_clear() {
                    let mut everything = work.empty(ElementKind::Node)?;
                    everything.toggle_range(..);
                    covers[Role::Ordinary as usize].add(&everything);
                }
            }
            let mut by_group = BTreeMap::<u32, Vec<u32>>::new();
            work.each(&pooled, |view, facets| {
                facets.iter().try_for_each(|&facet| {
                    faceting.group_of(view, facet).map(|group| by_group.entry(group).or_default().push(facet))
                })
            })?;
            for (group, facets) in by_group {
                let (mut term, role) = (faceting.term(work, group, &facets)?, faceting.role_of(group));
                if role == Role::Ordinary {
                    term.toggle_range(..);
                }
                covers[role as usize].add(&term);
                terms.insert((position, group), term);
            }
            selected.push(pooled);
        }
        Ok(Self { facetings, selected, terms, covers })
    }

    /// Keeps the nodes that pass.
    pub(crate) fn narrow(&self, nodes: &mut NodeSet) {
        narrow(nodes, self.covers.each_ref().map(|cover| cover.once.as_ref()));
    }

    pub(super) fn has_term(&self, faceting: usize, group: u32) -> bool {
        self.terms.contains_key(&(faceting, group))
    }

    /// Among the nodes `within`. It is the same for all the groups of one role that have no term.
    pub(super) fn swing(
        &self,
        work: Work<'_>,
        (faceting, group): (usize, u32),
        within: &NodeSet,
    ) -> Result<Swing> {
        let (own, rules) = (self.terms.get(&(faceting, group)), &self.facetings[faceting]);
        let role = rules.role_of(group);
        let others = self.covers[role as usize].without(own);
        // With `None` the group's term stays as it is.
        let passing = |term: Option<bool>| {
            let mut covers = self.covers.each_ref().map(|cover| cover.once.as_ref());
            if let Some(holds) = term {
                covers[role as usize] =
                    Some(if holds == (role == Role::Ordinary) { &others } else { within });
            }
            let mut nodes = work.copy(within)?;
            narrow(&mut nodes, covers);
            Result::<_>::Ok(nodes)
        };
        let (if_linked, if_not) = match own {
            None => (Some(true), Some(false)),
            Some(_) if applies(&rules.conjunction, group) => (None, Some(false)),
            Some(_) => (Some(true), None),
        };
        let (mut nodes, unlinked) = (passing(if_linked)?, passing(if_not)?);
        nodes.symmetric_difference_with(&unlinked);
        Ok(Swing { unlinked: size(&unlinked) as u64, nodes })
    }
}

fn narrow(nodes: &mut NodeSet, [failing, rescued, removed]: [Option<&NodeSet>; 3]) {
    match (failing, rescued) {
        (Some(failing), Some(rescued)) => {
            let mut lost = failing.clone();
            lost.difference_with(rescued);
            nodes.difference_with(&lost);
        }
        (Some(failing), None) => nodes.difference_with(failing),
        (None, Some(rescued)) => nodes.intersect_with(rescued),
        (None, None) => {}
    }
    if let Some(removed) = removed {
        nodes.difference_with(removed);
    }
}

impl Cover {
    fn add(&mut self, set: &NodeSet) {
        match &mut self.once {
            Some(once) => {
                self.twice.union_with(&(&*once & set));
                once.union_with(set);
            }
            None => self.once = Some(set.clone()),
        }
    }

    /// The union of all the sets but `own`.
    fn without(&self, own: Option<&NodeSet>) -> NodeSet {
        let mut rest = self.once.clone().unwrap_or_default();
        if let Some(own) = own {
            rest.difference_with(own);
            rest.union_with(&self.twice);
        }
        rest
    }
}
