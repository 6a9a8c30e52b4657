//! The same queries in graphfold and in agdb, on untyped elements.

use std::path::Path;

use fastrand::Rng;

use super::{median, micros_each, schema};

const TASKS: [&str; 8] = [
    "insert a node, in one transaction",
    "insert an edge, in one transaction",
    "breadth-first search, an element",
    "depth-first search, an element",
    "path search",
    "index look-up",
    "select by alias",
    "insert a node, a commit each (median)",
];

/// The two builders read alike, so one text serves both. Gives each task's time, and what the reads found.
macro_rules! workload {
    ($library:ident, $error:ty, $db:expr, $nodes:expr) => {{
        use $library::QueryBuilder as Q;
        let (mut db, nodes, mut rng) = ($db, $nodes, Rng::with_seed(1));
        let (mut ids, mut found) = (Vec::new(), 0);
        let node = |n: usize| {
            let values = [[("number", number(n)).into(), ("name", format!("town {n}")).into()]];
            Q::insert().nodes().aliases(alias(n)).values(values).query()
        };
        db.exec_mut(Q::insert().index("number").query()).unwrap();
        let insert_nodes = micros_each(nodes, || {
            db.transaction_mut(|writer| {
                ids.extend((0..nodes).map(|n| writer.exec_mut(node(n)).unwrap().elements[0].id));
                Ok::<_, $error>(())
            })
            .unwrap();
        });
        let mut any = || rng.usize(..nodes);
        let insert_edges = micros_each(5 * nodes, || {
            let mut edge = || Q::insert().edges().from(ids[any()]).to(ids[any()]).query();
            db.transaction_mut(|writer| (0..5 * nodes).try_for_each(|_| writer.exec_mut(edge()).map(drop)))
                .unwrap();
        });
        let [breadth, depth] = [Q::search().breadth_first(), Q::search().depth_first()].map(|walk| {
            let walk = walk.from(ids[0]).query();
            let reached = db.exec(&walk).unwrap().elements.len();
            found += reached;
            micros_each(reached, || drop(db.exec(&walk).unwrap()))
        });
        let mut repeat = |times, read: &mut dyn FnMut() -> usize| {
            micros_each(times, || found += (0..times).map(|_| read()).sum::<usize>())
        };
        // agdb's path search sorts all open paths at each step, so the ends are kept close.
        let near = Q::search().from(ids[0]).limit(1).where_().distance(8).query();
        let path = Q::search().from(ids[0]).to(db.exec(near).unwrap().elements[0].id).query();
        let path = repeat(5, &mut || db.exec(&path).unwrap().elements.len());
        let look_up = repeat(20_000, &mut || {
            db.exec(Q::search().index("number").value(number(any())).query()).unwrap().elements.len()
        });
        let select = repeat(20_000, &mut || {
            db.exec(Q::select().ids(alias(any())).query()).unwrap().elements[0].values.len()
        });
        let commits =
            median((nodes..nodes + 200).map(|n| micros_each(1, || drop(db.exec_mut(node(n)).unwrap()))));
        ([insert_nodes, insert_edges, breadth, depth, path, look_up, select, commits], found)
    }};
}

pub(super) fn run(folder: &Path) {
    let ours = |db: graphfold::Result<graphfold::Db>, nodes| {
        workload!(graphfold, graphfold::QueryError, db.unwrap(), nodes)
    };
    let peer_file = folder.join("peer.agdb");
    let peer_file = peer_file.to_str().unwrap();
    report(
        "In memory, 100,000 nodes and 500,000 edges",
        ours(graphfold::Db::in_memory(&schema()), 100_000),
        workload!(agdb, agdb::DbError, agdb::DbMemory::new(peer_file).unwrap(), 100_000),
    );
    report(
        "In a file, 10,000 nodes and 50,000 edges, graphfold syncing each commit and agdb none, as by default",
        ours(graphfold::Db::create(folder.join("own.gf"), &schema()), 10_000),
        workload!(agdb, agdb::DbError, agdb::Db::new(peer_file).unwrap(), 10_000),
    );
    let mut syncing = agdb::Db::new(&format!("{peer_file}2")).unwrap();
    syncing.set_sync_mode(agdb::SyncMode::Commit);
    report(
        "In a file, 1,000 nodes and 5,000 edges, both syncing each commit",
        ours(graphfold::Db::create(folder.join("small.gf"), &schema()), 1_000),
        workload!(agdb, agdb::DbError, syncing, 1_000),
    );
}

/// Scattered, since numbers and names that count up collide in agdb's hash tables and slow it many times over.
fn number(node: usize) -> u64 {
    Rng::with_seed(node as u64).u64(..)
}

fn alias(node: usize) -> String {
    format!("{:x}", number(node))
}

fn report(title: &str, (ours, found): ([f64; 8], usize), (theirs, peer_found): ([f64; 8], usize)) {
    assert_eq!(found, peer_found);
    println!("\n{title}\n{:>40} {:>12} {:>12} {:>16}", "µs", "graphfold", "agdb", "agdb / graphfold");
    for ((task, ours), theirs) in TASKS.iter().zip(ours).zip(theirs) {
        println!("{task:>40} {ours:>12.3} {theirs:>12.3} {:>16.2}", theirs / ours);
    }
}
