//! Imports that update stored nodes.

use graphfold::{Db, ImportReport, Result};

use super::{contents, database, import_of};

fn towns() -> Db {
    database(
        "type Town { name: String! @key  size: Int @index  county: String!  out_road: [Town] }  type Farm { n: Int }",
        &[
            (
                "Town.csv",
                "~id,name,size,county,mayor\na,Alder,1,Kent,Ann\n,Birch,2,Kent,Bob\nc,Cedar,3,Fife,",
            ),
            ("Farm.csv", "~id,n\nf,1"),
        ],
    )
}

fn upsert(db: &Db, files: &[(&str, &str)]) -> Result<ImportReport> {
    db.import_with(import_of(files).upsert(true))
}

#[test]
fn a_record_updates_the_node_with_its_id_or_key_and_keeps_the_rest() {
    let db = towns();
    let records = r#"{"~id": "c", "name": "Cypress", "size": null, "mayor": "Cy"}
        {"~id": "b", "~ref": "r", "name": "Birch", "mayor": null}
        {"~id": "d", "name": "Dogwood", "county": "Fife"}
        {"~label": "road", "~from": "r", "~to": "d"}
        {"~label": "road", "~from": "a", "~to": "b"}"#;
    let files = [
        ("Town.jsonl", records),
        ("Town.csv", "name,size\nAlder,10"),
        ("road.csv", "from,to\nCypress,Alder"),
    ];
    assert!(db.import_with(import_of(&files)).is_err());
    let report = upsert(&db, &files).unwrap();
    assert_eq!((report.nodes(), report.updated_nodes(), report.edges()), (1, 3, 3));
    let expected = [
        r#"@a name=String("Alder") size=I64(10) county=String("Kent") mayor=String("Ann")"#,
        r#"@b name=String("Birch") size=I64(2) county=String("Kent")"#,
        r#"@c name=String("Cypress") county=String("Fife") mayor=String("Cy")"#,
        r#"@d name=String("Dogwood") county=String("Fife")"#,
        "@f n=I64(1)",
        "Alder->Birch",
        "Birch->Dogwood",
        "Cypress->Alder",
    ];
    assert_eq!(contents(&db), expected);
}

#[test]
fn a_conflict_refuses_the_whole_import() {
    let db = towns();
    let before = contents(&db);
    for (first, second, code) in [
        ("name,size\nAlder,5", "name,size\nAlder,6", "duplicate-key"),
        ("name,size\nAlder,5", "~id,size\na,6", "duplicate-id"),
        ("name,size\nCedar,5", "~id,name\na,Birch", "duplicate-key"),
        ("~id,name\na,Elm", "name,county\nElm,Kent", "duplicate-key"),
        ("~id,name\ne,Birch", "~id,name,county\ne,Elm,Kent", "duplicate-id"),
        ("~ref,name\ne,Birch", "~ref,name,county\ne,Elm,Kent", "duplicate-id"),
        ("name,size\nAlder,5", "~id,name,county\nf,Elm,Kent", "duplicate-id"),
        ("name,size\nAlder,5", "name,county\nBirch,", "missing-value"),
        ("name,size\nAlder,5", "name,size\nElm,1", "missing-value"),
        ("name,size\nAlder,5", "name,size\nBirch,many", "bad-value"),
    ] {
        for (first, second) in [(first, second), (second, first)] {
            let error = upsert(&db, &[("Town-1.csv", first), ("Town-2.csv", second)]).unwrap_err();
            let finding = error.diagnostics().unwrap().iter().next().unwrap();
            // Which of two records is the second decides whether it is blamed for its id or its key.
            assert_eq!(finding.code().split('-').next(), code.split('-').next(), "{error}");
            assert_eq!(finding.line(), Some(2), "{error}");
        }
    }
    assert_eq!(contents(&db), before);
}

#[test]
fn an_upsert_adds_only_the_edges_that_are_not_there() {
    let roads = "from,to,km,note\na,b,1,\na,b,1,\na,b,2,new\nb,b,,";
    let files = [("Town.csv", "name\na\nb"), ("road.csv", roads), ("seat.csv", "from,to\na,b")];
    let schema =
        "type Town { name: String! @key  out_road: [Town]  out_seat: Town }  type road @edge { km: Int }";
    let db = database(schema, &files);
    let before = contents(&db);
    let again = upsert(&db, &files).unwrap();
    assert_eq!((again.edges(), again.unchanged_edges(), contents(&db)), (0, 5, before));
    // A third parallel edge, another value, another undeclared value, and the other direction.
    let more = format!("{roads}\na,b,1,\na,b,3,\na,b,2,old\nb,a,1,");
    let report = upsert(&db, &[("road.csv", &more)]).unwrap();
    assert_eq!((report.edges(), report.unchanged_edges()), (4, 4));
    assert_eq!(db.import_with(import_of(&files[1..2])).unwrap().edges(), 4);
}
