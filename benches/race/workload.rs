//! The questions, each as a directive query, in SQL and in Cypher.

use serde::Serialize;
use serde_json::{Value, json};

#[derive(Serialize)]
pub(crate) struct Question {
    pub(crate) name: &'static str,
    /// In Trustfall's dialect, with outputs `a`, `b` and `c`. Trustfall runs it too, unless it starts with `query`.
    pub(crate) query: &'static str,
    sql: &'static str,
    cypher: &'static str,
    pub(crate) sets: Vec<Value>,
}

impl Question {
    pub(crate) fn suits_trustfall(&self) -> bool {
        !self.query.starts_with("query")
    }
}

pub(crate) fn questions(papers: usize) -> Vec<Question> {
    let mut all = keyed(papers);
    all.extend(selective());
    all.extend(whole_graph());
    all.extend(shaped());
    all
}

fn keyed(papers: usize) -> Vec<Question> {
    let ids = |count: usize| (1..=count).map(move |nth| nth * 7907 % papers);
    let each_id = |count| ids(count).map(|id| json!({ "id": id })).collect();
    vec![
        Question {
            name: "key look-up",
            query: r#"{ Paper { id @filter(op: "=", value: ["$id"]) a: title @output b: year @output } }"#,
            sql: "select title, year from Paper where id = $id",
            cypher: "match (p:Paper {id: $id}) return p.title, p.year",
            sets: each_id(100),
        },
        Question {
            name: "set of 500 keys",
            query: r#"{ Paper { id @filter(op: "one_of", value: ["$ids"]) a: title @output out_printed { b: name @output } } }"#,
            sql: "select p.title, v.name from Paper p join printed e on e.src = p.id join Venue v on v.id = e.dst
                  where p.id in (select unnest($ids))",
            cypher: "unwind $ids as id match (p:Paper {id: id})-[:printed]->(v:Venue) return p.title, v.name",
            sets: vec![json!({ "ids": ids(500).collect::<Vec<_>>() })],
        },
        Question {
            name: "two hops from a key",
            query: r#"{ Paper { id @filter(op: "=", value: ["$id"]) out_cites { out_cites { a: title @output b: year @output } } } }"#,
            sql: "select p.title, p.year from cites e join cites f on f.src = e.dst join Paper p on p.id = f.dst where e.src = $id",
            cypher: "match (:Paper {id: $id})-[:cites]->(:Paper)-[:cites]->(p:Paper) return p.title, p.year",
            sets: each_id(10),
        },
        Question {
            name: "key at the far end",
            query: r#"{ Paper { a: title @output out_cites { b: year @output out_written { id @filter(op: "=", value: ["$id"]) } } } }"#,
            sql: "select p.title, q.year from Paper p join cites e on e.src = p.id join Paper q on q.id = e.dst
                  join written w on w.src = q.id where w.dst = $id",
            cypher: "match (p:Paper)-[:cites]->(q:Paper)-[:written]->(:Author {id: $id}) return p.title, q.year",
            sets: vec![json!({ "id": 500 })],
        },
        Question {
            name: "reach in four hops",
            query: r#"query @relaxed { Paper { id @filter(op_name: "=", value: ["$id"]) out_cites @recurse(depth: 4) { a: id @output } } }"#,
            sql: "with a as (select $id::bigint as id), b as (from a union select dst from cites where src in (from a)),
                  c as (from b union select dst from cites where src in (from b)),
                  d as (from c union select dst from cites where src in (from c))
                  from d union select dst from cites where src in (from d)",
            cypher: "match (p:Paper {id: $id})-[:cites* shortest 1..4]->(q:Paper) where q.id <> p.id return q.id as id
                     union all match (q:Paper {id: $id}) return q.id as id",
            sets: each_id(3),
        },
    ]
}

