//! Running native queries, alone or together with compiled ones in a transaction.

use std::fmt;

use crate::api::run::options::prepare_on;
use crate::api::{CompiledQuery, Db, Params, Rows, RunOptions};
use crate::error::{Error, Result};
use crate::limits::Limits;
use crate::native::{Query, QueryError, QueryMut, QueryResult, QueryType, ReadContext, WriteContext};
use crate::store::{self, Snapshot};

impl Db {
    /// Runs a select or a search on the database as it is now.
    pub fn exec<T: Query>(&self, query: T) -> Result<QueryResult, QueryError> {
        Transaction::of(self).exec(query)
    }

    /// Runs an insert or a remove as a transaction of its own. When it returns, the change is durable.
    /// Many writes are far quicker in one [`Db::transaction_mut`].
    pub fn exec_mut<T: QueryMut>(&mut self, query: T) -> Result<QueryResult, QueryError> {
        let mut transaction = self.store().begin()?;
        let result = query.write(WriteContext::new(&mut transaction, &Limits::default()))?;
        transaction.commit()?;
        Ok(result)
    }

    /// Runs queries of any kind in one transaction, which waits for the turn to write only if one of them writes.
    /// If there are several, an error says which one failed, counting from 1.
    pub fn exec_all(&mut self, queries: &[QueryType]) -> Result<Vec<QueryResult>, QueryError> {
        self.exec_all_with(queries, &RunOptions::new())
    }

    /// As [`Db::exec_all`], within limits that the queries share. The memory is that of their results and their
    /// writes. A transaction that is cancelled or out of time leaves nothing. But its wait for another writer
    /// is not cut short, and nor is a commit that has begun.
    pub fn exec_all_with(
        &mut self,
        queries: &[QueryType],
        options: &RunOptions,
    ) -> Result<Vec<QueryResult>, QueryError> {
        let limits = options.0.limits();
        let each = |exec: &mut dyn FnMut(&QueryType) -> Result<QueryResult>| {
            let place = |number, error: Error| match queries.len() {
                1 => QueryError::from(error),
                _ => QueryError::from(error).within(&format!("query {number}")),
            };
            let mut run = |query| limits.check_time().and_then(|()| exec(query));
            (1..)
                .zip(queries)
                .map(|(number, query)| run(query).map_err(|error| place(number, error)))
                .collect()
        };
        if !queries.iter().any(QueryType::is_mutable) {
            let snapshot = self.snapshot()?;
            return each(&mut |query| query.read(ReadContext::new(&snapshot, &limits)));
        }
        // A failure drops the whole transaction, so no query needs an undo log.
        let mut transaction = self.store().begin()?;
        let results = each(&mut |query| query.write(WriteContext::new(&mut transaction, &limits)))?;
        limits.check_time()?;
        transaction.commit()?;
        Ok(results)
    }

    /// Lets the closure read one state of the database, whatever is committed meanwhile. It blocks no writer.
    pub fn transaction<T, E>(&self, read: impl FnOnce(&Transaction) -> Result<T, E>) -> Result<T, E> {
        read(&Transaction::of(self))
    }

    /// Lets the closure write, and read its own writes. `Ok` commits them all durably. `Err` or a panic leaves
    /// nothing. It first waits until no other thread or process is writing.
    ///
    /// ```
    /// # use graphfold::*;
    /// let mut db = Db::in_memory(&Schema::parse("type Town { name: String! @key }")?)?;
    /// let town = |name| QueryBuilder::insert().nodes().of_type("Town").values([[("name", name).into()]]).query();
    ///
    /// let twice = db.transaction_mut(|transaction| {
    ///     transaction.exec_mut(town("Alder"))?;
    ///     transaction.exec_mut(town("Alder"))
    /// });
    /// assert_eq!(twice.unwrap_err().code(), Some("duplicate-key"));
    /// assert_eq!(db.info()?.nodes[0].count, 0);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn transaction_mut<T, E: From<QueryError>>(
        &mut self,
        write: impl FnOnce(&mut TransactionMut<'_>) -> Result<T, E>,
    ) -> Result<T, E> {
        let mut transaction = TransactionMut(self.store().begin().map_err(QueryError::from)?);
        let outcome = write(&mut transaction)?;
        transaction.0.commit().map_err(QueryError::from)?;
        Ok(outcome)
    }
}

/// One state of a database, inside [`Db::transaction`].
// The closure's error type need not hold ours, so a failure to read the state waits for the first query.
pub struct Transaction(Result<Snapshot, QueryError>);

impl Transaction {
    fn of(db: &Db) -> Self {
        Self(db.snapshot().map_err(QueryError::from))
    }

    /// Runs a select or a search.
    pub fn exec<T: Query>(&self, query: T) -> Result<QueryResult, QueryError> {
        Ok(query.read(ReadContext::new(self.0.as_ref().map_err(Clone::clone)?, &Limits::default()))?)
    }

    /// As [`Db::run`].
    pub fn run(&self, query: &CompiledQuery, params: &Params) -> Result<Rows> {
        self.run_with(query, params, &RunOptions::new())
    }

    /// As [`Db::run_with`].
    pub fn run_with(&self, query: &CompiledQuery, params: &Params, options: &RunOptions) -> Result<Rows> {
        Ok(Rows::new(prepare_on(self.0.clone()?, query, params, options)?))
    }
}

/// The database's one writer, inside [`Db::transaction_mut`].
pub struct TransactionMut<'a>(store::Transaction<'a>);

impl TransactionMut<'_> {
    /// Runs an insert or a remove. If it is refused, none of it stays, and the transaction may go on.
    /// After any other failure, such as a damaged file, the transaction cannot commit.
    pub fn exec_mut<T: QueryMut>(&mut self, query: T) -> Result<QueryResult, QueryError> {
        Ok(self.0.statement(|transaction| query.write(WriteContext::new(transaction, &Limits::default())))?)
    }

    /// Runs a select or a search, which sees the writes so far.
    pub fn exec<T: Query>(&self, query: T) -> Result<QueryResult, QueryError> {
        self.so_far().exec(query)
    }

    /// As [`Db::run`]. The rows see the writes so far, and no later ones.
    pub fn run(&self, query: &CompiledQuery, params: &Params) -> Result<Rows> {
        self.so_far().run(query, params)
    }

    /// As [`Db::run_with`].
    pub fn run_with(&self, query: &CompiledQuery, params: &Params, options: &RunOptions) -> Result<Rows> {
        self.so_far().run_with(query, params, options)
    }

    fn so_far(&self) -> Transaction {
        Transaction(self.0.check_sound().map(|()| self.0.snapshot()).map_err(QueryError::from))
    }
}

impl fmt::Debug for Transaction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Transaction").finish_non_exhaustive()
    }
}

impl fmt::Debug for TransactionMut<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TransactionMut").finish_non_exhaustive()
    }
}
