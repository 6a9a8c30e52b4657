//! A random shop and random choices in it, and a naive evaluator of what those choices let pass.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use graphfold::Db;
use serde_json::json;

const SCHEMA: &str = r#"
    enum Mode { NONE LOWEST_PRICE SUM }
    type Item {
      id: Int! @key  size: Int @index  mode: Mode
      out_price: [Price] @prices(handling: "mode")
      out_node: [Node]
      out_tag: [Tag] @facet(group: "out_kind")
      out_maker: [Maker] @facet
    }
    type Price {
      id: Int! @key  priceList: String  currency: String  priceWithTax: Decimal  priceWithoutTax: Decimal
      innerRecordId: Int  sellable: Boolean
    }
    type Node { id: Int! @key  out_up: Node @hierarchy }
    type Tag { id: Int! @key  out_kind: Kind }
    type Kind { id: Int! @key }
    type Maker { id: Int! @key }"#;

pub(super) const NODES: u64 = 12;
/// Facets are numbered through both references: the tags, and then the makers.
pub(super) const TAGS: u64 = 8;
const FACETS: u64 = TAGS + 3;
const RULES: [&str; 3] = ["Conjunction", "Disjunction", "Negation"];

pub(super) struct Shop {
    pub(super) items: Vec<Item>,
    parents: Vec<Option<u64>>,
}

pub(super) struct Item {
    pub(super) id: u64,
    pub(super) size: Option<u64>,
    mode: &'static str,
    nodes: Vec<u64>,
    pub(super) facets: Vec<u64>,
    prices: Vec<Price>,
}

struct Price {
    id: u64,
    /// Lists 0 and 1 are asked for, in that order.
    list: u8,
    amount: u64,
    record: Option<u8>,
    sellable: bool,
}

/// What a shopper has chosen.
#[derive(Clone, Default)]
pub(super) struct Choice {
    pub(super) node: Option<u64>,
    pub(super) is_priced: bool,
    pub(super) sizes: Option<[u64; 2]>,
    pub(super) amounts: Option<[u64; 2]>,
    pub(super) facets: BTreeSet<u64>,
    /// A position in `RULES`, and a group.
    pub(super) rules: Vec<(usize, u64)>,
}

/// Tags have the kinds 0 to 2, or none, which is 3. The makers are group 4.
pub(super) fn group_of(facet: u64) -> u64 {
    if facet < TAGS { facet % 4 } else { 4 }
}

impl Shop {
    pub(super) fn new(rng: &mut Rng, size: u64) -> Self {
        let mut ids: Vec<_> = (0..size).collect();
        rng.shuffle(&mut ids);
        let item = |id| Item {
            id,
            size: (rng.u8(..5) > 0).then(|| rng.u64(..10)),
            mode: ["NONE", "LOWEST_PRICE", "SUM"][rng.usize(..3)],
            nodes: (0..rng.u8(..4)).map(|_| rng.u64(..NODES)).collect(),
            facets: (0..rng.u8(..7)).map(|_| rng.u64(..FACETS)).collect(),
            prices: (0..rng.u64(..5))
                .map(|nth| Price {
                    id: id * 10 + 9 - nth,
                    list: rng.u8(..3),
                    amount: rng.u64(..20),
                    record: rng.bool().then(|| rng.u8(..2)),
                    sellable: rng.u8(..6) > 0,
                })
                .collect(),
        };
        let items = ids.into_iter().map(item).collect();
        // A few parents come later, which makes cycles.
        let parent = |node: u64| match rng.u8(..8) {
            0 => Some(rng.u64(..NODES)),
            chance => (node > 0 && chance > 1).then(|| rng.u64(..node)),
        };
        Self { items, parents: (0..NODES).map(parent).collect() }
    }

    pub(super) fn load(&self, chunk_size: usize) -> Db {
        let mut lines = Vec::new();
        let node = |label: &str, id: u64, mut values: serde_json::Value| {
            (values["~label"], values["~ref"], values["id"]) =
                (label.into(), format!("{label}{id}").into(), id.into());
            values
        };
        let edge =
            |label: &str, from: String, to: String| json!({ "~label": label, "~from": from, "~to": to });
        let facet = |id| if id < TAGS { ("tag", "Tag") } else { ("maker", "Maker") };
        lines.extend((0..3).map(|id| node("Kind", id, json!({}))));
        for id in 0..FACETS {
            lines.push(node(facet(id).1, id, json!({})));
            lines.extend(
                (group_of(id) < 3).then(|| edge("kind", format!("Tag{id}"), format!("Kind{}", group_of(id)))),
            );
        }
        for (id, parent) in (0..).zip(&self.parents) {
            lines.push(node("Node", id, json!({})));
            lines.extend(parent.map(|parent| edge("up", format!("Node{id}"), format!("Node{parent}"))));
        }
        for item in &self.items {
            let from =
                |label, to: &str, id: u64| edge(label, format!("Item{}", item.id), format!("{to}{id}"));
            lines.push(node("Item", item.id, json!({ "size": item.size, "mode": item.mode })));
            lines.extend(item.nodes.iter().map(|&id| from("node", "Node", id)));
            lines.extend(item.facets.iter().map(|&id| from(facet(id).0, facet(id).1, id)));
            for Price { id, list, amount, record, sellable } in &item.prices {
                let values = json!({
                    "priceList": list.to_string(), "currency": "X", "priceWithTax": amount, "priceWithoutTax": 0,
                    "innerRecordId": record, "sellable": sellable,
                });
                lines.extend([node("Price", *id, values), from("price", "Price", *id)]);
            }
        }
        super::load(SCHEMA, &lines.iter().map(ToString::to_string).collect::<Vec<_>>().join("\n"), chunk_size)
    }

