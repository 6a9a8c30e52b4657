//! Random questions on random graphs, against the naive walker, with random rewrites, batches and threads.
//!
//! `GRAPHFOLD_PATH_SEEDS` sets the number of graphs, for a longer search.

use std::collections::HashSet;
use std::fmt::Write;

use fastrand::Rng;
use graphfold::testing::{Switch, TuneRun};
use graphfold::{Db, Language, Params, RunOptions};
use serde_json::{Value, json};

use super::ladders::LADDERS;
use super::naive::{Direction, EDGE_TYPES, Graph, NODE_TYPES, Path};
use super::{compile, sorted};

struct Trial {
    seed: u64,
    rng: Rng,
    db: Db,
    params: Params,
}

fn for_each_trial(ask: impl Fn(&mut Trial, &Graph) -> usize) {
    let (seeds, mut answered) =
        (std::env::var("GRAPHFOLD_PATH_SEEDS").map_or(60, |it| it.parse().unwrap()), 0);
    for seed in 0..seeds {
        let mut rng = Rng::with_seed(seed);
        let graph = Graph::random(&mut rng);
        let mut trial = Trial { seed, rng, db: graph.load(), params: Params::new() };
        answered += (0..8).filter(|_| ask(&mut trial, &graph) > 0).count();
    }
    assert!(answered as u64 > seeds * 2, "only {answered} questions had an answer");
}

impl Trial {
    fn rows(&mut self, language: Language, text: &str) -> Vec<Value> {
        let mut options =
            RunOptions::new().batch_size([1, 3, 2048][self.rng.usize(..3)]).threads(self.rng.usize(1..3));
        for name in RunOptions::rewrites() {
            options =
                options.rewrite(name, [Switch::Off, Switch::ByCost, Switch::Forced][self.rng.usize(..3)]);
        }
        let rows = |query| self.db.run_with(&query, &self.params, &options)?.deserialize().collect();
        compile(&self.db, language, text)
            .and_then(rows)
            .unwrap_or_else(|error| panic!("seed {}: {text}\n{error}", self.seed))
    }

    #[track_caller]
    fn check(&mut self, language: Language, text: &str, expected: impl IntoIterator<Item = Value>) {
        let found = sorted(self.rows(language, text));
        assert_eq!(found, sorted(expected.into_iter().collect()), "seed {}: {text}", self.seed);
    }

    fn depths(&mut self, greatest: usize) -> [usize; 2] {
        let most = self.rng.usize(1..=greatest);
        [self.rng.usize(..=most), most]
    }
}

const KEYWORDS: [&str; 3] = ["OUTBOUND", "INBOUND", "ANY"];
const CALLS: [&str; 3] = ["re", "le", "e"];

#[test]
fn the_three_notations_agree() {
    for_each_trial(|trial, graph| {
        let (depths @ [least, most], rng) = (trial.depths(4), &mut trial.rng);
        let (start, ty, direction) =
            (rng.usize(..graph.nodes.len()), rng.usize(..3) / 2, Direction::random(rng));
        let (km, size, edge, way) = (rng.i64(1..3), rng.i64(1..3), EDGE_TYPES[ty], direction as usize);
        let allows = |_: &Path, it: &Path| {
            !it.repeats_edge() && graph.edges[it.edges[it.edges.len() - 1]].km >= Some(km)
        };
        let mut paths = graph.walk(Path::at(start), &[(ty, direction)], depths, allows);
        paths.retain(|path| graph.nodes[path.end()].size >= Some(size));
        let directive = format!(
            r#"query @relaxed {{ Site @where(expr: "{{id == {start}}}") {{
                 {}_{edge} @recurse(min: {least}, depth: {most}, paths: true, step: "{{km >= {km}}}")
                   @where(expr: "{{size >= {size}}}") {{ end: id @output }} }} }}"#,
            ["out", "in", "both"][way]
        );
        let prune = if trial.rng.bool() { format!("PRUNE e AND e.km < {km}") } else { String::new() };
        let traversal = format!(
            "FOR v, e, p IN {least}..{most} {} '{}' {edge} {prune}
             FILTER p.edges[*].km ALL >= {km} AND v.size >= {size} RETURN {{end: v.id}}",
            KEYWORDS[way],
            graph.name(start)
        );
        let pattern = format!(
            "n({{id == {start}}}).{}({{@{edge}.km >= {km}}})[{least}:{most}].n({{size >= {size}}} as b) return b.id as end",
            CALLS[way]
        );
        for (language, text) in
            [(Language::Directive, directive), (Language::Traversal, traversal), (Language::Pattern, pattern)]
        {
            trial.check(language, &text, paths.iter().map(|path| json!({"end": path.end()})));
        }
        paths.len()
    });
}

