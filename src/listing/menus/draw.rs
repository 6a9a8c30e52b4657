//! The hierarchy menus of a response.

use std::cell::OnceCell;

use fixedbitset::FixedBitSet;
use serde_json::{Map, Value};

use super::forest::{Forest, ForestPlace, Hiding};
use crate::diagnostic::codes;
use crate::error::Result;
use crate::listing::context::ListingContext;
use crate::listing::fetch::Presenter;
use crate::listing::found::{Base, SearchResult};
use crate::listing::json::{add_to, object};
use crate::listing::order::OrderItem;
use crate::plan::listing::{HierarchyMenus, Menu, MenuParts, MenuStart};
use crate::search::NodeSet;

/// A menu nests in the response as it does in the hierarchy, and whatever reads JSON recurses.
const MAX_LEVELS: usize = 200;

pub(in crate::listing) fn draw_menus(
    presenter: &Presenter,
    found: &SearchResult,
    extras: &mut Map<String, Value>,
) -> Result<()> {
    let cx = presenter.cx;
    for menus in &found.search.extras.hierarchies {
        let via = menus.via.as_ref().map(|(_, reference)| *reference);
        let focus = found.search.focus.as_ref().filter(|focus| focus.reference == via);
        let unfocused = focus.map(|_| Base::new(cx, found.search, false, false)).transpose()?;
        let (forest, hiding) =
            (cx.forest(menus.hierarchy)?, focus.map(|it| cx.hiding(&it.subtrees)).unwrap_or_default());
        let base = unfocused.as_ref().unwrap_or(&found.base);
        let tree = MenuTree {
            cx,
            presenter,
            found,
            menus,
            forest,
            hiding,
            base,
            hidden: forest.hidden(hiding),
            counts: <_>::default(),
        };
        let draw = |menu: &'_ Menu| {
            let levels = cx.trace.step("HIERARCHY", || menu.name.clone(), || tree.menu(menu), Vec::len)?;
            Ok((menu.name.clone(), levels))
        };
        let drawn = menus.menus.iter().map(draw).collect::<Result<_>>()?;
        match &menus.via {
            Some((name, _)) => add_to(extras, "hierarchyOfReference", name, drawn),
            None => drop(extras.insert("hierarchyOfSelf".to_owned(), drawn)),
        }
    }
    Ok(())
}

/// A hierarchy as the menus over it see it.
struct MenuTree<'a> {
    cx: &'a ListingContext<'a>,
    presenter: &'a Presenter<'a>,
    found: &'a SearchResult<'a>,
    menus: &'a HierarchyMenus,
    forest: &'a Forest,
    hiding: Hiding<'a>,
    base: &'a Base,
    hidden: FixedBitSet,
    /// The counts for each statistics base, by place.
    counts: [OnceCell<Vec<u64>>; 3],
}

/// How far a walk down has come.
#[derive(Clone, Copy)]
struct MenuWalk<'m> {
    menu: &'m Menu,
    parts: MenuParts,
    /// The steps taken from the node that the walk started at.
    steps: u64,
    /// The levels of the menu that enclose it.
    levels: usize,
}