fn selective() -> Vec<Question> {
    vec![
        Question {
            name: "both ends selective",
            query: r#"{ Venue { name @filter(op: "=", value: ["$venue"]) in_printed { a: title @output
                        out_cites { out_written { b: name @output country @filter(op: "=", value: ["$country"]) } } } } }"#,
            sql: "select p.title, a.name from Venue v join printed e on e.dst = v.id join Paper p on p.id = e.src
                  join cites c on c.src = p.id join written w on w.src = c.dst join Author a on a.id = w.dst
                  where v.name = $venue and a.country = $country",
            cypher: "match (:Venue {name: $venue})<-[:printed]-(p:Paper)-[:cites]->(:Paper)-[:written]->(a:Author {country: $country})
                     return p.title, a.name",
            sets: vec![json!({ "venue": "venue2", "country": "country80" })],
        },
        Question {
            name: "two hops against tags",
            query: r#"{ Venue { name @filter(op: "=", value: ["$venue"]) in_printed { a: id @output field @tag year @tag
                        out_cites { out_cites { b: id @output field @filter(op: "=", value: ["%field"]) year @filter(op: "<", value: ["%year"]) } } } } }"#,
            sql: "select p.id, q.id from Venue v join printed e on e.dst = v.id join Paper p on p.id = e.src join cites c on c.src = p.id
                  join cites d on d.src = c.dst join Paper q on q.id = d.dst where v.name = $venue and q.field = p.field and q.year < p.year",
            cypher: "match (:Venue {name: $venue})<-[:printed]-(p:Paper)-[:cites]->(:Paper)-[:cites]->(q:Paper)
                     where q.field = p.field and q.year < p.year return p.id, q.id",
            sets: vec![json!({ "venue": "venue5" })],
        },
        Question {
            name: "triangles",
            query: r#"{ Venue { name @filter(op: "=", value: ["$venue"]) in_printed { a: id @output @tag(name: "start")
                        out_cites { b: id @output out_cites { c: id @output out_cites { id @filter(op: "=", value: ["%start"]) } } } } } }"#,
            sql: "select a.src, b.src, c.src from Venue v join printed e on e.dst = v.id join cites a on a.src = e.src
                  join cites b on b.src = a.dst join cites c on c.src = b.dst and c.dst = a.src where v.name = $venue",
            cypher: "match (:Venue {name: $venue})<-[:printed]-(p:Paper)-[:cites]->(q:Paper)-[:cites]->(r:Paper)-[:cites]->(p)
                     return p.id, q.id, r.id",
            sets: vec![json!({ "venue": "venue5" })],
        },
        Question {
            name: "join between branches",
            query: r#"{ Paper { year @filter(op: "=", value: ["$year"]) a: id @output out_written { country @tag }
                        out_cites { b: id @output out_written { country @filter(op: "=", value: ["%country"]) } } } }"#,
            sql: "select p.id, c.dst from Paper p join written w on w.src = p.id join Author a on a.id = w.dst join cites c on c.src = p.id
                  join written x on x.src = c.dst join Author b on b.id = x.dst where p.year = $year and a.country = b.country",
            cypher: "match (a:Author)<-[:written]-(p:Paper {year: $year})-[:cites]->(q:Paper)-[:written]->(b:Author)
                     where a.country = b.country return p.id, q.id",
            sets: vec![json!({ "year": 2001 })],
        },
        Question {
            name: "fold over two hops",
            query: r#"{ Author { country @filter(op: "=", value: ["$country"]) a: id @output
                        in_written @fold @transform(op: "count") @filter(op: ">", value: ["$n"]) { out_printed { b: name @output } } } }"#,
            sql: "select a.id, list(v.name) from Author a join written w on w.dst = a.id join printed e on e.src = w.src
                  join Venue v on v.id = e.dst where a.country = $country group by a.id having count(*) > $n",
            cypher: "match (a:Author {country: $country})<-[:written]-(:Paper)-[:printed]->(v:Venue)
                     with a.id as id, collect(v.name) as names, count(*) as k where k > $n return id, names",
            sets: vec![json!({ "country": "country3", "n": 2 })],
        },
        Question {
            name: "optional edge",
            query: r#"{ Paper { year @filter(op: "=", value: ["$year"]) a: id @output in_cites @optional { b: year @output } } }"#,
            sql: "select p.id, q.year from Paper p left join cites e on e.dst = p.id left join Paper q on q.id = e.src where p.year = $year",
            cypher: "match (p:Paper {year: $year}) optional match (p)<-[:cites]-(q:Paper) return p.id, q.year",
            sets: vec![json!({ "year": 1999 })],
        },
    ]
}

