//! Counts all the facets of a reference, with their groups and impacts, in one pass over the baseline's edges.

use foldhash::fast::RandomState;
use indexmap::IndexMap;

use super::selection::{FacetDelta, FacetSelection, GroupRole, NO_GROUP};
use crate::error::Result;
use crate::listing::graph::dense_ids::DenseIds;
use crate::listing::graph::scanner::{Scanner, size};
use crate::search::NodeSet;

pub(crate) struct GroupCount {
    /// `None` for the facets that have no group.
    pub(crate) group: Option<u32>,
    /// The members of the baseline that are linked to any of `facets`.
    pub(crate) count: u64,
    /// The group's facets that are shown, and that are selected or linked from the baseline. It is never empty.
    pub(crate) facets: Vec<FacetCount>,
}

pub(crate) struct FacetCount {
    pub(crate) facet: u32,
    /// The members of the baseline that are linked to it, or in a negated group, that are not.
    pub(crate) count: u64,
    pub(crate) is_selected: bool,
    /// How many nodes would pass if this facet were selected too.
    pub(crate) impact: Option<u64>,
}

/// What is counted for one facet.
#[derive(Clone, Copy, Default)]
struct FacetCounter {
    /// The position of the facet's group. Position 0, here and in `delta`, is for the facets that are not shown.
    group: u32,
    delta: u32,
    /// The members of the baseline that are linked to the facet.
    linked: DistinctCounter,
    /// Those of them that are among the nodes of the facet's delta.
    flipped: u32,
}

/// Counts distinct nodes, provided that all the occurrences of one node come together.
#[derive(Clone, Copy, Default)]
struct DistinctCounter {
    last: u32,
    count: u32,
}

impl DistinctCounter {
    /// Counts a node. Returns 1 if it is new, and otherwise 0.
    #[inline]
    fn meet(&mut self, node: u32) -> u32 {
        let is_new = u32::from(std::mem::replace(&mut self.last, node) != node);
        self.count += is_new;
        is_new
    }
}

/// The facets that are shown, each with its group and its delta.
struct FacetTable {
    slots: DenseIds,
    /// A counter at zero for each facet, by its dense id. Each thread counts in a copy.
    counters: Vec<FacetCounter>,
    /// Each group's facets.
    groups: IndexMap<u32, Vec<u32>, RandomState>,
    deltas: Vec<FacetDelta>,
}

impl FacetSelection<'_> {
    /// Counts the facets in `shown`, or all of them if it is `None`. Impacts are worked out if `within` is given: the
    /// part of the baseline that passes all the choices other than facets.
    pub(crate) fn count(
        &self,
        scanner: Scanner<'_>,
        faceting: usize,
        shown: Option<&NodeSet>,
        baseline: &NodeSet,
        within: Option<&NodeSet>,
    ) -> Result<Vec<GroupCount>> {
        let table = self.table(scanner, faceting, shown, within)?;
        let (rules, selected) = (&self.facetings[faceting], &self.selected[faceting]);
        let new_counters = || {
            scanner.limits.charge(size_of_val(&table.counters[..]))?;
            Ok((table.counters.clone(), vec![DistinctCounter::default(); table.groups.len() + 1]))
        };
        let parts = scanner.share(baseline, new_counters, |(counters, groups), view, owners| {
            for (&owner, facets) in owners.iter().zip(rules.relation.stored_lists(view, owners)?) {
                for slot in facets.iter().filter_map(|&facet| table.slots.of(facet)) {
                    let counter = &mut counters[slot];
                    let flips = table.deltas[counter.delta as usize].nodes.contains(owner as usize);
                    counter.flipped += counter.linked.meet(owner) & u32::from(flips);
                    groups[counter.group as usize].meet(owner);
                }
            }
            Ok(())
        })?;
        let everyone = size(baseline) as u64;
        let group_count = |(position, (&group, facets)): (usize, (&u32, &Vec<u32>))| {
            let is_negated = rules.role_of(group) == GroupRole::Negated;
            let facet_count = |&facet: &u32| {
                let slot = table.slots.of(facet)?;
                let sum = |of: fn(&FacetCounter) -> u32| {
                    parts.iter().map(|part| u64::from(of(&part.0[slot]))).sum()
                };
                let (linked, flipped): (u64, u64) = (sum(|it| it.linked.count), sum(|it| it.flipped));
                let unlinked = table.deltas[table.counters[slot].delta as usize].unlinked;
                let (count, impact) = if is_negated {
                    (everyone - linked, unlinked - flipped)
                } else {
                    (linked, unlinked + flipped)
                };
                let is_selected = selected.contains(facet as usize);
                let impact = Some(impact).filter(|_| within.is_some() && !is_selected);
                (is_selected || linked > 0).then_some(FacetCount { facet, count, is_selected, impact })
            };
            GroupCount {
                group: Some(group).filter(|&group| group != NO_GROUP),
                count: parts.iter().map(|part| u64::from(part.1[position + 1].count)).sum(),
                facets: facets.iter().filter_map(facet_count).collect(),
            }
        };
        Ok(table.groups.iter().enumerate().map(group_count).filter(|it| !it.facets.is_empty()).collect())
    }

    fn table(
        &self,
        scanner: Scanner<'_>,
        faceting: usize,
        shown: Option<&NodeSet>,
        within: Option<&NodeSet>,
    ) -> Result<FacetTable> {
        let rules = &self.facetings[faceting];
        let slots = DenseIds::new(scanner.metadata(), &rules.relation.targets);
        scanner.limits.charge(slots.len() * (size_of::<FacetCounter>() + size_of::<u32>()))?;
        let (mut counters, mut groups) = (vec![FacetCounter::default(); slots.len()], IndexMap::default());
        let mut deltas = vec![FacetDelta { unlinked: 0, nodes: NodeSet::new() }];
        let mut known_deltas = foldhash::HashMap::default();
        let mut facets = scanner.nodes(&rules.relation.targets)?;
        if let Some(shown) = shown {
            facets.intersect_with(shown);
        }
        scanner.each(&facets, |view, facets| {
            for (&facet, slot) in facets.iter().filter_map(|facet| Some((facet, slots.of(*facet)?))) {
                let group = rules.group_of(view, facet)?;
                let entry = groups.entry(group);
                counters[slot].group = entry.index() as u32 + 1;
                entry.or_insert_with(Vec::new).push(facet);
                let Some(within) = within else { continue };
                let kind = (rules.role_of(group), self.has_term(faceting, group).then_some(group));
                counters[slot].delta = *known_deltas.entry(kind).or_insert(deltas.len() as u32);
                if counters[slot].delta as usize == deltas.len() {
                    deltas.push(self.delta(scanner, faceting, group, within)?);
                }
            }
            Ok(())
        })?;
        Ok(FacetTable { slots, counters, groups, deltas })
    }
}