    pub(super) fn passing(&self, choice: &Choice) -> Vec<&Item> {
        let mut groups = BTreeMap::<u64, Vec<u64>>::new();
        choice.facets.iter().for_each(|&facet| groups.entry(group_of(facet)).or_default().push(facet));
        let passes_facets = |item: &Item| {
            let [mut ordinary, mut disjunctive, mut negated] = [Vec::new(), Vec::new(), Vec::new()];
            for (&group, facets) in &groups {
                let (has, links) =
                    (|rule| choice.rules.contains(&(rule, group)), |it| item.facets.contains(it));
                let terms = if has(2) {
                    &mut negated
                } else if has(1) {
                    &mut disjunctive
                } else {
                    &mut ordinary
                };
                terms.push(if has(0) { facets.iter().all(links) } else { facets.iter().any(links) });
            }
            let all = !ordinary.contains(&false) && (!ordinary.is_empty() || disjunctive.is_empty());
            (all || disjunctive.contains(&true)) && !negated.contains(&true)
        };
        let passes = |item: &&Item| {
            choice.node.is_none_or(|pivot| item.nodes.iter().any(|&node| self.is_within(node, pivot)))
                && (!choice.is_priced || item.amount(choice).is_some())
                && choice
                    .sizes
                    .is_none_or(|[low, high]| item.size.is_some_and(|size| (low..=high).contains(&size)))
                && passes_facets(item)
        };
        self.items.iter().filter(passes).collect()
    }

    fn is_within(&self, node: u64, pivot: u64) -> bool {
        let path: Vec<_> =
            std::iter::successors(Some(node), |&node| self.parents[node as usize]).take(99).collect();
        path.len() < 99 && path.contains(&pivot)
    }
}

impl Item {
    /// Its price for sale.
    pub(super) fn amount(&self, choice: &Choice) -> Option<u64> {
        let mut candidates: Vec<_> =
            self.prices.iter().filter(|price| price.sellable && price.list < 2).collect();
        candidates.sort_by_key(|price| (price.list, price.id));
        let mut winners = BTreeMap::new();
        for price in candidates {
            winners.entry(price.record.filter(|_| self.mode != "NONE")).or_insert(price.amount);
        }
        let mut amounts: Vec<_> = winners.into_values().collect();
        if self.mode == "SUM" && !amounts.is_empty() {
            amounts = vec![amounts.iter().sum()];
        }
        amounts
            .into_iter()
            .filter(|amount| choice.amounts.is_none_or(|[low, high]| (low..=high).contains(amount)))
            .min()
    }
}

impl Choice {
    /// Of facets that some item links, as only those can be selected.
    pub(super) fn new(rng: &mut Rng, shop: &Shop) -> Self {
        let is_priced = rng.bool();
        let linked: Vec<_> = shop.items.iter().flat_map(|item| item.facets.clone()).collect();
        let rule = |rng: &mut Rng| (rng.usize(..3), [0, 1, 2, 4][rng.usize(..4)]);
        Self {
            node: (rng.u8(..3) == 0).then(|| rng.u64(..3)),
            is_priced,
            sizes: (rng.u8(..3) == 0).then(|| [rng.u64(..4), rng.u64(4..10)]),
            amounts: (is_priced && rng.bool()).then(|| [rng.u64(..8), rng.u64(8..30)]),
            facets: (0..rng.u8(..5)).filter_map(|_| rng.choice(&linked).copied()).collect(),
            rules: (0..rng.u8(..5)).map(|_| rule(rng)).collect(),
        }
    }

    /// Without its user filter.
    pub(super) fn baseline(&self) -> Self {
        Self { node: self.node, is_priced: self.is_priced, ..Self::default() }
    }

    pub(super) fn query(&self, order: &str, required: &str) -> String {
        let node = self.node.map(|id| format!("hierarchyWithin('node', entityPrimaryKeyInSet({id})),"));
        let priced = self.is_priced.then(|| "priceInCurrency('X'), priceInPriceLists('0', '1'),".to_owned());
        let sizes = self.sizes.map(|[low, high]| format!("attributeBetween('size', {low}, {high}),"));
        let amounts = self.amounts.map(|[low, high]| format!("priceBetween({low}, {high}),"));
        let facet = |&id: &u64| {
            format!(
                "facetHaving('{}', entityPrimaryKeyInSet({id})),",
                if id < TAGS { "tag" } else { "maker" }
            )
        };
        let rule = |&(rule, group): &(usize, u64)| match group {
            4 => format!("facetGroups{}('maker'),", RULES[rule]),
            _ => format!("facetGroups{}('tag', filterBy(entityPrimaryKeyInSet({group}))),", RULES[rule]),
        };
        format!(
            "query(collection('Item'), filterBy({} userFilter({})), orderBy({order}), require({} {required}))",
            node.into_iter().chain(priced).collect::<String>(),
            sizes.into_iter().chain(amounts).chain(self.facets.iter().map(facet)).collect::<String>(),
            self.rules.iter().map(rule).collect::<String>(),
        )
    }
}
