//! `Explanation`: what a query means, how a database would run it, and what a run of it did.

use std::fmt::{self, Write};
use std::time::{Duration, Instant};

use serde_json::{Value, json};

use super::options::{Prepared, PreparedKind};
use crate::api::{CompiledQuery, Db, Params, RunOptions};
use crate::diagnostic::printable;
use crate::error::Result;
use crate::exec::{Encoder, Execution, Measured, Nested, OutputBatch};
use crate::listing::{self, OperatorLine, lines_of};
use crate::optimize::{BoundPlan, Line, describe, optimize_without_parameters};
use crate::plan::Program;
use crate::value::ValueType;

/// A query's plan, and the pipeline that a database chose for it. It prints as text.
///
/// It is for people to read: its words, and the operators that it names, may change in any release.
#[derive(Clone, Debug)]
pub struct Explanation {
    query: CompiledQuery,
    operators: Vec<OperatorLine>,
    elapsed: Option<Duration>,
}

impl CompiledQuery {
    /// The plan alone, which needs no database.
    pub fn explain(&self) -> Explanation {
        Explanation { query: self.clone(), operators: Vec::new(), elapsed: None }
    }
}

impl Db {
    /// How the query would run, without running it. With no parameters at all, their values are guessed,
    /// unless one supplies a name.
    pub fn explain(
        &self,
        query: &CompiledQuery,
        params: &Params,
        options: &RunOptions,
    ) -> Result<Explanation> {
        if !params.is_empty() || query.parameters().is_empty() || query.0.late.is_some() {
            let Prepared { kind, query, .. } = self.prepare(query, params, options)?;
            let operators = match kind {
                PreparedKind::Plan(run) => lines_of(&run),
                PreparedKind::Listing(run) => listing::operators(&run, false)?,
            };
            return Ok(Explanation { operators, ..query.explain() });
        }
        let snapshot = self.snapshot()?;
        query.0.check_fits(snapshot.metadata().schema())?;
        let plan = match &query.runnable()?.program {
            Program::Plan(plan) => plan,
            Program::Listing(listing) => {
                let operators = listing::guessed_operators(listing, &snapshot, options.0.switches)?;
                return Ok(Explanation { operators, ..query.explain() });
            }
        };
        let bound = BoundPlan::new(plan.clone(), snapshot.metadata(), true)?;
        let (pipeline, _) = optimize_without_parameters(&bound, &snapshot, options.0.switches);
        let lines = describe(&bound, snapshot.metadata(), &pipeline);
        Ok(Explanation { operators: lines.into_iter().map(|line| (line, None)).collect(), ..query.explain() })
    }

    /// Runs the query, drops its rows, and tells how many rows each operator gave and how long it took.
    pub fn analyze(
        &self,
        query: &CompiledQuery,
        params: &Params,
        options: &RunOptions,
    ) -> Result<Explanation> {
        let start = Instant::now();
        let Prepared { kind, query, .. } = self.prepare(query, params, options)?;
        let operators = match kind {
            PreparedKind::Plan(mut run) => {
                run.start_profile();
                let mut execution = Execution::new(run);
                while execution.next(&Discard)?.is_some() {}
                lines_of(execution.run())
            }
            PreparedKind::Listing(run) => listing::operators(&run, true)?,
        };
        Ok(Explanation { query, operators, elapsed: Some(start.elapsed()) })
    }
}

struct Discard;

