//! A schema that maps its types onto tables that exist already.

use graphfold::{Engine, Export, Schema};

use super::postgres::database;
use super::{check_cases, code, load};

#[test]
#[ignore = "needs PostgreSQL"]
fn a_users_tables_answer_as_the_same_graph_does() {
    let (url, mut client) = database("mapped");
    client.batch_execute(include_str!("firm.sql")).unwrap();
    let db = load("tests/engines/firm.graphql", "tests/engines/firm.jsonl");
    assert_eq!(check_cases(&db, &Engine::postgres(&url).unwrap(), "postgres", "firm.txt"), 18);
    assert_eq!(code(&db.export(&Export::postgres(url).replace(true)).unwrap_err()), "invalid-mapping");
}

#[test]
fn a_faulty_mapping_is_refused() {
    let in_table = |fields| format!(r#"type A @sqlTable(id: "id") {{ {fields} }} type B {{ n: Int }}"#);
    let cases = [
        ("type A @sqlTable { n: Int }".to_owned(), "nothing tells the rows of `A` apart"),
        (in_table("a: A") + " type a @edge @sqlTable { n: Int }", "belongs on a vertex type"),
        (in_table(r#"n: Int @sqlColumn(name: "a\nb")"#), "`name` cannot name"),
        (in_table(r#"a: A @sqlColumn(name: "a")"#), "belongs on a property"),
        (in_table(r#"n: Int @sqlJoin(from: "a")"#), "belongs on an edge field"),
        (in_table(r#"b: B @sqlJoin(from: "b")"#), "two object types that have tables"),
        (in_table(r#"a: A @sqlJoin(table: "t", from: "a")"#), "lacks an argument"),
        (in_table(r#"out_a: A @sqlJoin(from: "a") in_a: A @sqlJoin(from: "a")"#), "in another way"),
    ];
    for (sdl, expected) in cases {
        let error = Schema::parse(&sdl).unwrap_err();
        assert!(code(&error) == "invalid-mapping" && error.to_string().contains(expected), "{sdl}\n{error}");
    }
    Schema::parse(&in_table(r#"out_a: A @sqlJoin(from: "a") in_a: [A] @sqlJoin(to: "a")"#)).unwrap();
}