impl MenuTree<'_> {
    fn menu(&self, menu: &Menu) -> Result<Vec<Value>> {
        let walk = MenuWalk { menu, parts: menu.parts, steps: 0, levels: 0 };
        let pivot = || {
            self.hiding
                .pivots
                .map(|pivots| self.only(menu, pivots, "needs the focus to have one pivot"))
                .transpose()
        };
        let start = match menu.start {
            MenuStart::Roots => None,
            MenuStart::Node(set) => {
                Some(self.only(menu, &self.cx[set], "needs its `node` to match one node")?)
            }
            MenuStart::Pivot => pivot()?,
            MenuStart::Siblings => {
                let parent = pivot()?.map_or(Forest::TOP, |pivot| self.forest.parent(pivot));
                return self
                    .children(parent, walk.parts)?
                    .into_iter()
                    .map(|place| self.sibling(place, walk))
                    .collect();
            }
            MenuStart::Parents(siblings) => {
                return pivot()?.map_or(Ok(Vec::new()), |pivot| self.parents(pivot, walk, siblings));
            }
        };
        match start {
            None => self.below(Forest::TOP, walk),
            Some(start) if self.is_dropped(start, walk.parts)? => Ok(Vec::new()),
            Some(start) => Ok(vec![self.subtree(start, walk)?]),
        }
    }

    fn only(&self, menu: &Menu, nodes: &NodeSet, fault: &str) -> Result<ForestPlace> {
        let mut places = nodes.ones().filter_map(|node| self.forest.place_of(node as u32));
        match (places.next(), places.count()) {
            (Some(only), 0) => Ok(only),
            (first, more) => {
                let fault = format!("{fault}, and there are {}", usize::from(first.is_some()) + more);
                let help = "filter by a key or a unique attribute that exists, or use `fromRoot`";
                Err(menu.origin.refusal(codes::NOT_ONE_NODE, &fault).with_help(help).into())
            }
        }
    }

    /// How many queried entities each place counts.
    fn counts(&self, parts: MenuParts) -> Result<&[u64]> {
        let cell = &self.counts[parts.statistics.base as usize];
        if let Some(counts) = cell.get() {
            return Ok(counts);
        }
        let via = self.menus.via.as_ref().map(|(_, reference)| *reference);
        let members = self.found.menu_baseline(self.base, via, parts.statistics.base)?;
        let counts =
            self.forest.count(self.cx.scanner, &members, via.map(|via| &self.cx[via]), &self.hidden)?;
        Ok(cell.get_or_init(|| counts))
    }

    fn is_dropped(&self, place: ForestPlace, parts: MenuParts) -> Result<bool> {
        Ok(!self.menus.keeps_empty && self.counts(parts)?[place] == 0)
    }

    /// The children of a place that are neither hidden nor dropped, in key order.
    fn listed(&self, place: ForestPlace, parts: MenuParts) -> Result<Vec<ForestPlace>> {
        let counts = (!self.menus.keeps_empty).then(|| self.counts(parts)).transpose()?;
        let is_listed =
            |&child: &ForestPlace| !self.hidden[child] && counts.is_none_or(|counts| counts[child] > 0);
        Ok(self.forest.children(place).filter(is_listed).collect())
    }

    /// As [`Self::listed`], in the order that the menus ask for.
    fn children(&self, place: ForestPlace, parts: MenuParts) -> Result<Vec<ForestPlace>> {
        self.sorted(self.listed(place, parts)?)
    }

    fn sorted(&self, places: Vec<ForestPlace>) -> Result<Vec<ForestPlace>> {
        self.presenter
            .ranker
            .sorted(&self.menus.order, places, |&place| OrderItem::of(self.forest.node(place)))
    }

    fn subtree(&self, place: ForestPlace, walk: MenuWalk) -> Result<Value> {
        self.level(place, walk.parts, self.below(place, walk.deeper(1)?)?)
    }

    fn below(&self, place: ForestPlace, walk: MenuWalk) -> Result<Vec<Value>> {
        if self.cx.stops(walk.parts.stop, self.forest, place, walk.steps, false) {
            return Ok(Vec::new());
        }
        let mut levels = Vec::new();
        for child in self.children(place, walk.parts)? {
            levels.push(self.subtree(child, MenuWalk { steps: walk.steps + 1, ..walk })?);
        }
        Ok(levels)
    }

    /// The entry for a sibling, which has a subtree only if the walk has a stop.
    fn sibling(&self, place: ForestPlace, walk: MenuWalk) -> Result<Value> {
        if walk.parts.stop.is_some() {
            self.subtree(place, walk)
        } else {
            self.level(place, walk.parts, Vec::new())
        }
    }

    fn parents(&self, pivot: ForestPlace, walk: MenuWalk, siblings: Option<MenuParts>) -> Result<Vec<Value>> {
        let path = self.cx.path_up(self.forest, pivot, walk.parts.stop);
        if path.iter().any(|&place| self.hidden[place]) {
            let mut hidden = self.hidden.clone();
            for &place in &path {
                hidden.remove(place);
            }
            return MenuTree { hidden, counts: <_>::default(), ..*self }.parents(pivot, walk, siblings);
        }
        let mut levels = Vec::new();
        if self.is_dropped(pivot, walk.parts)? {
            return Ok(levels);
        }
        walk.deeper(path.len())?;
        for (&place, around) in path.iter().zip((0..path.len()).rev()) {
            let mut own = self.level(place, walk.parts, levels)?;
            let mut row =
                siblings.map_or(Ok(Vec::new()), |parts| self.listed(self.forest.parent(place), parts))?;
            if !row.contains(&place) {
                row.push(place);
            }
            let beside = MenuWalk { parts: siblings.unwrap_or_default(), levels: around, ..walk };
            let show = |other| if other == place { Ok(own.take()) } else { self.sibling(other, beside) };
            levels = self.sorted(row)?.into_iter().map(show).collect::<Result<_>>()?;
        }
        Ok(levels)
    }

    fn level(&self, place: ForestPlace, parts: MenuParts, children: Vec<Value>) -> Result<Value> {
        self.cx.charge_object(0)?;
        let node = self.forest.node(place);
        let mut members = vec![
            ("entity", self.presenter.entity(node, parts.fetch)?),
            ("requested", self.hiding.is_pivot(node).into()),
            ("children", children.into()),
        ];
        if parts.statistics.entities {
            members.push(("queriedEntityCount", self.counts(parts)?[place].into()));
        }
        if parts.statistics.children {
            members.push(("childrenCount", self.listed(place, parts)?.len().into()));
        }
        Ok(object(members))
    }
}

impl MenuWalk<'_> {
    fn deeper(self, levels: usize) -> Result<Self> {
        if self.levels + levels > MAX_LEVELS {
            let fault = format!("gives a menu that nests deeper than the limit of {MAX_LEVELS} levels");
            return Err(self
                .menu
                .origin
                .refusal(codes::TOO_DEEP, &fault)
                .with_help("end it with `stopAt`")
                .into());
        }
        Ok(Self { levels: self.levels + levels, ..self })
    }
}
