//! `Rows` and `Row`: a query's result, as values or as the caller's own types.

use std::fmt;

use serde::de::DeserializeOwned;
use serde::{Serialize, Serializer};

use super::options::{Prepared, PreparedKind};
use super::row_deserializer::RowDeserializer;
use crate::api::CompiledQuery;
use crate::diagnostic::Diagnostics;
use crate::error::{Cause, Result};
use crate::exec::{Encoder, Execution, Nested, OutputBatch};
use crate::listing::{self, ListingRun};
use crate::plan::{Expr, Output, Program, Site};
use crate::value::{DbValue, ValueDeserializer, document};

/// The rows of one run, found as they are asked for. They all come from one snapshot of the database.
///
/// On a [`Db`](crate::api::Db), the same query on the same data gives them in the same order. After an error there are no more.
#[must_use = "the query runs only as its rows are read"]
pub struct Rows {
    source: RowSource,
    query: CompiledQuery,
    /// What was amiss with the parameters.
    warnings: Diagnostics,
    waiting: std::vec::IntoIter<Vec<DbValue>>,
}

#[allow(clippy::large_enum_variant, reason = "a native run should not pay for a box")]
enum RowSource {
    Plan(Execution),
    /// `None` once its one row is given.
    Listing(Option<ListingRun>),
    #[cfg(any(feature = "parquet", feature = "postgres"))]
    Engine(Box<crate::io::engine::Stream>),
}

/// One row of a result. It serializes in the form in which results print: as an object, or as its one value if
/// the query [has bare rows](CompiledQuery::has_bare_rows).
#[derive(Clone)]
pub struct Row {
    program: Program,
    pub(crate) values: Vec<DbValue>,
}

impl Rows {
    pub(crate) fn new(Prepared { kind, query, warnings }: Prepared) -> Self {
        let source = match kind {
            PreparedKind::Plan(run) => RowSource::Plan(Execution::new(run)),
            PreparedKind::Listing(run) => RowSource::Listing(Some(run)),
        };
        Self { source, query, warnings, waiting: Vec::new().into_iter() }
    }

    #[cfg(any(feature = "parquet", feature = "postgres"))]
    pub(crate) fn of_engine(stream: crate::io::engine::Stream, query: CompiledQuery) -> Self {
        Self {
            source: RowSource::Engine(stream.into()),
            query,
            warnings: Diagnostics::default(),
            waiting: Vec::new().into_iter(),
        }
    }

    /// The columns of each row.
    pub fn outputs(&self) -> &[Output] {
        self.query.outputs()
    }

    /// What has gone wrong so far without failing the run, such as a division by zero in a traversal. It is
    /// complete once the last row has been read.
    pub fn warnings(&self) -> Diagnostics {
        let RowSource::Plan(execution) = &self.source else { return Diagnostics::default() };
        let raised = execution.run().warnings.list().into_iter();
        let raised = raised.map(|(at, it)| self.query.0.places.point(it, Some(Site::Expr(at))));
        Diagnostics(self.warnings.iter().cloned().chain(raised).collect())
    }

    /// Reads each row into a Rust type: see [`Row::deserialize`].
    pub fn deserialize<T: DeserializeOwned>(self) -> impl Iterator<Item = Result<T>> {
        self.map(|row| row?.deserialize())
    }

    pub(crate) fn take_waiting(&mut self) -> Vec<Vec<DbValue>> {
        self.waiting.by_ref().collect()
    }

    pub(crate) fn for_each_batch(
        &mut self,
        encoder: &dyn Encoder,
        receive: &mut dyn FnMut(OutputBatch) -> Result<()>,
    ) -> Result<()> {
        if let RowSource::Plan(execution) = &mut self.source {
            return execution.for_each(encoder, receive);
        }
        std::iter::from_fn(|| self.next_batch(encoder).transpose()).try_for_each(|batch| receive(batch?))
    }

    pub(crate) fn next_batch(&mut self, encoder: &dyn Encoder) -> Result<Option<OutputBatch>> {
        match &mut self.source {
            RowSource::Plan(execution) => execution.next(encoder),
            RowSource::Listing(run) => run.take().map(|run| listing::respond(&run, encoder)).transpose(),
            #[cfg(any(feature = "parquet", feature = "postgres"))]
            RowSource::Engine(stream) => Ok(stream.next()?.map(|values| OutputBatch {
                rows: values.len(),
                values,
                ..OutputBatch::default()
            })),
        }
    }
}

