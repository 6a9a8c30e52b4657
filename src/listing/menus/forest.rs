//! `Forest`: a hierarchy laid out in depth-first order, so that scopes and counts are single passes over arrays.
//!
//! Invariant: it holds only the nodes that reach a root, and nothing here recurses.

use fixedbitset::FixedBitSet;
use smallvec::SmallVec;

use crate::error::Result;
use crate::listing::graph::dense_ids::DenseIds;
use crate::listing::graph::keys::NodeKeys;
use crate::listing::graph::relation::Relation;
use crate::listing::graph::scanner::Scanner;
use crate::search::NodeSet;
use crate::store::ElementKind;

/// What laying out one node takes, with the keys that are sorted.
const NODE_BYTES: usize = 72;

/// A position in the walk: parents before children, siblings in key order.
pub(crate) type ForestPlace = usize;

pub(crate) struct Forest {
    entries: Vec<ForestEntry>,
    slots: DenseIds,
    /// The place of each node, by its dense id. It is [`Forest::TOP`] for a node that reaches no root.
    places: Vec<u32>,
}

#[derive(Clone, Copy, Default)]
struct ForestEntry {
    node: u32,
    parent: u32,
    /// A jump pointer to an ancestor, spaced so that any ancestor is reached in logarithmically many jumps and steps.
    jump: u32,
    level: u32,
    /// The place after its last descendant.
    end: u32,
}

/// What hides a node, and so its subtree, from a walk down.
#[derive(Clone, Copy, Default)]
pub(crate) struct Hiding<'a> {
    /// The nodes that the walk starts from, which are exempt from `having`. With `None` it starts above the roots.
    pub(crate) pivots: Option<&'a NodeSet>,
    pub(crate) having: Option<&'a NodeSet>,
    pub(crate) excluding: Option<&'a NodeSet>,
}

/// How a walk down from the pivots meets a node.
#[derive(Clone, Copy, Default)]
pub(crate) struct Reach {
    pub(crate) as_pivot: bool,
    pub(crate) as_child: bool,
    pub(crate) as_descendant: bool,
}

impl Hiding<'_> {
    pub(crate) fn is_pivot(self, node: u32) -> bool {
        self.pivots.is_some_and(|pivots| pivots.contains(node as usize))
    }

    fn hides(self, node: u32) -> bool {
        self.excluding.is_some_and(|set| set.contains(node as usize))
            || self.having.is_some_and(|set| !set.contains(node as usize) && !self.is_pivot(node))
    }
}

impl Forest {
    /// The parent of the roots, at level 0.
    pub(crate) const TOP: ForestPlace = 0;

    /// `hierarchy` leads from child to parent.
    pub(crate) fn new(scanner: Scanner<'_>, hierarchy: &Relation, keys: &NodeKeys) -> Result<Self> {
        let (slots, view) = (DenseIds::new(scanner.metadata(), &hierarchy.targets), scanner.snapshot.view());
        scanner.limits.charge(slots.len() * NODE_BYTES)?;
        let mut nodes: Vec<u32> = scanner.nodes(&hierarchy.targets)?.ones().map(|node| node as u32).collect();
        keys.sort(&view, &mut nodes)?;
        // Each list of siblings is linked through `next`, by slot. The last slot is the top's, and node 0 ends a list.
        let slot_of = |node: u32| slots.of(node).unwrap_or(slots.len());
        let (mut first_child, mut next) = (vec![0; slots.len() + 1], vec![0; slots.len() + 1]);
        for part in nodes.rchunks(1024) {
            scanner.limits.check_time()?;
            for &node in part.iter().rev() {
                let parent = hierarchy.target_of(&view, node)?.map_or(slots.len(), slot_of);
                next[slot_of(node)] = std::mem::replace(&mut first_child[parent], node);
            }
        }
        let (mut entries, mut places) = (vec![ForestEntry::default()], vec![0; slots.len() + 1]);
        let (mut place, mut coming) = (Self::TOP, first_child[slots.len()]);
        loop {
            if coming == 0 {
                entries[place].end = entries.len() as u32;
                if place == Self::TOP {
                    return Ok(Self { entries, slots, places });
                }
                (place, coming) = (entries[place].parent as usize, next[slot_of(entries[place].node)]);
            } else {
                entries.push(ForestEntry::below(&entries, place, coming));
                place = entries.len() - 1;
                places[slot_of(coming)] = place as u32;
                coming = first_child[slot_of(coming)];
            }
        }
    }

    /// `None` for a node that reaches no root.
    #[inline]
    pub(crate) fn place_of(&self, node: u32) -> Option<ForestPlace> {
        Some(self.places[self.slots.of(node)?] as usize).filter(|&place| place != Self::TOP)
    }

    pub(crate) fn node(&self, place: ForestPlace) -> u32 {
        self.entries[place].node
    }

