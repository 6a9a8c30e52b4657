//! Each count of a response is the total of the query that it predicts, and what a naive evaluator finds.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use fastrand::Rng;
use graphfold::{Db, Params, RunOptions};
use serde_json::Value;

use super::random_shop::{Choice, NODES, Shop, group_of};
use super::{ask, items, keys, respond};

/// `CATALOG_SHOPS` sets their number, for a longer search.
fn for_random_choices(check: impl Fn(&Shop, &Db, &Choice, &mut Rng)) {
    for seed in 0..std::env::var("CATALOG_SHOPS").map_or(5, |shops| shops.parse().unwrap()) {
        let mut rng = Rng::with_seed(seed);
        let size = rng.u64(1..200);
        let shop = Shop::new(&mut rng, size);
        let db = shop.load([4, 64, 1024][rng.usize(..3)]);
        for _ in 0..10 {
            check(&shop, &db, &Choice::new(&mut rng, &shop), &mut rng);
        }
    }
}

/// What the engine and the naive evaluator agree on.
#[track_caller]
fn total(shop: &Shop, db: &Db, choice: &Choice) -> u64 {
    let (text, naive) = (choice.query("", "page(1, 0)"), shop.passing(choice).len() as u64);
    assert_eq!(ask(db, &text)["recordPage"]["totalRecordCount"], naive, "{text}");
    naive
}

fn check_facets(shop: &Shop, choice: &Choice, response: &Value, total: impl Fn(&Choice) -> u64) {
    let (text, baseline, now) = (choice.query("", ""), shop.passing(&choice.baseline()), total(choice));
    let mut unlisted = choice.facets.clone();
    unlisted.extend(baseline.iter().flat_map(|item| item.facets.clone()));
    for group in response["extraResults"]["facetSummary"].as_object().unwrap().values().flat_map(items) {
        let id_of = |facet: &Value| facet["entity"]["primaryKey"].as_u64().unwrap();
        let ids: Vec<_> = items(&group["facets"]).iter().map(id_of).collect();
        let linked = baseline.iter().filter(|item| ids.iter().any(|id| item.facets.contains(id)));
        assert_eq!(group["count"], linked.count(), "{text}");
        for (facet, &id) in items(&group["facets"]).iter().zip(&ids) {
            assert!(unlisted.remove(&id), "{id} is listed by {text}");
            let negation =
                Vec::from_iter(choice.rules.iter().copied().find(|&rule| rule == (2, group_of(id))));
            let alone = Choice { facets: [id].into(), rules: negation, ..choice.baseline() };
            assert_eq!(facet["count"], total(&alone), "the count of {id} in {text}");
            let mut more = choice.clone();
            let expected = more.facets.insert(id).then(|| total(&more)).map(|matches| {
                serde_json::json!({ "matchCount": matches, "difference": matches as i64 - now as i64, "hasSense": matches > 0 })
            });
            assert_eq!(facet["requested"], expected.is_none());
            assert_eq!(facet.get("impact"), expected.as_ref(), "the impact of {id} in {text}");
        }
    }
    assert!(unlisted.is_empty(), "{unlisted:?} are not listed by {text}");
}

#[test]
fn facet_counts_and_impacts() {
    for_random_choices(|shop, db, choice, _| {
        let response = ask(db, &choice.query("", "facetSummary(IMPACT)"));
        check_facets(shop, choice, &response, |choice| total(shop, db, choice));
    });
}

#[test]
fn menu_counts() {
    fn gather(levels: &Value, counts: &mut BTreeMap<u64, u64>) {
        for level in items(levels) {
            counts.insert(
                level["entity"]["primaryKey"].as_u64().unwrap(),
                level["queriedEntityCount"].as_u64().unwrap(),
            );
            gather(&level["children"], counts);
        }
    }
    for_random_choices(|shop, db, choice, rng| {
        let (base, kept) =
            if rng.bool() { ("COMPLETE_FILTER", choice.clone()) } else { ("", choice.baseline()) };
        let text =
            choice.query("", &format!("hierarchyOfReference('node', fromRoot('m', statistics({base})))"));
        let mut counts = BTreeMap::new();
        gather(&ask(db, &text)["extraResults"]["hierarchyOfReference"]["node"]["m"], &mut counts);
        let predicted =
            (0..NODES).map(|node| (node, total(shop, db, &Choice { node: Some(node), ..kept.clone() })));
        assert_eq!(counts, predicted.filter(|&(_, count)| count > 0).collect(), "{text}");
    });
}

fn check_page(shop: &Shop, choice: &Choice, rng: &mut Rng, ask: impl Fn(&str) -> Value) {
    let (mut all, size) = (shop.passing(choice), rng.usize(1..8));
    all.sort_by_key(|item| item.id);
    let order = match rng.u8(..4) {
        0 if choice.is_priced => {
            all.sort_by_key(|item| item.amount(choice));
            "priceNatural()"
        }
        1 if choice.is_priced => {
            all.sort_by_key(|item| {
                (item.size.is_none(), item.size, Reverse(item.amount(choice).filter(|_| item.size.is_none())))
            });
            "attributeNatural('size'), priceNatural(DESC)"
        }
        2 => {
            all.sort_by_key(|item| Reverse(item.size));
            "attributeNatural('size', DESC)"
        }
        _ => "",
    };
    let pages: Vec<Vec<_>> = all.chunks(size).map(|page| page.iter().map(|item| item.id).collect()).collect();
    for number in [0, rng.usize(..pages.len().max(1)), pages.len().saturating_sub(1)] {
        let text = choice.query(order, &format!("page({}, {size})", number + 1));
        assert_eq!(keys(&ask(&text)), pages.get(number).cloned().unwrap_or_default(), "{text}");
    }
}

#[test]
fn pages() {
    for_random_choices(|shop, db, choice, rng| check_page(shop, choice, rng, |text| ask(db, text)));
}

/// It is large enough for its bitmaps to be shared among threads.
#[test]
fn a_large_shop_on_several_threads() {
    let mut rng = Rng::with_seed(3);
    let shop = Shop::new(&mut rng, 14_000);
    let db = shop.load(1024);
    let ask_on = |threads, text: &str| {
        respond(&db, &db.compile(text).unwrap(), &Params::new(), &RunOptions::new().threads(threads)).unwrap()
    };
    for is_priced in [false, true] {
        let choice = Choice { node: None, is_priced, amounts: None, ..Choice::new(&mut rng, &shop) };
        let extras = "facetSummary(IMPACT), attributeHistogram(3, 'size'), hierarchyOfReference('node', fromRoot('m', statistics()))";
        let response = ask_on(3, &choice.query("", extras));
        assert_eq!(response, ask_on(1, &choice.query("", extras)));
        check_facets(&shop, &choice, &response, |choice| shop.passing(choice).len() as u64);
        check_page(&shop, &choice, &mut rng, |text| ask_on(3, text));
    }
}
