//! Statements at the limits of their size, walks that are deep or endless, and the work that is never done.

use std::time::Duration;

use graphfold::{CancelToken, CompiledQuery, ErrorKind, Language, Params, RunOptions};
use serde_json::{Value, json};

use super::{CANALS, compile, rows};
use crate::library::scale::chain;
use crate::library::{load, table};

const ONE_ROW: &str = "FOR v IN 0 ANY 'Lock/A' canal";
/// It has more paths than can ever be listed.
const ENDLESS: &str = "FOR v, e, p IN 1..1000 ANY 'Lock/A' canal OPTIONS {uniqueEdges: 'none'}";

fn answer(language: Language, text: &str) -> Value {
    match rows(&CANALS, language, text, &RunOptions::new()) {
        Ok(rows) => rows.into(),
        Err(error) => {
            error.diagnostics().map_or_else(|| error.to_string(), |it| it[0].code().to_owned()).into()
        }
    }
}

fn value(expression: &str) -> Value {
    answer(Language::Traversal, &format!("{ONE_ROW} RETURN {expression}"))
}

#[test]
fn a_walk_a_million_edges_deep() {
    const EDGES: usize = 1_000_000;
    let (db, options) = (chain(EDGES), RunOptions::new());
    let traversal =
        format!("FOR v, e, p IN {EDGES} OUTBOUND 'Link/0' next RETURN [v.n, SUM(p.vertices[*].n)]");
    let found = rows(&db, Language::Traversal, &traversal, &options).unwrap();
    assert_eq!(found, [json!([EDGES, EDGES * (EDGES + 1) / 2])]);
    let pattern = format!("n({{n == 0}}).re()[:{EDGES}].n(as b) return count(b) as n");
    assert_eq!(rows(&db, Language::Pattern, &pattern, &options).unwrap(), [json!({"n": EDGES})]);
}

#[test]
fn a_template_of_a_thousand_nodes() {
    let (db, options) = (chain(200), RunOptions::new());
    let template =
        |edges: usize| format!("n({{n == 1}}){}.re().n(as b) return b.n", ".re().n()".repeat(edges - 1));
    for (edges, ends) in [(199, vec![json!({"b.n": 200})]), (999, Vec::new())] {
        assert_eq!(rows(&db, Language::Pattern, &template(edges), &options).unwrap(), ends);
    }
    assert_eq!(answer(Language::Pattern, &template(1000).replace("n == 1", "")), "too-many-scopes");
}

#[test]
fn the_rows_of_a_long_template_count_against_the_budget() {
    let clique = table("from,to", 900, |n| format!("{},{}", n / 30, n % 30));
    let sdl = "type Node { n: Int! @key  out_near: [Node] }";
    let db = load(sdl, [("Node.csv", table("n", 30, |n| n.to_string())), ("near.csv", clique)]);
    let text = format!("n({{n == 0}}){} return 1 limit 1", ".re().n()".repeat(200));
    let within = |bytes| rows(&db, Language::Pattern, &text, &RunOptions::new().threads(1).max_memory(bytes));
    assert_eq!(within(16 << 20).unwrap().len(), 1);
    assert_eq!(within(1 << 18).unwrap_err().kind(), ErrorKind::OutOfMemory);
}

#[test]
fn nesting_stops_at_forty_levels() {
    let brackets = [
        ("(", ")"),
        ("[", "]"),
        ("{a: ", "}"),
        ("ABS(", ")"),
        ("-(1 + ", ")"),
        ("v[", "]"),
        ("1 ? ", " : 0"),
    ];
    for (open, close) in brackets.into_iter().chain([("!", "")]) {
        let levels = 40 / open.matches(['-', '(']).count().max(1);
        let nested = |levels| value(&format!("{}v.rise{}", open.repeat(levels), close.repeat(levels)));
        assert!(nested(levels).is_array(), "{open}: {}", nested(levels));
        assert_eq!([nested(41), nested(100_000)], ["too-deep", "too-deep"], "{open}");
    }
    let lets: Vec<_> = (0..41).map(|level| format!("LET x{} = [x{level}]", level + 1)).collect();
    assert_eq!(answer(Language::Traversal, &format!("LET x0 = 0 {} {ONE_ROW}", lets.join(" "))), "too-deep");
    let withs = format!("with 0 as x {}", "with [x] as x ".repeat(41));
    assert_eq!(answer(Language::Pattern, &withs), "too-deep");
}

#[test]
fn long_flat_chains_are_not_deep() {
    const LENGTH: usize = 5000;
    for (link, result) in [
        (" + 1", json!(LENGTH + 1)),
        (" && 2", json!(2)),
        (" OR 2", json!(1)),
        (" != null", json!(true)),
        (" NOT IN []", json!(true)),
        (".a", Value::Null),
        (" == 2 ? 0 : v.rise", json!(1)),
    ] {
        assert_eq!(value(&format!("v.rise{}", link.repeat(LENGTH))), json!([result]), "{link}");
    }
    let clauses: Vec<_> =
        (0..LENGTH / 4).map(|n| format!("LET x{} = x{n} + 1 FILTER v SORT v.rise LIMIT 1", n + 1)).collect();
    let text = format!("{ONE_ROW} LET x0 = 0 {} RETURN x{}", clauses.join(" "), LENGTH / 4);
    assert!(
        CompiledQuery::from_plan_file(
            &compile(&CANALS, Language::Traversal, &text).unwrap().to_plan_file().unwrap()
        )
        .is_ok()
    );
    assert_eq!(answer(Language::Traversal, &text), json!([LENGTH / 4]));
    assert_eq!(value(&" ".repeat(1 << 20)), "too-large");
}

