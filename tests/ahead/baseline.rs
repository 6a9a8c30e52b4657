//! Each change of a schema: what it is safe for, and the lines of a query that it breaks.

use std::fs;

use graphfold::Project;

use super::cases;

const OLD: &str = "type Query { Author: [Author] Book: [Book] } interface Work { id: ID } enum Form { A B }
    type Book implements Work { id: ID title: String! form: Form pages: Int! price: Float spare: Int in_wrote: [Author] }
    type Author { name: String out_wrote: [Work] }";

const QUERY: &str = r#"{ Author {
    out_wrote { ... on Book {
        title @output(out_name: "title")
        form @filter(op_name: "=", value: ["$form"])
        pages @filter(op_name: ">", value: ["$least"])
        price @output(out_name: "price")
} } } }"#;

const CHANGES: &str = "spare: Int | spare: Int more: Int | Book.more:
spare: Int | spare: Int more: Int! | Book.more: data
spare: Int | spare: Int @index | Book.spare:
spare: Int | spare: Int! @key | Book.spare: data; Book.spare: data
spare: Int |   | Book.spare: queries data
title: | heading: | Book.title: queries data 3; Book.heading: data
title: String! | title: String | Book.title: queries 3
pages: Int! | pages: Int | Book.pages: queries
pages: Int! | pages: Float! | Book.pages: queries data 5
price: Float | price: Float! | Book.price: data
price: Float | price: Decimal | Book.price: queries data 6
A B | A C | Form.B: queries data 4; Form.C:
in_wrote: [Author] |   | Book.in_wrote: queries
in_wrote: [Author] | in_wrote: Author | Book.in_wrote: data
[Work] | [Book] | Author.out_wrote: queries data 2
Author: [Author] |   | Author: queries 1
implements Work |   | Book: queries data 2";

#[test]
fn changes() {
    let folder = tempfile::tempdir().unwrap();
    let [old, new, query] =
        ["old.graphql", "new.graphql", "query.graphql"].map(|name| folder.path().join(name));
    fs::write(&old, OLD).unwrap();
    fs::write(query, QUERY).unwrap();
    for [from, to, expected] in cases(CHANGES) {
        fs::write(&new, OLD.replace(from, to)).unwrap();
        let report = Project::new(&new).queries(folder.path()).check_against(&old).unwrap();
        let described = report.changes().iter().map(|change| {
            let mut words = vec![format!("{}:", change.subject())];
            words.extend(change.breaks_queries().then(|| "queries".into()));
            words.extend(change.breaks_data().then(|| "data".into()));
            words.extend(change.broken_queries().iter().map(|it| it.line().unwrap().to_string()));
            words.join(" ")
        });
        assert_eq!(described.collect::<Vec<_>>().join("; "), expected, "{from} to {to}");
        assert_eq!(report.query_count(), 1);
    }
}
