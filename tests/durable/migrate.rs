//! Changes of schema: what they keep, what they refuse, and what they drop when told to.

use graphfold::testing::TuneStore;
use graphfold::{Db, DbOptions, Migration, MigrationReport, Params, QueryBuilder as Q, Result, Schema};

use super::{contents, database, import_of};

const SCHEMA: &str = "
    type Town { name: String! @key  size: Float @index  motto: String  out_road: [Place] }
    type Farm { name: String }
    union Place = Town | Farm";

const FILES: [(&str, &str); 3] = [
    ("Town.csv", "~id,name,size,motto,cows\n,A,1,go west,12\n,B,2.5,go west,\n,C,3,,7"),
    ("Farm.csv", "~id,name\nf,F"),
    ("road.csv", "from,to\nA,B\nA,C\nB,f"),
];

fn migrate(db: &Db, edits: &[(&str, &str)], drop_data: bool) -> Result<MigrationReport> {
    let schema = edits.iter().fold(SCHEMA.to_owned(), |schema, (old, new)| schema.replace(old, new));
    db.migrate(&Migration::to(&Schema::parse(&schema).unwrap()).drop_data(drop_data))
}

fn names(db: &Db, selection: &str) -> Vec<String> {
    let query =
        db.compile(&format!("query @relaxed {{ Town {{ name @output @order {selection} }} }}")).unwrap();
    let params = query
        .parameters()
        .iter()
        .fold(Params::new(), |params, it| params.with_text(it.name(), it.name().trim_start_matches('v')));
    db.run(&query, &params).unwrap().map(|row| row.unwrap().values()[0].to_string()).collect()
}

#[test]
fn additions_and_lossless_changes_keep_every_value_for_every_handle() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.gf");
    let mut db = DbOptions::new().chunk_size(2).create(&path, &Schema::parse(SCHEMA).unwrap()).unwrap();
    db.import_with(import_of(&FILES)).unwrap();
    db.exec_mut(Q::insert().index("cows").query()).unwrap();
    let other = Db::open(&path).unwrap();
    assert_eq!(names(&other, r#"size @filter(op_name: ">", value: ["$v2"])"#), ["B", "C"]);

    let edits = [
        ("size: Float", "cows: Int @index  out_mill: Mill  size: Decimal"),
        ("motto: String", "motto: String @fulltext"),
        (
            "type Farm { name: String }",
            "type Mill { n: Int }  type Farm { name: [String!]! }  type road @edge { km: Int }",
        ),
    ];
    assert!(migrate(&db, &edits, false).unwrap().warnings().is_empty());
    db.import_with(import_of(&[("Mill.csv", "~id,n\nm,1"), ("Town_mill_Mill.csv", "from,to\nC,m")])).unwrap();
    for db in [&db, &other, &Db::open(&path).unwrap()] {
        assert_eq!(names(db, r#"size @filter(op_name: ">", value: ["$v2"])"#), ["B", "C"]);
        assert_eq!(names(db, r#"cows @filter(op_name: "=", value: ["$v12"])"#), ["A"]);
        assert_eq!(db.exec(Q::search().index("cows").value(7).query()).unwrap().result, 1);
        assert_eq!(contents(db)[..2], [r#"@f name=List([String("F")])"#, "@m n=I64(1)"]);
    }
}

#[test]
fn a_loss_is_refused_with_its_elements_named_unless_it_is_allowed() {
    type Case = (&'static [(&'static str, &'static str)], &'static str, usize);
    // The edits, what the finding says, and how many of the 7 elements stay.
    let cases: [Case; 9] = [
        (&[("size: Float", "size: Int")], r#"1 value: 2.5 of node 3 (name "B")"#, 7),
        (&[("size: Float", "size: Int!")], r#"1 node: node 3 (name "B")"#, 4),
        (&[("motto: String", "")], r#"2 values: "go west" of node 2 (name "A"), "go west" of node 3"#, 7),
        (&[("motto: String", "motto: String!")], r#"1 node: node 4 (name "C")"#, 5),
        (&[("motto: String", "motto: M"), ("union", "enum M { UP } union")], "becomes M, which cannot", 7),
        (
            &[("String! @key", "String"), ("motto: String", "motto: String @key")],
            "repeats that of an older",
            2,
        ),
        (&[("[Place]", "Place")], r#"1 edge: edge -3 from node 2 (name "A") to node 4 (name "C")"#, 6),
        (&[("[Place]", "[Town]")], r#"to node 6 (~id "f")"#, 6),
        (
            &[("type Farm { name: String }", ""), ("| Farm", ""), ("out_road", "out_way")],
            "`Farm` is removed",
            3,
        ),
    ];
    for (edits, expected, remaining) in cases {
        let db = database(SCHEMA, &FILES);
        let before = (contents(&db), db.schema());
        let refusal = migrate(&db, edits, false).unwrap_err().to_string();
        assert!(refusal.contains(expected), "{refusal}");
        assert_eq!((contents(&db), db.schema()), before);

        let warnings = migrate(&db, edits, true).unwrap().warnings().to_string();
        assert!(warnings.contains(expected), "{warnings}");
        assert_eq!(contents(&db).len(), remaining, "{warnings}");
    }
}

#[test]
fn what_was_dropped_does_not_come_back_with_its_name() {
    let mut db = database(SCHEMA, &FILES);
    db.exec_mut(Q::insert().index("name").query()).unwrap();
    migrate(&db, &[("motto: String", ""), ("type Farm", "interface Farm"), ("| Farm", "")], true).unwrap();
    assert!(db.exec_mut(Q::insert().nodes().of_type("Farm").count(1).query()).is_err());
    assert_eq!((db.info().unwrap().nodes.len(), contents(&db).len()), (1, 5));

    migrate(&db, &[("motto: String", "motto: Int @index")], false).unwrap();
    db.import_with(import_of(&[("Farm.csv", "name\nG"), ("Town.csv", "name,motto\nD,4")])).unwrap();
    let with_motto: Vec<_> = contents(&db).into_iter().filter(|line| line.contains("motto")).collect();
    assert_eq!(with_motto, [r#"name=String("D") motto=I64(4)"#]);
}
