//! Counts all the facets of a reference, with their groups and impacts, in one pass over the baseline's edges.

use foldhash::fast::RandomState;
use indexmap::IndexMap;

use super::selection::{Role, Swing, UNNAMED};
use super::slots::Slots;
use super::{Selection, Work, size};
use crate::error::Result;
use crate::search::NodeSet;

pub(crate) struct GroupCount {
    /// `None` for the facets that have no group.
    pub(crate) group: Option<u32>,
    /// The members of the baseline that are linked to any of `facets`.
    pub(crate) count: u64,
    /// Those that are shown, and are selected or linked from the baseline. Never empty.
    pub(crate) facets: Vec<FacetCount>,
}

pub(crate) struct FacetCount {
    pub(crate) facet: u32,
    /// The members of the baseline that are linked to it, or in a negated group, that are not.
    pub(crate) count: u64,
    pub(crate) is_selected: bool,
    /// How many would pass if it were selected too.
    pub(crate) impact: Option<u64>,
}

/// What is counted for one facet.
#[derive(Clone, Copy, Default)]
struct Tally {
    /// Positions among the groups and the swings. 0, in both, is for the facets that are not shown.
    group: u32,
    swing: u32,
    linked: Distinct,
    swung: u32,
}

/// Counts the nodes that it meets, where the meetings with one node follow each other.
#[derive(Clone, Copy, Default)]
struct Distinct {
    last: u32,
    count: u32,
}

impl Distinct {
    /// 1 if the node is new, and else 0.
    #[inline]
    fn meet(&mut self, node: u32) -> u32 {
        let is_new = u32::from(std::mem::replace(&mut self.last, node) != node);
        self.count += is_new;
        is_new
    }
}

/// The groups and the swings of the facets that are shown.
struct Layout {
    slots: Slots,
    /// By slot, with nothing counted.
    tallies: Vec<Tally>,
    /// Each group's facets.
    groups: IndexMap<u32, Vec<u32>, RandomState>,
    swings: Vec<Swing>,
}

impl Selection<'_> {
    /// Of the facets `shown`, or of all. Impacts are worked out if `within` is given: the part of the baseline that
    /// passes all that is chosen beside the facets.
    pub(crate) fn count(
        &self,
        work: Work<'_>,
        (faceting, shown): (usize, Option<&NodeSet>),
        baseline: &NodeSet,
        within: Option<&NodeSet>,
    ) -> Result<Vec<GroupCount>> {
        let layout = self.layout(work, (faceting, shown), within)?;
        let (rules, selected) = (&self.facetings[faceting], &self.selected[faceting]);
        let new_tallies = || {
            work.limits.charge(size_of_val(&layout.tallies[..]))?;
            Ok((layout.tallies.clone(), vec![Distinct::default(); layout.groups.len() + 1]))
        };
        let parts = work.share(baseline, new_tallies, |(tallies, groups), view, owners| {
            for (&owner, facets) in owners.iter().zip(rules.relation.stored_lists(view, owners)?) {
                for slot in facets.iter().filter_map(|&facet| layout.slots.of(facet)) {
                    let tally = &mut tallies[slot];
                    let swings = layout.swings[tally.swing as usize].nodes.contains(owner as usize);
                    tally.swung += tally.linked.meet(owner) & u32::from(swings);
                    groups[tally.group as usize].meet(owner);
                }
            }
            Ok(())
        })?;
        let everyone = size(baseline) as u64;
        let group_count = |(position, (&group, facets)): (usize, (&u32, &Vec<u32>))| {
            let is_negated = rules.role_of(group) == Role::Negated;
            let facet_count = |&facet: &u32| {
                let slot = layout.slots.of(facet)?;
                let sum = |of: fn(&Tally) -> u32| parts.iter().map(|part| u64::from(of(&part.0[slot]))).sum();
                let (linked, swung): (u64, u64) = (sum(|it| it.linked.count), sum(|it| it.swung));
                let unlinked = layout.swings[layout.tallies[slot].swing as usize].unlinked;
                let (count, impact) = if is_negated {
                    (everyone - linked, unlinked - swung)
                } else {
                    (linked, unlinked + swung)
                };
                let is_selected = selected.contains(facet as usize);
                let impact = Some(impact).filter(|_| within.is_some() && !is_selected);
                (is_selected || linked > 0).then_some(FacetCount { facet, count, is_selected, impact })
            };
            GroupCount {
                group: Some(group).filter(|&group| group != UNNAMED),
                count: parts.iter().map(|part| u64::from(part.1[position + 1].count)).sum(),
                facets: facets.iter().filter_map(facet_count).collect(),
            }
        };
        Ok(layout.groups.iter().enumerate().map(group_count).filter(|it| !it.facets.is_empty()).collect())
    }

    fn layout(
        &self,
        work: Work<'_>,
        (faceting, shown): (usize, Option<&NodeSet>),
        within: Option<&NodeSet>,
    ) -> Result<Layout> {
        let rules = &self.facetings[faceting];
        let slots = Slots::new(work.metadata(), &rules.relation.targets);
        work.limits.charge(slots.len() * (size_of::<Tally>() + size_of::<u32>()))?;
        let (mut tallies, mut groups) = (vec![Tally::default(); slots.len()], IndexMap::default());
        let mut swings = vec![Swing { unlinked: 0, nodes: NodeSet::new() }];
        let mut known_swings = foldhash::HashMap::default();
        let mut facets = work.nodes(&rules.relation.targets)?;
        if let Some(shown) = shown {
            facets.intersect_with(shown);
        }
        work.each(&facets, |view, facets| {
            for (&facet, slot) in facets.iter().filter_map(|facet| Some((facet, slots.of(*facet)?))) {
                let group = rules.group_of(view, facet)?;
                let entry = groups.entry(group);
                tallies[slot].group = entry.index() as u32 + 1;
                entry.or_insert_with(Vec::new).push(facet);
                let Some(within) = within else { continue };
                let kind = (rules.role_of(group), self.has_term(faceting, group).then_some(group));
                tallies[slot].swing = *known_swings.entry(kind).or_insert(swings.len() as u32);
                if tallies[slot].swing as usize == swings.len() {
                    swings.push(self.swing(work, (faceting, group), within)?);
                }
            }
            Ok(())
        })?;
        Ok(Layout { slots, tallies, groups, swings })
    }
}
