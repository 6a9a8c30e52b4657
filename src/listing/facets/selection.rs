//! `FacetSelection`: the nodes that pass the selected facets, and how selecting one more would change them. The
//! *term* of a group is the set of nodes that are linked to its selected facets.
//!
//! What passes is `(every ordinary term OR any disjunctive term) AND NOT any negated term`.

use std::collections::BTreeMap;

use crate::error::Result;
use crate::listing::graph::relation::Relation;
use crate::listing::graph::scanner::{Scanner, size};
use crate::search::NodeSet;
use crate::store::{ElementKind, View};

/// The group of the facets that have none.
pub(super) const NO_GROUP: u32 = 0;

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
pub(super) enum GroupRole {
    Ordinary,
    Disjunctive,
    Negated,
}

pub(crate) struct FacetSelection<'a> {
    pub(super) facetings: Vec<Faceting<'a>>,
    /// The selected facets of each faceting.
    pub(super) selected: Vec<NodeSet>,
    /// The term of each faceting and group. An ordinary term is stored as its complement, as it is in `covers`.
    terms: BTreeMap<(usize, u32), NodeSet>,
    /// The union of the terms of each role. An ordinary term adds the nodes that fail it, and any other those that
    /// pass it.
    covers: [Cover; 3],
}

/// The union of some sets. It also records the nodes that are in several, so that any one set can be subtracted
/// again.
#[derive(Default)]
struct Cover {
    /// The nodes that are in at least one set, or `None` if there are no sets.
    once: Option<NodeSet>,
    /// The nodes that are in at least two sets.
    twice: NodeSet,
}

/// How the result changes when one more facet of a group is selected. That depends only on which nodes are linked to
/// the facet.
pub(super) struct FacetDelta {
    /// How many nodes would pass if none were linked to the facet.
    pub(super) unlinked: u64,
    /// The nodes that a link to the facet would let pass, or in a negated group, make fail.
    pub(super) nodes: NodeSet,
}

impl Faceting<'_> {
    pub(super) fn group_of(&self, view: &View<'_>, facet: u32) -> Result<u32> {
        Ok(self.group.map_or(Ok(None), |group| group.target_of(view, facet))?.unwrap_or(NO_GROUP))
    }

    pub(super) fn role_of(&self, group: u32) -> GroupRole {
        match (applies(&self.negation, group), applies(&self.disjunction, group)) {
            (true, _) => GroupRole::Negated,
            (_, true) => GroupRole::Disjunctive,
            _ => GroupRole::Ordinary,
        }
    }

    /// The nodes that are linked to any of a group's facets, or to all of them.
    fn term(&self, scanner: Scanner<'_>, group: u32, facets: &[u32]) -> Result<NodeSet> {
        let (view, mut term) = (scanner.snapshot.view(), scanner.empty(ElementKind::Node)?);
        let (back, needs_all) = (self.relation.backwards(&view), applies(&self.conjunction, group));
        for (position, &facet) in facets.iter().enumerate() {
            scanner.limits.check_time()?;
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

impl<'a> FacetSelection<'a> {
    pub(crate) fn new(scanner: Scanner<'_>, facetings: Vec<Faceting<'a>>) -> Result<Self> {
        let (mut selected, mut terms, mut covers) = (Vec::new(), BTreeMap::new(), <[Cover; 3]>::default());
        for (position, faceting) in facetings.iter().enumerate() {
            let mut pooled = NodeSet::new();
            for selection in &faceting.selections {
                pooled.union_with(selection);
                if selection.is_clear() {
                    let mut everything = scanner.empty(ElementKind::Node)?;
                    everything.toggle_range(..);
                    covers[GroupRole::Ordinary as usize].add(&everything);
                }
            }
            let mut by_group = BTreeMap::<u32, Vec<u32>>::new();
            scanner.each(&pooled, |view, facets| {
                for &facet in facets {
                    by_group.entry(faceting.group_of(view, facet)?).or_default().push(facet);
                }
                Ok(())
            })?;
            for (group, facets) in by_group {
                let (mut term, role) = (faceting.term(scanner, group, &facets)?, faceting.role_of(group));
                if role == GroupRole::Ordinary {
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

    /// The delta of a group, among the nodes `within`. It is the same for all the groups of one role that have no
    /// term.
    pub(super) fn delta(
        &self,
        scanner: Scanner<'_>,
        faceting: usize,
        group: u32,
        within: &NodeSet,
    ) -> Result<FacetDelta> {
        let (own, rules) = (self.terms.get(&(faceting, group)), &self.facetings[faceting]);
        let role = rules.role_of(group);
        let others = self.covers[role as usize].without(own);
        // The nodes that pass if the group's term holds for all of them, or for none. With `None` the term stays as
        // it is.
        let passing = |term: Option<bool>| {
            let mut covers = self.covers.each_ref().map(|cover| cover.once.as_ref());
            if let Some(holds) = term {
                covers[role as usize] =
                    Some(if holds == (role == GroupRole::Ordinary) { &others } else { within });
            }
            let mut nodes = scanner.copy(within)?;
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
        Ok(FacetDelta { unlinked: size(&unlinked) as u64, nodes })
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
