//! Writes a schema for data files that have none.
//!
//! Every record has a say: `census` counts them by type, `links` finds the keys and the edges' ends, and `sdl`
//! writes that down. Invariant: the files import under the schema, or a warning gives the import's refusal.

mod census;
mod fit;
mod group;
mod links;
mod naming;
mod sdl;
mod shape;

use std::sync::Arc;

use super::findings::Findings;
use super::input::{self, Input};
use super::{Job, Named, Settings};
use crate::diagnostic::{Diagnostic, Diagnostics, Severity, codes};
use crate::error::Result;
use crate::schema::Schema;
use crate::store::{Store, StoreOptions};

/// The schema, whose source is for people to read and edit, and the warnings.
pub(crate) fn infer(sources: Vec<Named>, settings: &Settings) -> Result<(Schema, Diagnostics)> {
    let mut findings = Findings::default();
    let inputs = input::gather(sources, settings.conventions.clone(), &mut findings)?;
    let mut groups = Vec::new();
    for input in &inputs {
        // What this reading assumes of a column need not hold under the schema, so its notes are dropped.
        let mut input = input.clone();
        input.learned = Arc::default();
        groups.extend(findings.absorb(census::of(&input))?.into_iter().flatten());
    }
    findings.refuse_if_a_file_failed()?;

    let mut warnings = Vec::new();
    let graph = links::link(groups, &mut warnings);
    if graph.nodes.is_empty() {
        let error = Diagnostic::error(codes::EMPTY_SCHEMA, "the files hold no node that has a type");
        return Err(error.with_help("add the files of the nodes, such as `Person.csv`").into());
    }
    let schema = Schema::parse(&sdl::write(&graph, &mut warnings))?;
    warnings.extend(try_import(&schema, &inputs, findings, settings)?);
    Ok((schema, Diagnostics(warnings)))
}

/// What an import under the schema would say. A refusal only warns, since the schema is still one to start from.
fn try_import(
    schema: &Schema,
    inputs: &[Input],
    findings: Findings,
    settings: &Settings,
) -> Result<Vec<Diagnostic>> {
    let store = Store::in_memory(schema, StoreOptions::default())?;
    let settings = Settings { upsert: false, is_trial: true, ..settings.clone() };
    let errors = match (Job { inputs, findings, report: &|_| {}, settings: &settings }).run(&store) {
        Ok(outcome) => return Ok(outcome.warnings.0),
        Err(error) => error.into_findings()?,
    };
    let verdict =
        unsure("an import of these files under this schema would be refused, for the reasons above");
    let causes = errors.into_iter().map(|error| error.with_severity(Severity::Warning));
    Ok(causes.chain([verdict.with_help("mend the files, or edit the schema")]).collect())
}

fn unsure(message: impl Into<String>) -> Diagnostic {
    Diagnostic::warning(codes::UNSURE_INFERENCE, message)
}
