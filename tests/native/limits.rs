//! Native queries keep to a run's limits, and a transaction that is cut short leaves nothing.

use std::thread;
use std::time::Duration;

use graphfold::{CancelToken, Db, ErrorKind, QueryBuilder as Q, QueryType, RunOptions};

use super::database;

fn nodes(count: u64) -> QueryType {
    Q::insert().nodes().count(count).values_uniform([("text", "x".repeat(100)).into()]).query().into()
}

fn failure(db: &mut Db, queries: &[QueryType], options: &RunOptions) -> ErrorKind {
    let before = db.info().unwrap();
    let kind = db.exec_all_with(queries, options).unwrap_err().kind();
    assert_eq!(db.info().unwrap(), before);
    kind
}

#[test]
fn results_and_writes_are_held_to_the_memory_budget() {
    let (mut db, options) = (database(64), RunOptions::new().max_memory(400_000));
    db.exec_all(&[nodes(2000)]).unwrap();
    let ids = || QueryType::from(Q::search().elements().query());
    assert_eq!(db.exec_all_with(&[ids()], &options).unwrap()[0].result, 2000);
    for queries in [
        vec![Q::select().search().elements().query().into()],
        vec![ids(), ids(), ids(), ids()],
        vec![nodes(1), nodes(2000)],
        vec![nodes(u64::MAX)],
    ] {
        assert_eq!(failure(&mut db, &queries, &options), ErrorKind::OutOfMemory);
    }
}

#[test]
fn a_long_transaction_is_ended_by_its_timeout_or_its_token() {
    let mut db = database(1024);
    db.exec_all(&[nodes(2000)]).unwrap();
    let all = || Q::search().elements().query();
    let endless = [nodes(1), Q::insert().edges().from(all()).to(all()).each().query().into()];
    let roomy = RunOptions::new().max_memory(usize::MAX);
    assert_eq!(
        failure(&mut db, &endless, &roomy.clone().timeout(Duration::from_millis(30))),
        ErrorKind::Timeout
    );

    let token = CancelToken::new();
    let options = roomy.cancel_token(token.clone());
    thread::scope(|threads| {
        threads.spawn(|| {
            thread::sleep(Duration::from_millis(30));
            token.cancel();
        });
        assert_eq!(failure(&mut db, &endless, &options), ErrorKind::Cancelled);
    });
    assert_eq!(failure(&mut db, &[all().into()], &options), ErrorKind::Cancelled);
}
