//! Lowers the menus over a hierarchy.

use foldhash::HashSet;

use super::arguments::{Keywords, Name};
use super::lowering::{Lowering, all_of, optional};
use super::names::Elements;
use super::orders::OrderSubject;
use super::syntax::Call;
use crate::diagnostic::codes;
use crate::plan::listing::{HierarchyMenus, Menu, MenuParts, MenuStart, Statistics, StatisticsBase};
use crate::schema::VertexType;

const KEEPS_EMPTY: &Keywords<bool> = &[("REMOVE_EMPTY", false), ("LEAVE_EMPTY", true)];
const BASES: &Keywords<StatisticsBase> = &[
    ("WITHOUT_USER_FILTER", StatisticsBase::Lifted),
    ("COMPLETE_FILTER", StatisticsBase::Kept),
    ("COMPLETE_FILTER_EXCLUDING_SELF_IN_USER_FILTER", StatisticsBase::OwnFacetsLifted),
];
const COUNTS_ENTITIES: &Keywords<bool> = &[("QUERIED_ENTITY_COUNT", true), ("CHILDREN_COUNT", false)];

impl<'a> Lowering<'a, '_> {
    pub(super) fn hierarchies(&mut self, require: &Call, ty: &'a VertexType) -> Option<Vec<HierarchyMenus>> {
        let mut all = Vec::from_iter(require.child("hierarchyOfSelf").map(|call| self.menus(call, ty)));
        let mut taken = HashSet::default();
        for call in require.children("hierarchyOfReference") {
            let mut names = self.names_or_words(call, &call.values, true)?;
            let word = names.pop_if(|last| last.is_word(KEEPS_EMPTY));
            let keeps_empty =
                word.map_or(Some(false), |word| self.keyword_value(call, &word, KEEPS_EMPTY))?;
            for name in self.as_names(call, names)? {
                let reference = self.reference(call, ty, &name)?;
                if !taken.insert(reference.id) {
                    return self.named_again(call, &name, "give all its menus in one `hierarchyOfReference`");
                }
                let menus = self.menus(call, reference.target);
                all.push(menus.map(|menus| HierarchyMenus {
                    via: Some((name.text, reference.id)),
                    keeps_empty,
                    ..menus
                }));
            }
        }
        all_of(all)
    }

    pub(super) fn named_again<T>(&mut self, call: &Call, name: &Name, help: &str) -> Option<T> {
        self.refuse(codes::REPEATED_CONSTRAINT, call, &name.span, &format!("names `{}` again", name.text))
            .help(help);
        None
    }

    fn menus(&mut self, call: &Call, ty: &'a VertexType) -> Option<HierarchyMenus> {
        let tree = self.hierarchy(call, ty)?;
        let order =
            self.order_chain(call.child("orderBy"), OrderSubject::other(Elements::Nodes(tree.target)));
        let mut taken = HashSet::default();
        let menus = call.calls.iter().filter(|menu| menu.name != "orderBy");
        let menus = all_of(menus.map(|menu| self.menu(menu, tree.target, &mut taken)));
        Some(HierarchyMenus {
            via: None,
            hierarchy: tree.id,
            keeps_empty: false,
            order: order?,
            menus: menus?,
        })
    }

    fn menu(&mut self, call: &Call, ty: &'a VertexType, taken: &mut HashSet<String>) -> Option<Menu> {
        if call.values.is_empty() {
            return self.fail(
                codes::WRONG_OPERAND_COUNT,
                call,
                "has no name",
                "give the menu one: `siblings('beside')`",
            );
        }
        let name = self.name(call, 0)?;
        if !taken.insert(name.text.clone()) {
            return self.named_again(call, &name, "give each menu of a hierarchy its own name");
        }
        let parts = self.menu_parts(call, ty, MenuParts::default())?;
        let start = match call.name {
            "fromRoot" => MenuStart::Roots,
            "fromNode" => MenuStart::Node(self.node(call.child("node")?, ty)?),
            "children" => MenuStart::Pivot,
            "siblings" => MenuStart::Siblings,
            _ => MenuStart::Parents(optional(call.child("siblings"), |siblings| {
                if !siblings.values.is_empty() {
                    let fault = "has a name, but is a part of `parents`";
                    return self.fail(codes::WRONG_OPERAND_COUNT, siblings, fault, "leave the name out");
                }
                self.menu_parts(siblings, ty, parts)
            })?),
        };
        Some(Menu { name: name.text, origin: self.origin(call, &call.span), start, parts })
    }

    fn menu_parts(&mut self, call: &Call, ty: &'a VertexType, inherited: MenuParts) -> Option<MenuParts> {
        let fetch = self.outer_fetch(call.child("entityFetch"), ty);
        let stop = optional(call.child("stopAt"), |stop| self.stop(stop, ty));
        let statistics =
            call.child("statistics").map_or(Some(inherited.statistics), |it| self.statistics(it));
        Some(MenuParts { fetch: fetch?.or(inherited.fetch), stop: stop?, statistics: statistics? })
    }

    fn statistics(&mut self, call: &Call) -> Option<Statistics> {
        let words = self.names_or_words(call, &call.values, true)?;
        let (base, counts) = match &words[..] {
            [first, rest @ ..] if !first.text.ends_with("_COUNT") => {
                (self.keyword_value(call, first, BASES)?, rest)
            }
            all => (StatisticsBase::Lifted, all),
        };
        if let Some(late) = counts.iter().find(|word| BASES.iter().any(|(base, _)| *base == word.text)) {
            let fault = format!("has the base {} after another word", late.text);
            self.refuse(codes::INVALID_OPERAND, call, &late.span, &fault)
                .help("give one base, and put it first");
            return None;
        }
        let counts = all_of(counts.iter().map(|word| self.keyword_value(call, word, COUNTS_ENTITIES)))?;
        let wants = |kind| counts.is_empty() || counts.contains(&kind);
        Some(Statistics { base, entities: wants(true), children: wants(false) })
    }
}
