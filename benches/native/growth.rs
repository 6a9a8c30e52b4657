//! Costs that must not grow with the size of a transaction, a database or a node.

use std::fmt::Write;
use std::path::Path;

use fastrand::Rng;
use graphfold::{Db, Import, QueryBuilder as Q, QueryError, TransactionMut};

use super::{median, micros_each, schema};

pub(super) fn single_inserts() {
    println!("One transaction in memory, half keyed nodes and half edges: µs an insert, with the commit");
    println!("{:>10} {:>14} {:>14} {:>20}", "inserts", "random edges", "to one node", "and a read of it");
    for count in [10_000, 100_000, 1_000_000] {
        let [random, hub, read] = [(false, false), (true, false), (true, true)].map(|(is_hub, reads)| {
            let mut db = Db::in_memory(&schema()).unwrap();
            micros_each(count, || {
                db.transaction_mut(|writer| insert(writer, count / 2, is_hub, reads)).unwrap();
            })
        });
        println!("{count:>10} {random:>14.2} {hub:>14.2} {read:>20.2}");
    }
}

fn insert(
    writer: &mut TransactionMut<'_>,
    pairs: usize,
    is_hub: bool,
    reads: bool,
) -> Result<(), QueryError> {
    let (mut rng, mut towns) = (Rng::with_seed(1), Vec::new());
    for position in 0..pairs {
        let town = Q::insert().nodes().of_type("Town").values([[("number", rng.i64(..)).into()]]);
        towns.push(writer.exec_mut(town.query())?.elements[0].id);
        let other = towns[if is_hub { 0 } else { rng.usize(..=position) }];
        writer.exec_mut(Q::insert().edges().of_type("road").from(towns[position]).to(other).query())?;
        if reads {
            let count = writer.exec(Q::select().edge_count_to().ids(other).query())?;
            assert_eq!(count.elements[0].required::<u64>("edge_count")?, position as u64 + 1);
        }
    }
    Ok(())
}

pub(super) fn one_edge_commits(folder: &Path) {
    println!("\nA durable commit of one edge: the median of 200, in µs");
    let cases = [("10 thousand edges", 10_000, false), ("10 million edges", 10_000_000, false)];
    for (name, edges, is_hub) in cases.into_iter().chain([("a node with a million edges", 1_000_000, true)]) {
        let (mut rng, nodes) = (Rng::with_seed(1), edges / 10);
        let mut pick = || (if is_hub { 0 } else { rng.usize(..nodes) }, rng.usize(..nodes));
        let (mut town_file, mut road_file) = ("number\n".to_owned(), "from,to\n".to_owned());
        (0..nodes).for_each(|number| writeln!(town_file, "{number}").unwrap());
        (0..edges).map(|_| pick()).for_each(|(from, to)| writeln!(road_file, "{from},{to}").unwrap());
        let mut db = Db::create(folder.join(name), &schema()).unwrap();
        db.import_with(Import::new().text("Town.csv", town_file).text("road.csv", road_file)).unwrap();
        let towns =
            db.exec(Q::search().elements().limit(nodes as u64).where_().node().query()).unwrap().ids();
        let commit = |(from, to): (usize, usize)| {
            let road = Q::insert().edges().of_type("road").from(towns[from]).to(towns[to]).query();
            micros_each(1, || drop(db.exec_mut(road).unwrap()))
        };
        println!("{name:>30} {:>8.0}", median((0..200).map(|_| pick()).map(commit)));
    }
}