#[test]
fn the_three_notations_agree_on_every_type_of_value() {
    for_each_trial(|trial, graph| {
        let (rng, ladder) = (&mut trial.rng, &LADDERS[trial.seed as usize % LADDERS.len()]);
        let (start, level, name) = (rng.usize(..graph.nodes.len()), rng.i64(1..5), ladder.property());
        let op = if ladder.has_order { [">=", ">", "=="][rng.usize(..3)] } else { "==" };
        let passes = |own: Option<i64>| {
            own.map(|own| ladder.rank(own).cmp(&ladder.rank(level))).is_some_and(|order| match op {
                ">=" => order.is_ge(),
                ">" => order.is_gt(),
                _ => order.is_eq(),
            })
        };
        trial.params = Params::from_json(&format!(r#"{{"p": {}}}"#, ladder.value(level))).unwrap();
        let ways = [(0, Direction::Both)];
        let all = graph.walk(Path::at(start), &ways, [1, 2], |_, it| !it.repeats_edge());
        let paths: Vec<_> =
            all.iter().filter(|path| path.edges.iter().all(|&it| passes(graph.edges[it].km))).collect();

        let directive = |step: &str, fields: &str| {
            format!(
                r#"query @relaxed {{ Site @where(expr: "{{id == {start}}}") {{
                     both_road @recurse(min: 1, depth: 2, paths: true {step}) {{ {fields} }} }} }}"#
            )
        };
        let walk = format!("FOR v, e, p IN 1..2 ANY '{}' road", graph.name(start));
        let template = |filter: &str| format!("n({{id == {start}}}).e({{@road {filter}}})[1:2].n(as b)");
        for (language, text) in [
            (Language::Directive, directive(&format!(r#"step: "{{{name} {op} $p}}""#), "end: id @output")),
            (
                Language::Traversal,
                format!(
                    "{walk} FILTER p.edges[*].km ALL != null AND p.edges[*].{name} ALL {op} @p RETURN {{end: v.id}}"
                ),
            ),
            (Language::Pattern, template(&format!("&& {name} {op} $p")) + " return b.id as end"),
        ] {
            trial.check(language, &text, paths.iter().map(|path| json!({"end": path.end()})));
        }

        trial.params = Params::new();
        let rank_of = |node: usize| graph.nodes[node].size.map(|size| ladder.rank(size));
        let mut ranks: Vec<_> = all.iter().map(|path| rank_of(path.end())).collect();
        ranks.sort_unstable();
        let sizes = || ranks.chunk_by(PartialEq::eq).map(<[_]>::len);
        for (language, text) in [
            (
                Language::Directive,
                directive("", &format!(r#"{name} @output  n: id @aggregate(op: "count") @output"#)),
            ),
            (Language::Traversal, format!("{walk} COLLECT k = v.{name} WITH COUNT INTO n RETURN {{n}}")),
            (Language::Pattern, template("") + &format!(" return b.{name}, count(b) as n")),
        ] {
            let counts = trial.rows(language, &text).into_iter().map(|row| row["n"].clone()).collect();
            assert_eq!(
                sorted(counts),
                sorted(sizes().map(Value::from).collect()),
                "seed {}: {text}",
                trial.seed
            );
        }
        if ladder.has_order {
            // The second reads the value out of a vertex that is built whole.
            for key in [format!("v.{name}"), format!("[v][0].{name}")] {
                let ends = trial.rows(Language::Traversal, &format!("{walk} SORT {key} RETURN v.id"));
                let found: Vec<_> = ends.iter().map(|end| rank_of(end.as_u64().unwrap() as usize)).collect();
                assert_eq!(found, ranks, "seed {}: {key}", trial.seed);
            }
        }
        all.len()
    });
}

/// The ways of a traversal, and how it writes them.
fn random_ways(rng: &mut Rng) -> (Vec<(usize, Direction)>, String) {
    let types = [&[0][..], &[0, 1], &[1, 0]][rng.usize(..3)];
    let ways: Vec<_> = types.iter().map(|&ty| (ty, Direction::random(rng))).collect();
    let written: Vec<_> =
        ways.iter().map(|&(ty, way)| format!("{} {}", KEYWORDS[way as usize], EDGE_TYPES[ty])).collect();
    (ways, written.join(", "))
}

#[test]
fn traversals_list_and_count_the_paths_in_their_order() {
    for_each_trial(|trial, graph| {
        let (depths @ [least, most], rng) = (trial.depths(3), &mut trial.rng);
        let (start, (ways, edges), stop) = (rng.usize(..graph.nodes.len()), random_ways(rng), rng.i64(3..9));
        let [unique_nodes, unique_edges, bfs] = [(); 3].map(|()| rng.bool());
        let allows = |path: &Path, longer: &Path| {
            graph.nodes[path.end()].size != Some(stop)
                && !(unique_nodes && longer.repeats_node() || unique_edges && longer.repeats_edge())
        };
        let paths = graph.walk(Path::at(start), &ways, depths, allows);
        let [nodes_rule, edges_rule] =
            [unique_nodes, unique_edges].map(|it| if it { "path" } else { "none" });
        let walk = format!(
            "FOR v, e, p IN {least}..{most} ANY '{}' {edges} {}
             OPTIONS {{uniqueVertices: '{nodes_rule}', uniqueEdges: '{edges_rule}', bfs: {bfs}}}",
            graph.name(start),
            if stop < 5 { format!("PRUNE v.size == {stop}") } else { String::new() }
        );
        let listing = format!("{walk} RETURN [p.edges[*].id, p.vertices[*].id, v.id]");
        trial.check(
            Language::Traversal,
            &listing,
            paths.iter().map(|it| json!([it.edges, it.nodes, it.end()])),
        );
        trial.check(
            Language::Traversal,
            &format!("{walk} COLLECT WITH COUNT INTO n RETURN n"),
            [json!(paths.len())],
        );
        // The order of one type's edges is open, but not that of the types or of the levels.
        let rank = |edge: &Value| {
            ways.iter().position(|way| way.0 == graph.edges[edge.as_u64().unwrap() as usize].ty)
        };
        for pair in trial.rows(Language::Traversal, &format!("{walk} RETURN p.edges[*].id")).windows(2) {
            let [one, next] = [0, 1].map(|it| pair[it].as_array().unwrap());
            let holds = match one.iter().zip(next).find(|(own, other)| own != other) {
                _ if bfs && one.len() != next.len() => one.len() < next.len(),
                Some((own, other)) => rank(own) <= rank(other),
                None => one.len() + 1 == next.len(),
            };
            assert!(holds, "seed {}: {walk}: {pair:?}", trial.seed);
        }
        paths.len()
    });
}

#[test]
fn a_global_rule_meets_each_vertex_or_edge_once() {
    for_each_trial(|trial, graph| {
        let (depths @ [least, most], rng) = (trial.depths(4), &mut trial.rng);
        let (start, (ways, edges), bfs) = (rng.usize(..graph.nodes.len()), random_ways(rng), rng.bool());
        let from = format!("ANY '{}' {edges}", graph.name(start));
        let mut seen = HashSet::from([start]);
        let nearest = graph.walk(Path::at(start), &ways, depths, |_, longer| seen.insert(longer.end()));
        let text = format!(
            "FOR v, e, p IN {least}..{most} {from} OPTIONS {{uniqueVertices: 'global', bfs: true}} RETURN [v.id, LENGTH(p.edges)]"
        );
        trial.check(
            Language::Traversal,
            &text,
            nearest.iter().map(|path| json!([path.end(), path.edges.len()])),
        );
        let mut seen = HashSet::new();
        graph.walk(Path::at(start), &ways, [1, 20], |_, longer| {
            seen.insert(longer.edges[longer.edges.len() - 1])
        });
        let text =
            format!("FOR v, e IN 1..20 {from} OPTIONS {{uniqueEdges: 'global', bfs: {bfs}}} RETURN e.id");
        trial.check(Language::Traversal, &text, seen.iter().map(|edge| json!(edge)));
        nearest.len()
    });
}

/// A filter as written, and whether it accepts the last node or the last edge of a path.
type Filter<'g> = (String, Box<dyn Fn(&Path) -> bool + 'g>);

fn is_less(left: Option<i64>, right: Option<i64>) -> bool {
    left.zip(right).is_some_and(|(left, right)| left < right)
}

/// `a` is the path's first node, and `x` the node of an earlier clause.
fn node_filter<'g>(rng: &mut Rng, graph: &'g Graph, is_first: bool, x: usize) -> Filter<'g> {
    let (bound, ty) = (rng.i64(1..5), rng.usize(..2));
    let size = |path: &Path, back: usize| Some(graph.nodes[*path.nodes.iter().rev().nth(back)?].size);
    match rng.u8(..14) {
        0 => (format!("size == {bound}"), Box::new(move |it| size(it, 0) == Some(Some(bound)))),
        1 => (format!("@{}", NODE_TYPES[ty]), Box::new(move |it| graph.nodes[it.end()].ty == ty)),
        2 => (
            "size > prev_n.size".into(),
            Box::new(move |it| size(it, 1).is_none_or(|before| is_less(before, size(it, 0).flatten()))),
        ),
        3 => (
            "prev_e.km < 4".into(),
            Box::new(|it| it.edges.last().is_none_or(|&edge| is_less(graph.edges[edge].km, Some(4)))),
        ),
        4 => ("this == x".into(), Box::new(move |it| it.end() == x)),
        5 => (
            "size == x.size".into(),
            Box::new(move |it| graph.nodes[x].size.is_some() && size(it, 0) == Some(graph.nodes[x].size)),
        ),
        6 if !is_first => ("this == a".into(), Box::new(|it| it.end() == it.nodes[0])),
        _ => (String::new(), Box::new(|_| true)),
    }
}

