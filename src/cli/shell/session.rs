//! What a shell remembers between statements, and how it runs a query.

use std::collections::BTreeSet;
use std::io::{Write, stdout};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use graphfold::{CompiledQuery, Compiler, Db, Dialect, Error, Params, QueryType, RunOptions};

use super::statement::StatementScanner;
use super::{Arguments, Flow};
use crate::failure::{Failure, Outcome};
use crate::native;
use crate::notation::Notation;
use crate::printer::{Format, PrintOptions, Printer};
use crate::terminal::{counted, escaped, say, show_diagnostics};

/// Asks the person for a line, if there is one.
pub(super) type Ask<'a> = &'a mut dyn FnMut(&str) -> Option<String>;

pub(super) struct Session {
    pub(super) db: Db,
    pub(super) notation: Notation,
    pub(super) dialect: Option<Dialect>,
    pub(super) format: Format,
    pub(super) shows_timing: bool,
    pub(super) params: Params,
    /// The latest query that compiled.
    pub(super) latest: Option<CompiledQuery>,
    options: RunOptions,
    is_interrupted: Arc<AtomicBool>,
}

impl Session {
    pub(super) fn new(arguments: &Arguments) -> Outcome<Self> {
        let (options, is_interrupted) = (arguments.limits.options(), Arc::<AtomicBool>::default());
        Ok(Self {
            params: arguments.parameters.read()?,
            db: arguments.graph.open()?,
            notation: arguments.language,
            dialect: arguments.dialect,
            format: arguments.format.unwrap_or_default(),
            shows_timing: false,
            latest: None,
            options: options.cancel_token(Arc::clone(&is_interrupted).into()),
            is_interrupted,
        })
    }

    /// From now on Ctrl-C cancels the running query, and leaves the process alone.
    pub(super) fn become_interactive(&mut self) -> Outcome {
        self.shows_timing = true;
        let caught =
            signal_hook::flag::register(signal_hook::consts::SIGINT, Arc::clone(&self.is_interrupted));
        caught.map(drop).map_err(|error| Failure::File("catch Ctrl-C".to_owned(), error))
    }

    pub(super) fn compiler(&self) -> Option<Compiler> {
        self.notation.compiler(&self.db.schema(), self.dialect)
    }

    pub(super) fn execute(&mut self, text: &str, ask: Ask<'_>) -> Outcome<Flow> {
        self.is_interrupted.store(false, Ordering::Relaxed);
        if let Some(command) = text.trim().strip_prefix(':') {
            return self.command(command, ask);
        }
        let scanner = StatementScanner::of(text, self.notation);
        let text = scanner.without_end(text);
        match self.compiler() {
            _ if scanner.is_blank() => {}
            Some(compiler) => self.run(&compiler.compile(text)?, ask)?,
            None => self.run_native(&QueryType::read_json(text.as_bytes(), "<query>")?)?,
        }
        Ok(Flow::Continue)
    }

    pub(super) fn run(&mut self, query: &CompiledQuery, ask: Ask<'_>) -> Outcome {
        show_diagnostics(query.warnings());
        self.latest = Some(query.clone());
        let params = self.params_of(query, ask)?;
        let start = Instant::now();
        let rows = self.db.run_with(query, &params, &self.options)?;
        let mut printer =
            Printer::new(query, PrintOptions { format: self.format, ..PrintOptions::default() })?;
        let count = printer.print(None, rows)?;
        printer.finish()?;
        self.show_timing(&counted(count, "row", "rows"), start);
        Ok(())
    }

    pub(super) fn run_native(&mut self, queries: &[QueryType]) -> Outcome {
        native::check_format(self.format)?;
        let start = Instant::now();
        let results = self.db.exec_all_with(queries, &self.options).map_err(Error::from)?;
        native::print(&results, self.format)?;
        self.show_timing(&counted(results.len() as u64, "result", "results"), start);
        Ok(())
    }

    /// Explains the query in `text`, or the latest one if that is empty. With `runs`, it is run and measured too.
    pub(super) fn explain(&mut self, text: &str, runs: bool, ask: Ask<'_>) -> Outcome {
        let compiler = self.compiler().filter(|_| !text.is_empty());
        let given = compiler.map(|it| it.compile(text.trim_end_matches(';'))).transpose()?;
        let missing = || Failure::Usage("there is no query to explain: type one first".to_owned());
        let query = given.or_else(|| self.latest.clone()).ok_or_else(missing)?;
        let params = self.params_of(&query, ask)?;
        let explain = if runs { Db::analyze } else { Db::explain };
        Ok(write!(stdout(), "{}", explain(&self.db, &query, &params, &self.options)?)?)
    }

    /// The session's values for the query's parameters. Missing ones are asked for, and hold for this run only.
    fn params_of(&self, query: &CompiledQuery, ask: Ask<'_>) -> Outcome<Params> {
        let mut missing: BTreeSet<_> = query.parameters().iter().map(graphfold::Parameter::name).collect();
        let mut params = self.params.clone().retain(|name| missing.remove(name));
        for parameter in query.parameters().iter().filter(|it| missing.contains(it.name())) {
            let prompt = format!("{} ({}): ", escaped(parameter.name()), parameter.value_type());
            let Some(text) = ask(&prompt) else { break };
            params = params.with_text(parameter.name(), text);
        }
        Ok(query.check(&params).map(|()| params)?)
    }

    fn show_timing(&self, found: &str, start: Instant) {
        if self.shows_timing {
            say(&format!("{found} in {:.2} ms", start.elapsed().as_secs_f64() * 1000.0));
        }
    }
}
