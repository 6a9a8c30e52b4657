//! Catalog queries see every write, and the catalog directives hold through writes and changes of schema.

use graphfold::{CompiledQuery, Db, Import, Migration, Params, QueryBuilder as Q, RunOptions, Schema};
use serde_json::{Value, json};

use super::{SHOP, SHOP_DATA, SHOP_SDL, ask, code, keys, load, respond};

/// With its nodes named by their codes.
fn own_shop() -> Db {
    load(SHOP_SDL, &SHOP_DATA.replace("~ref", "~id"), 4)
}

fn edited(from: &str, to: &str) -> Schema {
    assert!(SHOP_SDL.contains(from));
    Schema::parse(&SHOP_SDL.replace(from, to)).unwrap()
}

#[test]
fn one_compiled_query_follows_the_writes() {
    let mut db = own_shop();
    let query = db.compile(include_str!("../../fixtures/shop/queries/shelf.evitaql")).unwrap();
    let params = Params::new().with("shelf", "green").with("gardens", vec![1_i64]);
    // The page, the count of the first garden, that of the shelf, and the highest price.
    let gist = |response: Value| {
        let extras = &response["extraResults"];
        let (garden, shelf) = (
            &extras["facetSummary"]["garden"][0]["facets"][0],
            &extras["hierarchyOfReference"]["shelf"]["below"][0],
        );
        json!([
            keys(&response),
            garden["count"],
            shelf["queriedEntityCount"],
            extras["priceHistogram"]["max"]
        ])
    };
    let now = |db: &Db| gist(respond(db, &query, &params, &RunOptions::new()).unwrap());
    assert_eq!(now(&db), json!([[1, 2], 2, 3, "24"]));

    db.exec_mut(Q::insert().values([[("priceWithTax", 3).into()]]).ids("p21").query()).unwrap();
    assert_eq!(now(&db), json!([[2, 1], 2, 3, "10.8"]));

    db.transaction_mut(|transaction| {
        transaction.exec_mut(Q::insert().edges().of_type("shelf").from("trio").to("roasted").query())?;
        transaction.exec_mut(Q::insert().edges().of_type("garden").from("trio").to("mistvale").query())?;
        let row = transaction.run(&query, &params).unwrap().next().unwrap().unwrap();
        assert_eq!(gist(row.deserialize().unwrap()), json!([[2, 1], 3, 4, "18"]));
        transaction.exec_mut(Q::remove().ids("jade").query())
    })
    .unwrap();
    assert_eq!(now(&db), json!([[1, 7], 2, 3, "18"]));

    db.exec_mut(Q::remove().ids("steamed").query()).unwrap();
    assert_eq!(now(&db), json!([[7], 1, 2, "18"]));
    assert_eq!(
        keys(&ask(&db, "query(collection('Tea'), filterBy(not(attributeEquals('notes', 'toast'))))")),
        [1, 5, 6, 7, 8]
    );
}

#[test]
fn a_global_value_occurs_once_whatever_writes_it() {
    let mut db = own_shop();
    let slug = |slug: &str, of: &str| Q::insert().values([[("slug", slug).into()]]).ids(of).query();
    assert_eq!(db.exec_mut(slug("/gifts", "dew")).unwrap_err().code(), Some("duplicate-global"));
    let new = Q::insert().nodes().of_type("Shelf").values([[
        ("id", 9).into(),
        ("code", "x").into(),
        ("slug", "/tea/dew").into(),
    ]]);
    assert_eq!(db.exec_mut(new.query()).unwrap_err().code(), Some("duplicate-global"));
    for rows in ["id,code,slug\n9,a,/gifts", "id,code,slug\n9,a,/new\n10,b,/new"] {
        assert_eq!(code(db.import_with(Import::new().text("Tea.csv", rows))), "duplicate-global");
    }
    let upsert = Import::new().text("Tea.csv", "id,code,slug\n1,dew,/tea/jade").upsert(true);
    assert_eq!(code(db.import_with(upsert)), "duplicate-global");
    assert_eq!(keys(&ask(&db, "query(collection('Tea'))")).len(), 8);

    for (value, owner) in [("/gifts", "gifts"), ("/presents", "gifts"), ("/gifts", "dew")] {
        db.exec_mut(slug(value, owner)).unwrap();
    }
    assert_eq!(
        ask(&db, "query(filterBy(attributeEquals('slug', '/gifts')))")["recordPage"]["data"],
        json!([{ "type": "Tea", "primaryKey": 1 }])
    );
    db.verify().unwrap();
}

#[test]
fn a_migration_adds_a_directive_only_if_the_data_keeps_it() {
    let db = own_shop();
    assert_eq!(
        code(db.migrate(&Migration::to(&edited("grams: Int @index", "grams: Int @globalUnique")))),
        "duplicate-global"
    );
    let text = "query(filterBy(attributeEquals('altitude', 150)))";
    assert_eq!(code(db.compile(text)), "missing-constraint");
    db.migrate(&Migration::to(&edited("altitude: Int", "altitude: Int @globalUnique"))).unwrap();
    assert_eq!(keys(&ask(&db, text)), [2]);
    db.verify().unwrap();
}

#[test]
fn a_plan_file_is_refused_by_a_schema_that_lacks_what_it_reads() {
    let text = "query(collection('Tea'), filterBy(attributeInRange('water', 70)), require(facetSummary()))";
    let stored = CompiledQuery::from_plan_file(&SHOP.compile(text).unwrap().to_plan_file().unwrap()).unwrap();
    for (from, to) in [("out_garden: Garden @facet", ""), ("est: Int", "est: Float")] {
        assert_eq!(
            code(Db::in_memory(&edited(from, to)).unwrap().run(&stored, &Params::new())),
            "schema-mismatch"
        );
    }
}

#[test]
fn a_printed_schema_keeps_its_directives() {
    let printed = Schema::parse(&SHOP.schema().to_sdl()).unwrap();
    let db = Db::in_memory(&printed).unwrap();
    db.import_with(Import::new().text("data.jsonl", SHOP_DATA)).unwrap();
    let text = "query(collection('Tea'), filterBy(priceInCurrency('EUR'), priceInPriceLists('shop')), require(facetSummary(),
        entityFetch(attributeContentAll(), dataInLocalesAll(), priceContentAll()), hierarchyOfReference('shelf', fromRoot('m'))))";
    assert_eq!(ask(&db, text), ask(&SHOP, text));
}

#[test]
fn a_baseline_blames_a_lost_directive_for_the_query_that_it_breaks() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| {
        std::fs::write(folder.path().join(name), text).unwrap();
        folder.path().join(name)
    };
    let (old, new) =
        (write("old.graphql", SHOP_SDL), write("new.graphql", &SHOP_SDL.replace("Garden @facet", "Garden")));
    let query = write("page.evitaql", include_str!("../../fixtures/shop/queries/shelf.evitaql"));
    let findings =
        graphfold::Project::new(new).queries(query).check_against(old).unwrap().findings().to_string();
    assert!(findings.contains("`Tea.out_garden` loses `@facet`, which breaks this query"), "{findings}");
}
