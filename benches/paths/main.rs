//! Races traversals and patterns against Ladybug's variable-length match, on a seeded network of air routes.
//!
//! `cargo bench --bench paths`. A figure is printed only once the answers agree. `docs/performance.md` has the method.

#[path = "../peers/mod.rs"]
mod peers;

use std::collections::BTreeSet;
use std::fmt::Write;
use std::fs;
use std::path::Path;

use fastrand::Rng;
use graphfold::{Compiler, Db, Language, Schema};
use peers::{Entrant, Outcome, Peer, geometric_mean};
use serde_json::{Value, json};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const AIRPORTS: usize = 3500;
const ROUTES: usize = 50_000;
/// A hub, a large airport and two small ones.
const STARTS: [usize; 4] = [3, 150, 1000, 3000];

const SCHEMA: &str = "
    type Airport { id: Int! @key  country: String  runways: Int  out_route: [Airport] }
    type route @edge { dist: Int }";

/// Each name, statement and Cypher query. A statement's outputs are in the order of their names.
const QUESTIONS: [[&str; 3]; 9] = [
    [
        "count paths 1..3",
        "FOR v IN 1..3 OUTBOUND CONCAT('Airport/', @id) route COLLECT WITH COUNT INTO n RETURN [n]",
        "match (:Airport {id: $id})-[:route* trail 1..3]->(:Airport) return count(*)",
    ],
    [
        "count walks 1..3",
        "FOR v IN 1..3 OUTBOUND CONCAT('Airport/', @id) route OPTIONS {uniqueEdges: 'none'}
         COLLECT WITH COUNT INTO n RETURN [n]",
        "match (:Airport {id: $id})-[:route*1..3]->(:Airport) return count(*)",
    ],
    [
        "count, filtered at the end",
        "FOR v IN 1..3 OUTBOUND CONCAT('Airport/', @id) route FILTER v.runways > 3 COLLECT WITH COUNT INTO n RETURN [n]",
        "match (:Airport {id: $id})-[:route* trail 1..3]->(b:Airport) where b.runways > 3 return count(*)",
    ],
    [
        "count by country",
        "FOR v IN 1..3 OUTBOUND CONCAT('Airport/', @id) route COLLECT c = v.country WITH COUNT INTO n RETURN [c, n]",
        "match (:Airport {id: $id})-[:route* trail 1..3]->(b:Airport) return b.country, count(*)",
    ],
    [
        "each airport within 3",
        "FOR v IN 1..3 OUTBOUND CONCAT('Airport/', @id) route OPTIONS {uniqueVertices: 'global', bfs: true} RETURN [v.id]",
        "match (:Airport {id: $id})-[:route* shortest 1..3]->(b:Airport) return b.id",
    ],
    [
        "list paths 1..2",
        "FOR v, e, p IN 1..2 OUTBOUND CONCAT('Airport/', @id) route RETURN [p.vertices[*].id]",
        "match p = (:Airport {id: $id})-[:route* trail 1..2]->(:Airport) return properties(nodes(p), 'id')",
    ],
    [
        "five shortest trips 2..3",
        "FOR v, e, p IN 2..3 OUTBOUND CONCAT('Airport/', @id) route LET trip = SUM(p.edges[*].dist)
         SORT trip LIMIT 5 RETURN [trip]",
        "match (:Airport {id: $id})-[e:route* trail 2..3]->(:Airport)
         return cast(list_sum(properties(rels(e), 'dist')) as int64) as trip order by trip limit 5",
    ],
    [
        "pattern, short legs",
        "n({id == $id}).re({dist < 3000})[:3].n() as p return count(p)",
        "match (:Airport {id: $id})-[:route* trail 1..3 (r, n | where r.dist < 3000)]->(:Airport) return count(*)",
    ],
    [
        "pattern, growing legs",
        "n({id == $id}).re()[3].n().path_ascend(dist) as p return count(p)",
        // As one match with both comparisons, Ladybug 0.22 counts too many.
        "match (:Airport {id: $id})-[a:route]->()-[b:route]->(y) where a.dist < b.dist
         with y, b.dist as d match (y)-[c:route]->() where d < c.dist return count(*)",
    ],
];

/// An airport. Those with low ids are the hubs, and have about 250 routes.
fn hub_or_not(random: &mut Rng) -> usize {
    const OFFSET: f64 = 40.0;
    (OFFSET * (1.0 + AIRPORTS as f64 / OFFSET).powf(random.f64()) - OFFSET) as usize
}

/// Every route has its way back.
fn write_network(folder: &Path) -> Outcome {
    let (mut random, mut pairs) = (Rng::with_seed(2026), BTreeSet::new());
    let mut airports = "id,country,runways\n".to_owned();
    for id in 0..AIRPORTS {
        writeln!(airports, "{id},country{},{}", random.usize(..230), random.usize(1..6))?;
    }
    let mut routes = "from,to,dist\n".to_owned();
    while pairs.len() * 2 < ROUTES {
        let [from, to] = [(); 2].map(|()| hub_or_not(&mut random));
        if from != to && pairs.insert((from.min(to), from.max(to))) {
            let dist = random.usize(100..9000);
            writeln!(routes, "{from},{to},{dist}\n{to},{from},{dist}")?;
        }
    }
    fs::write(folder.join("Airport.csv"), airports)?;
    Ok(fs::write(folder.join("route.csv"), routes)?)
}

fn main() -> Outcome {
    let folder = tempfile::tempdir()?;
    let (folder, db) = (folder.path(), Db::in_memory(&Schema::parse(SCHEMA)?)?);
    write_network(folder)?;
    db.import([folder])?;
    let sets = STARTS.map(|id| json!({ "id": id }));
    let workload: Value =
        QUESTIONS.map(|[name, _, cypher]| json!({"name": name, "cypher": cypher, "sets": sets})).into();
    let ladybug = Peer::run("ladybug", folder, include_str!("tables.json"), &workload)?;

    let (cores, mut leads) = (std::thread::available_parallelism()?.get(), Vec::new());
    println!("{:28}{:>11}{:>11}{:>9}", "ms", "graphfold", "ladybug", "lead");
    for (number, [name, text, _]) in QUESTIONS.into_iter().enumerate() {
        let language = if text.starts_with("FOR") { Language::Traversal } else { Language::Pattern };
        let entrant =
            Entrant::new(&db, Compiler::new(&db.schema()).language(language).compile(text)?, &sets)?;
        ladybug.check(number, &entrant)?;
        let (ours, theirs) = (entrant.seconds_as_csv(cores)?, ladybug.seconds[name]);
        println!("{name:28}{:11.3}{:11.2}{:8.1}x", ours * 1e3, theirs * 1e3, theirs / ours);
        leads.push(theirs / ours);
    }
    println!("lead: {:.1}x as a geometric mean", geometric_mean(&leads));
    Ok(())
}
