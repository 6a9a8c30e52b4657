//! A query whose parameter supplies a name, and which is therefore lowered when its parameters arrive.

use std::ops::Range;
use std::sync::Arc;

use arc_swap::ArcSwapOption;

use crate::api::{CompiledQuery, Compiler, Language, Params};
use crate::diagnostic::{Diagnostic, Source, codes};
use crate::error::Result;
use crate::lang::LateNames;
use crate::value::DbValue;

/// What it takes to lower the query again.
pub(crate) struct Late {
    compiler: Compiler,
    language: Language,
    source: Arc<Source>,
    /// The first parameter that supplies a name.
    place: Range<usize>,
    latest: ArcSwapOption<Lowered>,
}

struct Lowered {
    /// The values that it was lowered for, each after the position of its parameter.
    names: Vec<(usize, DbValue)>,
    query: CompiledQuery,
}

impl Late {
    pub(crate) fn new(
        compiler: Compiler,
        language: Language,
        source: Arc<Source>,
        place: Range<usize>,
    ) -> Self {
        Self { compiler, language, source, place, latest: ArcSwapOption::empty() }
    }
}

impl CompiledQuery {
    /// The query that runs with these parameters, and their values in the order of its plan.
    pub(crate) fn with_parameters(&self, params: &Params) -> Result<(Self, Vec<DbValue>)> {
        let values = params.bind(self.runnable()?)?;
        let Some(late) = &self.0.late else { return Ok((self.clone(), values)) };
        let still_holds =
            |it: &Arc<Lowered>| it.names.iter().all(|(position, name)| values[*position] == *name);
        let query = if let Some(lowered) = late.latest.load_full().filter(still_holds) {
            lowered.query.clone()
        } else {
            let mut names = LateNames::new(self.parameters(), &values);
            let compiled = late.compiler.lower(late.language, &late.source, &mut names)?;
            let query = late.compiler.finish(late.language, compiled, None);
            late.latest.store(Some(Arc::new(Lowered { names: names.used(), query: query.clone() })));
            query
        };
        params.bind(&query.0).map(|values| (query, values))
    }

    /// Refuses a query that has no plan until its parameters arrive.
    pub(crate) fn check_is_lowered(&self) -> Result<()> {
        let Some(Late { source, place, .. }) = &self.0.late else { return Ok(()) };
        let message = "this parameter supplies a name, so the query has no plan until it is run";
        Err(Diagnostic::error(codes::NAME_PARAMETER, message)
            .with_label(source, place.clone(), "")
            .with_help("write the name itself, or run the query from its text")
            .into())
    }
}