fn edge_filter<'g>(rng: &mut Rng, graph: &'g Graph) -> Filter<'g> {
    let (bound, ty) = (rng.i64(1..5), rng.usize(..2));
    let km = |path: &Path, back: usize| Some(graph.edges[*path.edges.iter().rev().nth(back)?].km);
    match rng.u8(..9) {
        0 => (format!("km >= {bound}"), Box::new(move |it| km(it, 0) >= Some(Some(bound)))),
        1 => (
            format!("@{}", EDGE_TYPES[ty]),
            Box::new(move |it| graph.edges[it.edges[it.edges.len() - 1]].ty == ty),
        ),
        2 => (
            "km < prev_e.km".into(),
            Box::new(move |it| km(it, 1).is_none_or(|before| is_less(km(it, 0).flatten(), before))),
        ),
        3 => (
            "prev_n.size > 1".into(),
            Box::new(|it| graph.nodes[it.nodes[it.edges.len() - 1]].size > Some(1)),
        ),
        _ => (String::new(), Box::new(|_| true)),
    }
}

/// A template as written, and its paths.
fn random_template(trial: &mut Trial, graph: &Graph, x: usize) -> (String, Vec<Path>) {
    let (filter, accepts) = node_filter(&mut trial.rng, graph, true, x);
    let mut text = format!("n({{{filter}}} as a)");
    let mut paths: Vec<_> = (0..graph.nodes.len()).map(Path::at).filter(accepts).collect();
    let hops = trial.rng.usize(1..4);
    for hop in 1..=hops {
        let steps = trial.rng.bool().then(|| trial.depths(2));
        let is_last = hop == hops || paths.len() > 12;
        let direction = Direction::random(&mut trial.rng);
        let ((edge, follows), (node, accepts)) =
            (edge_filter(&mut trial.rng, graph), node_filter(&mut trial.rng, graph, false, x));
        let written = steps.map(|[least, most]| format!("[{least}:{most}]")).unwrap_or_default();
        let alias = if is_last { " as b" } else { "" };
        write!(text, ".{}({{{edge}}}){written}.n({{{node}}}{alias})", CALLS[direction as usize]).unwrap();
        let allows = |_: &Path, longer: &Path| !longer.repeats_edge() && follows(longer);
        let onwards =
            |path| graph.walk(path, &[(0, direction), (1, direction)], steps.unwrap_or([1, 1]), allows);
        paths = paths.into_iter().flat_map(onwards).filter(accepts).collect();
        if is_last {
            break;
        }
    }
    if trial.rng.u8(..6) == 0 {
        text += ".path_ascend(km)";
        let rises = |kms: Vec<_>| !kms.contains(&None) && kms.is_sorted_by(|left, right| left < right);
        paths.retain(|path| rises(path.edges.iter().map(|&edge| graph.edges[edge].km).collect()));
    }
    (text, paths)
}