fn whole_graph() -> Vec<Question> {
    vec![
        Question {
            name: "scan for a substring",
            query: r#"{ Paper { a: id @output year @filter(op: ">=", value: ["$year"]) title @filter(op: "has_substring", value: ["$part"]) } }"#,
            sql: "select id from Paper where year >= $year and contains(title, $part)",
            cypher: "match (p:Paper) where p.year >= $year and p.title contains $part return p.id",
            sets: vec![json!({ "year": 1990, "part": "the" })],
        },
        Question {
            name: "fold count",
            query: r#"{ Paper { a: id @output in_cites @fold @transform(op: "count") @filter(op: ">=", value: ["$n"]) @output(name: "b")
                        { year @filter(op: ">=", value: ["$year"]) } } }"#,
            sql: "select e.dst, count(*) from cites e join Paper p on p.id = e.src where p.year >= $year group by e.dst having count(*) >= $n",
            cypher: "match (p:Paper)<-[:cites]-(q:Paper) where q.year >= $year with p.id as id, count(*) as k where k >= $n return id, k",
            sets: vec![json!({ "year": 2015, "n": 8 })],
        },
        Question {
            name: "fold that must be empty",
            query: r#"{ Paper { a: id @output out_cites @fold @transform(op: "count") @filter(op: "=", value: ["$zero"])
                        { quality @filter(op: ">", value: ["$quality"]) } } }"#,
            sql: "select id from Paper p where $zero = 0 and not exists
                  (from cites e join Paper q on q.id = e.dst where e.src = p.id and q.quality > $quality)",
            cypher: "match (p:Paper) where $zero = 0 and not exists { match (p)-[:cites]->(q:Paper) where q.quality > $quality } return p.id",
            sets: vec![json!({ "quality": 0.6, "zero": 0 })],
        },
        Question {
            name: "two million rows",
            query: r#"{ Paper { year @filter(op: "<", value: ["$year"]) a: id @output out_cites { b: id @output } } }"#,
            sql: "select p.id, e.dst from Paper p join cites e on e.src = p.id where p.year < $year",
            cypher: "match (p:Paper)-[:cites]->(q:Paper) where p.year < $year return p.id, q.id",
            sets: vec![json!({ "year": 1986 })],
        },
    ]
}

fn shaped() -> Vec<Question> {
    vec![
        Question {
            name: "top ten by a count",
            query: r#"query { Paper @limit(count: 10) { a: id @output @order(rank: 2) year @filter(op: ">=", value: ["$year"])
                        in_cites @fold { b: _x_count @output @order(direction: DESC, rank: 1) } } }"#,
            sql: "select p.id, count(*) as k from Paper p join cites e on e.dst = p.id where p.year >= $year group by p.id order by k desc, p.id limit 10",
            cypher: "match (p:Paper)<-[:cites]-(:Paper) where p.year >= $year return p.id as id, count(*) as k order by k desc, id limit 10",
            sets: vec![json!({ "year": 1990 })],
        },
        Question {
            name: "group by a neighbour",
            query: r#"query { Paper { quality @filter(op: ">", value: ["$quality"]) a: year @aggregate(op: "sum") @output
                        out_printed { b: publisher @output } } }"#,
            sql: "select sum(p.year)::bigint, v.publisher from Paper p join printed e on e.src = p.id join Venue v on v.id = e.dst
                  where p.quality > $quality group by v.publisher",
            cypher: "match (p:Paper)-[:printed]->(v:Venue) where p.quality > $quality return cast(sum(p.year) as int64), v.publisher",
            sets: vec![json!({ "quality": 0.3 })],
        },
        Question {
            name: "group by two properties",
            query: r#"query { Paper { a: year @output b: field @output c: quality @aggregate(op: "max") @output } }"#,
            sql: "select year, field, max(quality) from Paper group by all",
            cypher: "match (p:Paper) return p.year, p.field, max(p.quality)",
            sets: vec![json!({})],
        },
        Question {
            name: "three-hop count",
            query: r#"query { Paper { year @filter(op: "=", value: ["$year"]) out_cites { out_cites { out_cites {
                        quality @filter(op: ">", value: ["$quality"]) a: _x_id @aggregate(op: "count") @output } } } } }"#,
            sql: "select count(*) from Paper p join cites a on a.src = p.id join cites b on b.src = a.dst join cites c on c.src = b.dst
                  join Paper q on q.id = c.dst where p.year = $year and q.quality > $quality",
            cypher: "match (:Paper {year: $year})-[:cites]->(:Paper)-[:cites]->(:Paper)-[:cites]->(q:Paper) where q.quality > $quality return count(*)",
            sets: vec![json!({ "year": 2010, "quality": 0.5 })],
        },
    ]
}