#[test]
fn a_limit_or_a_filter_on_the_path_stops_an_endless_walk() {
    let count = |language, text: &str| answer(language, text).as_array().map(Vec::len);
    assert_eq!(
        count(Language::Traversal, &format!("{ENDLESS} FILTER v.rise == 2 LIMIT 5, 3 SORT v.code RETURN 1")),
        Some(3)
    );
    assert_eq!(
        answer(Language::Traversal, &format!("{ENDLESS} LIMIT 7 COLLECT WITH COUNT INTO n RETURN n")),
        json!([7])
    );
    let one_edge = "FILTER p.edges[*].km ALL > 6 COLLECT WITH COUNT INTO n RETURN n";
    assert_eq!(
        answer(Language::Traversal, &format!("{} {one_edge}", ENDLESS.replace("Lock/A", "Lock/D"))),
        json!([1000])
    );
    for (dead_end, paths) in [
        ("p.edges[0].km > 99", 0),
        ("p.vertices[2].code == p.vertices[1].note", 2),
        ("p.vertices[1].code == 'B' AND p.edges[1] == null", 1),
        ("'A' NOT IN p.vertices[*].code", 0),
    ] {
        let text = format!("{ENDLESS} FILTER {dead_end}");
        assert_eq!(count(Language::Traversal, &text), Some(paths), "{text}");
    }
    let many = "find().nodes() ".repeat(30);
    assert_eq!(count(Language::Pattern, &format!("{many} limit 4")), Some(4));
}

#[test]
fn an_endless_walk_heeds_the_limits_of_its_run() {
    let failure = |rest: &str, options: RunOptions| {
        rows(&CANALS, Language::Traversal, &format!("{ENDLESS}{rest}"), &options).unwrap_err().kind()
    };
    for rest in [" COLLECT WITH COUNT INTO n RETURN n", " FILTER v.rise > 9", " SORT v.rise LIMIT 1"] {
        assert_eq!(
            failure(rest, RunOptions::new().timeout(Duration::from_millis(30))),
            ErrorKind::Timeout,
            "{rest}"
        );
    }
    for rest in
        [" SORT v.rise", " COLLECT r = v.rise INTO g = e RETURN g", " COLLECT k = p.edges[*].km RETURN k"]
    {
        assert_eq!(failure(rest, RunOptions::new().max_memory(1 << 20)), ErrorKind::OutOfMemory, "{rest}");
    }
    let token = CancelToken::new();
    let stopper = token.clone();
    std::thread::spawn(move || stopper.cancel());
    assert_eq!(failure(" FILTER false", RunOptions::new().cancel_token(token)), ErrorKind::Cancelled);
}

#[test]
fn a_level_or_a_value_that_doubles_runs_out_of_its_budget() {
    let lets: Vec<_> = (0..39).map(|level| format!("LET x{} = [x{level}, x{level}]", level + 1)).collect();
    let breadth_first = "FOR v IN 99 ANY 'Lock/A' canal OPTIONS {uniqueEdges: 'none', bfs: true}".to_owned();
    let lets = format!("LET x0 = 0 {}", lets.join(" "));
    for text in [breadth_first, format!("{lets} {ONE_ROW}"), format!("{ONE_ROW} {lets} RETURN x39")] {
        let outcome = rows(&CANALS, Language::Traversal, &text, &RunOptions::new().max_memory(1 << 20));
        assert_eq!(outcome.unwrap_err().kind(), ErrorKind::OutOfMemory, "{text}");
    }
}

#[test]
fn starts_are_looked_up_and_counts_list_nothing() {
    let sdl = "type Link { n: Int! @key  out_next: [Link] }  type next @edge { at: Int @index }";
    let next = table("from,to,at", 5000, |n| format!("{n},{},{n}", n + 1));
    let db = load(sdl, [("Link.csv", table("n", 5001, |n| n.to_string())), ("next.csv", next)]);
    for (language, text, operator) in [
        (Language::Traversal, "FOR v IN 1..3 ANY 'Link/7' next", "Look up * v0 by the name"),
        (
            Language::Traversal,
            "FOR v IN 1..3 ANY 'Link/7' next COLLECT WITH COUNT INTO n RETURN n",
            "only counting",
        ),
        (Language::Traversal, "FOR v IN 1..3 ANY 'Link/7' next SORT v.n LIMIT 2", "Keep the top rows"),
        (Language::Pattern, "find().edges({at == 7})", "Look up the edges"),
        (Language::Pattern, "n().e().n().le({at < 7}).n()", "Look up the edges"),
        (Language::Pattern, "find().edges({_to == 'Link/7'})", "Look up * v1 by the name"),
        (Language::Pattern, "find().edges({'Link/7' == _from})", "Look up * v0 by the name"),
        (Language::Pattern, "find().nodes({n == 7})", "Look up * v0 by v0.n = 7"),
        (Language::Pattern, "n(as a).re()[2].n({n == 7}) return a", "Look up * v1 by v1.n = 7"),
        (Language::Pattern, "n(as a).re({@next}).n() return count(a)", "by its out_next edges"),
        (
            Language::Pattern,
            "find().nodes({n < 9}) as a find().nodes({n == a.n * 2})",
            "in the index of v1.n",
        ),
    ] {
        let explained =
            db.explain(&compile(&db, language, text).unwrap(), &Params::new(), &RunOptions::new());
        let explained = explained.unwrap().to_string();
        assert!(explained.contains(operator), "{text}\n{explained}");
    }
}