#[test]
fn templates_list_count_and_limit_their_paths() {
    for_each_trial(|trial, graph| {
        let x = trial.rng.usize(..graph.nodes.len());
        let (template, paths) = random_template(trial, graph, x);
        let earlier =
            if template.contains('x') { format!("find().nodes({{id == {x}}}) as x") } else { String::new() };
        let ids =
            |list: &Value| -> Value { list.as_array().unwrap().iter().map(|it| it["id"].clone()).collect() };
        let text = format!("{earlier} {template}");
        let listed = trial.rows(Language::Pattern, &text);
        let listed =
            listed.iter().map(|row| json!([ids(&row["paths"]["vertices"]), ids(&row["paths"]["edges"])]));
        let expected = paths.iter().map(|path| json!([path.nodes, path.edges]));
        assert_eq!(sorted(listed.collect()), sorted(expected.collect()), "seed {}: {text}", trial.seed);

        let total: i64 = paths.iter().filter_map(|path| graph.nodes[path.end()].size).sum();
        trial.check(
            Language::Pattern,
            &format!("{text} return count(paths) as n, sum(b.size) as s"),
            [json!({"n": paths.len(), "s": total})],
        );
        trial.check(
            Language::Pattern,
            &format!("{text} return a.id"),
            paths.iter().map(|path| json!({"a.id": path.nodes[0]})),
        );
        let ending_at =
            |node| json!({"b.id": node, "n": paths.iter().filter(|path| path.end() == node).count()});
        let groups = (0..graph.nodes.len()).map(ending_at).filter(|group| group["n"] != 0);
        trial.check(Language::Pattern, &format!("{text} return b.id, count(a) as n"), groups);
        let limited = format!("find().nodes() as y {text}.limit(3) return count(y) as n");
        trial.check(Language::Pattern, &limited, [json!({"n": graph.nodes.len() * paths.len().min(3)})]);
        paths.len()
    });
}