impl Iterator for Rows {
    type Item = Result<Row>;

    fn next(&mut self) -> Option<Result<Row>> {
        loop {
            if let Some(values) = self.waiting.next() {
                return Some(Ok(Row { program: self.query.0.program.clone(), values }));
            }
            match self.next_batch(&AsValues::of(&self.query.0.program)).transpose()? {
                Ok(batch) => self.waiting = batch.values.into_iter(),
                Err(error) => return Some(Err(error)),
            }
        }
    }
}

impl fmt::Debug for Rows {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Rows").field("outputs", &self.outputs()).finish_non_exhaustive()
    }
}

/// Makes rows of values, each of which has passed through the function.
struct AsValues(Option<fn(DbValue) -> DbValue>);

impl AsValues {
    /// A caller sees a document in the types of JSON, and an object as JSON.
    fn of(program: &Program) -> Self {
        let Program::Plan(plan) = program else { return Self(None) };
        let makes_object =
            |expr: &Expr| matches!(expr, Expr::Document(_) | Expr::MakeObject(..) | Expr::Call(..));
        Self(if plan.has_bare_rows {
            Some(document::to_plain)
        } else {
            plan.exprs.iter().any(makes_object).then_some(DbValue::without_objects)
        })
    }
}

impl Encoder for AsValues {
    fn encode(&self, columns: &[Nested<'_>], batch: &mut OutputBatch) {
        let shown = |value| if let Some(convert) = self.0 { convert(value) } else { value };
        batch.values = (0..batch.rows)
            .map(|row| columns.iter().map(|column| shown(column.value(row))).collect())
            .collect();
    }
}

impl Row {
    /// The values, in the order of the query's outputs.
    pub fn values(&self) -> &[DbValue] {
        &self.values
    }

    /// The values, in the order of the query's outputs.
    pub fn into_values(self) -> Vec<DbValue> {
        self.values
    }

    /// The value of the output with this name, if there is one.
    pub fn get(&self, name: &str) -> Option<&DbValue> {
        self.iter().find(|&(own, _)| own == name).map(|(_, value)| value)
    }

    /// Each output's name and value.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&str, &DbValue)> {
        self.program.outputs().iter().map(Output::name).zip(&self.values)
    }

    /// Reads the row into a struct or a map by the outputs' names, or into a tuple by their order. A bare row is
    /// read as its one value.
    ///
    /// Each value is read as from its JSON form. So null needs an `Option`, a fold is a `Vec`, and a time or a
    /// Decimal is read by this crate's type for it, or by any type that reads its text.
    ///
    /// ```
    /// # use graphfold::*;
    /// # let db = Db::in_memory(&Schema::load("fixtures/sample/schema.graphql")?)?;
    /// # db.import(["fixtures/sample"])?;
    /// #[derive(serde::Deserialize)]
    /// struct Line {
    ///     name: String,
    ///     fare: Option<Decimal>,
    ///     stops: Vec<String>,
    /// }
    ///
    /// let query = db.compile("query @relaxed { Line { name @output fare @output out_calls @fold { stops: name @output } } }")?;
    /// let lines = db.run(&query, &Params::new())?.deserialize().collect::<Result<Vec<Line>>>()?;
    /// assert!(lines.iter().any(|line| line.stops.len() > 2));
    /// # Ok::<(), Error>(())
    /// ```
    pub fn deserialize<T: DeserializeOwned>(&self) -> Result<T> {
        let read = match self.bare_value() {
            Some(value) => T::deserialize(ValueDeserializer(value)),
            None => T::deserialize(RowDeserializer::new(self.iter())),
        };
        read.map_err(|error| Cause::Deserialize { detail: error.to_string() }.into())
    }

    fn bare_value(&self) -> Option<&DbValue> {
        self.values.first().filter(|_| self.program.has_bare_rows())
    }
}

impl Serialize for Row {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.bare_value() {
            Some(value) => value.to_json().serialize(serializer),
            None => serializer.collect_map(self.iter().map(|(name, value)| (name, value.to_json()))),
        }
    }
}

impl fmt::Debug for Row {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.iter()).finish()
    }
}

impl PartialEq for Row {
    fn eq(&self, other: &Self) -> bool {
        self.iter().eq(other.iter())
    }
}

impl Eq for Row {}
