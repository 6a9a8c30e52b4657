//! Writes a schema for data files that have none.
//!
//! Every record is read, and none is sampled. `scan` profiles the records of each type, `relationships` finds the keys
//! and the edges' ends, and `sdl` writes the schema.
//!
//! Invariant: the files import under the schema, or a warning gives the import's refusal.

mod column_type;
mod group;
mod naming;
mod relationships;
mod scan;
mod sdl;
mod type_set;

use std::sync::Arc;

use super::findings::Findings;
use super::load::{Job, Settings};
use super::readers::input::{Input, Named, list_files};
use crate::diagnostic::{Diagnostic, Diagnostics, Severity, codes};
use crate::error::Result;
use crate::schema::Schema;
use crate::store::{Store, StoreOptions};

/// The schema, whose source is for people to read and edit, and the warnings.
pub(crate) fn infer(sources: Vec<Named>, settings: &Settings) -> Result<(Schema, Diagnostics)> {
    let mut findings = Findings::default();
    let inputs = list_files(sources, settings.conventions.clone(), &mut findings)?;
    let mut groups = Vec::new();
    for input in &inputs {
        // What the scan assumes of a column need not hold under the schema, so it gets a cache of its own, and its
        // warnings are dropped.
        let mut input = input.clone();
        input.cache = Arc::default();
        groups.extend(findings.absorb(scan::groups_of(&input))?.into_iter().flatten());
    }
    findings.refuse_if_a_file_failed()?;

    let mut warnings = Vec::new();
    let graph = relationships::discover(groups, &mut warnings);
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
    let settings = Settings { upsert: false, is_dry_run: true, ..settings.clone() };
    let errors = match (Job { inputs, findings, report: &|_| {}, settings: &settings }).run(&store) {
        Ok(outcome) => return Ok(outcome.warnings.0),
        Err(error) => error.into_findings()?,
    };
    let verdict = Diagnostic::warning(
        codes::UNSURE_INFERENCE,
        "an import of these files under this schema would be refused, for the reasons above",
    );
    let causes = errors.into_iter().map(|error| error.with_severity(Severity::Warning));
    Ok(causes.chain([verdict.with_help("mend the files, or edit the schema")]).collect())
}