impl Encoder for Discard {
    fn encode(&self, _: &[Nested<'_>], _: &mut OutputBatch) {}
}

impl Explanation {
    /// An object with `parameters`, `outputs`, the lines of the `plan`, and the `pipeline` as a tree of
    /// `operator`, `estimated_rows`, `rows`, `milliseconds` and `children`.
    pub fn to_json(&self) -> Value {
        let typed = |name: &str, ty: &ValueType| json!({ "name": name, "type": ty.to_string() });
        let query = &self.query;
        json!({
            "parameters": query.parameters().iter().map(|p| typed(p.name(), p.value_type())).collect::<Value>(),
            "outputs": query.outputs().iter().map(|output| typed(output.name(), output.value_type())).collect::<Value>(),
            "plan": query.to_string().lines().collect::<Value>(),
            "pipeline": as_trees(&self.operators),
            "milliseconds": self.elapsed.map(milliseconds),
        })
    }

    /// A Graphviz graph: of the pipeline, or without one, of the plan's scopes.
    pub fn to_dot(&self) -> String {
        let mut dot =
            "digraph query {\n  node [shape=box, style=rounded, fontname=\"sans-serif\"];\n".to_owned();
        let mut add = |node: usize, label: &str, from: Option<(usize, String)>| {
            // Writing to a string cannot fail.
            let _ = writeln!(dot, "  n{node} [label={}];", quoted(label));
            if let Some((from, attributes)) = from {
                let _ = writeln!(dot, "  n{from} -> n{node} [{attributes}];");
            }
        };
        match &self.query.0.program {
            _ if !self.operators.is_empty() => {}
            Program::Listing(_) => add(0, &self.query.to_string(), None),
            Program::Plan(plan) => {
                for (scope, id) in plan.scopes.iter().zip(plan.scope_ids()) {
                    let filters =
                        scope.filters.iter().map(|&filter| format!("\n{}", plan.display_expr(filter)));
                    let label = plan.display_scope(id).to_string() + &filters.collect::<String>();
                    let from = scope.traversal.as_ref().map(|way| {
                        let names: Vec<_> = way.edges.iter().map(|(name, _)| name.as_str()).collect();
                        (way.parent.0 as usize, format!("label={}", quoted(&names.join(", "))))
                    });
                    add(id.0 as usize, &label, from);
                }
            }
        }
        let mut latest_at_depth: Vec<usize> = Vec::new();
        for (node, (line, measured)) in self.operators.iter().enumerate() {
            let style = if latest_at_depth.len() > line.depth { "style=solid" } else { "style=dashed" };
            latest_at_depth.truncate(line.depth + 1);
            let from = latest_at_depth.last().map(|&from| (from, style.to_owned()));
            add(node, format!("{}\n{}", line.text, figures(line, *measured)).trim_end(), from);
            latest_at_depth.truncate(line.depth);
            latest_at_depth.push(node);
        }
        dot + "}\n"
    }
}

fn as_trees(operators: &[(Line, Option<Measured>)]) -> Value {
    let depth = operators.first().map(|(line, _)| line.depth);
    let trees = operators.chunk_by(|_, (next, _)| Some(next.depth) > depth).filter_map(<[_]>::split_first);
    let tree = |((line, measured), children): (&(Line, Option<Measured>), _)| {
        json!({
            "operator": line.text,
            "estimated_rows": line.estimated_rows.map(f64::round),
            "rows": measured.map(|measured| measured.rows),
            "milliseconds": measured.map(|measured| milliseconds(measured.time)),
            "children": as_trees(children),
        })
    };
    trees.map(tree).collect()
}

fn quoted(label: &str) -> String {
    let lines: Vec<String> =
        label.lines().map(|line| printable(line).replace('\\', "\\\\").replace('"', "\\\"")).collect();
    format!("\"{}\"", lines.join("\\n"))
}

fn milliseconds(time: Duration) -> f64 {
    time.as_micros() as f64 / 1000.0
}

fn figures(line: &Line, measured: Option<Measured>) -> String {
    let estimated = line.estimated_rows.map(|rows| format!("estimated {rows:.0}"));
    let measured =
        measured.map(|measured| format!("rows {}, {:.3} ms", measured.rows, milliseconds(measured.time)));
    estimated.into_iter().chain(measured).collect::<Vec<_>>().join(", ")
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.query.to_string().trim_end())?;
        if !self.operators.is_empty() {
            writeln!(f, "\nPipeline")?;
        }
        for (line, measured) in &self.operators {
            write!(f, "{:indent$}{}", "", printable(&line.text), indent = 2 + line.depth * 2)?;
            match figures(line, *measured) {
                figures if figures.is_empty() => writeln!(f)?,
                figures => writeln!(f, "  ({figures})")?,
            }
        }
        self.elapsed.map_or(Ok(()), |elapsed| writeln!(f, "\nRan in {:.3} ms", milliseconds(elapsed)))
    }
}