    pub(crate) fn parent(&self, place: ForestPlace) -> ForestPlace {
        self.entries[place].parent as usize
    }

    pub(crate) fn level(&self, place: ForestPlace) -> u64 {
        self.entries[place].level.into()
    }

    /// The children of a place, in key order.
    pub(crate) fn children(&self, place: ForestPlace) -> impl Iterator<Item = ForestPlace> {
        let within = move |child: &ForestPlace| *child < self.entries[place].end as usize;
        std::iter::successors(Some(place + 1).filter(within), move |&child| {
            Some(self.entries[child].end as usize).filter(within)
        })
    }

    /// The nodes that a walk down from the pivots meets in a way that is wanted.
    pub(crate) fn scope(
        &self,
        scanner: Scanner<'_>,
        hiding: Hiding<'_>,
        wanted: fn(Reach) -> bool,
    ) -> Result<NodeSet> {
        let mut scope = scanner.empty(ElementKind::Node)?;
        let mut reached = vec![Reach { as_pivot: hiding.pivots.is_none(), ..Reach::default() }];
        for &ForestEntry { node, parent, .. } in &self.entries[1..] {
            let (above, is_shown) = (reached[parent as usize], !hiding.hides(node));
            let reach = Reach {
                as_pivot: is_shown && hiding.is_pivot(node),
                as_child: is_shown && above.as_pivot,
                as_descendant: is_shown && (above.as_pivot || above.as_descendant),
            };
            scope.set(node as usize, wanted(reach));
            reached.push(reach);
        }
        Ok(scope)
    }

    /// The places at which a walk down is turned back.
    pub(crate) fn hidden(&self, hiding: Hiding<'_>) -> FixedBitSet {
        let mut hidden = FixedBitSet::with_capacity(self.entries.len());
        hidden.extend((1..self.entries.len()).filter(|&place| hiding.hides(self.node(place))));
        hidden
    }

    /// For each place, how many of `members` are linked to it, or to a descendant that no `hidden` place cuts off.
    /// Without `via`, a node is linked to itself.
    ///
    /// Each link counts once at its target, and the sums are carried upwards. At the common ancestor of two links of
    /// one member, one is subtracted, so a member counts once at each node, however deep the tree.
    pub(crate) fn count(
        &self,
        scanner: Scanner<'_>,
        members: &NodeSet,
        via: Option<&Relation>,
        hidden: &FixedBitSet,
    ) -> Result<Vec<u64>> {
        // A hidden place cuts its subtree off. Each place gets the nearest hidden one at or above it as its component.
        let mut components = vec![0_u32; self.entries.len()];
        for place in 1..self.entries.len() {
            components[place] = if hidden[place] { place as u32 } else { components[self.parent(place)] };
        }
        let count_member = |counts: &mut Vec<i64>, targets: &[u32]| {
            let places = targets.iter().filter_map(|&target| self.place_of(target));
            let mut places: SmallVec<[ForestPlace; 8]> =
                places.inspect(|&place| counts[place] += 1).collect();
            places.sort_unstable_by_key(|&place| (components[place], place));
            for pair in places.windows(2).filter(|pair| components[pair[0]] == components[pair[1]]) {
                counts[self.common_ancestor(pair[0], pair[1])] -= 1;
            }
        };
        let new_counts =
            || scanner.limits.charge(self.entries.len() * 8).map(|()| vec![0; self.entries.len()]);
        let parts = scanner.share(members, new_counts, |counts, view, members| {
            let Some(via) = via else {
                for own in members.chunks(1) {
                    count_member(counts, own);
                }
                return Ok(());
            };
            for targets in via.stored_lists(view, members)? {
                count_member(counts, targets);
            }
            Ok(())
        })?;
        let mut counts = vec![0_u64; self.entries.len()];
        for place in (1..counts.len()).rev() {
            counts[place] = counts[place].wrapping_add_signed(parts.iter().map(|part| part[place]).sum());
            counts[self.parent(place)] += if hidden[place] { 0 } else { counts[place] };
        }
        Ok(counts)
    }

    /// The lowest common ancestor of two places. `earlier` must not come after `later`.
    fn common_ancestor(&self, earlier: ForestPlace, mut later: ForestPlace) -> ForestPlace {
        while later > earlier {
            let ForestEntry { jump, parent, .. } = self.entries[later];
            later = if jump as usize > earlier { jump } else { parent } as usize;
        }
        later
    }
}

impl ForestEntry {
    fn below(entries: &[Self], parent: ForestPlace, node: u32) -> Self {
        let above = entries[parent];
        let far = entries[above.jump as usize];
        let doubles = above.level - far.level == far.level - entries[far.jump as usize].level;
        let jump = if doubles { far.jump } else { parent as u32 };
        Self { node, parent: parent as u32, jump, level: above.level + 1, end: 0 }
    }
}
