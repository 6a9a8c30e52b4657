//! Checks a project's schema and queries in one run, and compares the schema with a baseline.

use std::path::Path;

use rayon::prelude::*;

use super::baseline::{Baseline, Breakage};
use super::check_report::{CheckReport, SchemaChange};
use crate::api::{Compiler, Project};
use crate::diagnostic::{Diagnostic, Diagnostics, Severity, codes};
use crate::error::Result;
use crate::schema::{ChangeKind, Schema, compare};

impl Project {
    /// Finds all that is wrong with the schema, the queries and any plan files among them. It fails only if a file
    /// cannot be read. If the schema has errors, they are all that is reported.
    ///
    /// ```
    /// let project = graphfold::Project::new("fixtures/sample/schema.graphql").queries("fixtures/sample/queries");
    /// assert!(project.check()?.findings().is_empty());
    /// # Ok::<(), graphfold::Error>(())
    /// ```
    pub fn check(&self) -> Result<CheckReport> {
        self.check_with(None)
    }

    /// As [`Project::check`], and lists the changes since an older schema, with the queries that each breaks.
    pub fn check_against(&self, baseline: impl AsRef<Path>) -> Result<CheckReport> {
        self.check_with(Some(baseline.as_ref()))
    }

    fn check_with(&self, baseline_path: Option<&Path>) -> Result<CheckReport> {
        let files = self.files(baseline_path, true)?;
        let mut report = CheckReport::default();
        let Some(schema) = load(&self.schema, &mut report.findings)? else { return Ok(report) };
        report.findings.0.extend(schema.warnings());
        let old = baseline_path.map(|path| load(path, &mut report.findings)).transpose()?.flatten();
        let baseline = old.as_ref().map(|old| Baseline {
            compiler: self.compiler(old),
            old,
            new: &schema,
            changes: compare(old, &schema),
        });
        let compiler = self.compiler(&schema);
        let checked: Vec<_> =
            files.par_iter().map(|file| check_file(&file.path, &compiler, baseline.as_ref())).collect();
        let mut broken = vec![Vec::new(); baseline.as_ref().map_or(0, |it| it.changes.len())];
        for result in checked {
            let (findings, breakages) = result?;
            report.findings.0.extend(findings);
            for (change, finding) in breakages {
                if let Some(change) = change {
                    broken[change].push(finding.clone());
                }
                report.findings.0.push(finding);
            }
        }
        report.queries = files.len();
        if let Some(baseline) = &baseline {
            add_changes(baseline, broken, &mut report);
        }
        Ok(report)
    }
}

fn load(path: &Path, findings: &mut Diagnostics) -> Result<Option<Schema>> {
    Schema::load(path).map(Some).or_else(|error| {
        findings.0.extend(error.into_findings()?.into_iter().map(|finding| finding.or_in_file(path)));
        Ok(None)
    })
}

fn check_file(
    path: &Path,
    compiler: &Compiler,
    baseline: Option<&Baseline>,
) -> Result<(Vec<Diagnostic>, Vec<Breakage>)> {
    let (query, findings) = match compiler.compile_file(path) {
        Ok(query) => (Some(query.clone()), query.warnings().to_vec()),
        Err(error) => {
            (None, error.into_findings()?.into_iter().map(|finding| finding.or_in_file(path)).collect())
        }
    };
    let baseline = baseline.filter(|baseline| !baseline.changes.is_empty());
    let breakages = baseline.map(|it| it.breakages(path, query.as_ref().ok_or(&findings[..]))).transpose()?;
    Ok((findings, breakages.unwrap_or_default()))
}

fn add_changes(baseline: &Baseline, broken: Vec<Vec<Diagnostic>>, report: &mut CheckReport) {
    let subjects: Vec<_> = baseline.changes.iter().map(|change| change.subject).collect();
    let places = baseline.old.locate(&subjects).into_iter().zip(baseline.new.locate(&subjects));
    for ((change, broken), (before, now)) in baseline.changes.iter().zip(broken).zip(places) {
        let listed = SchemaChange {
            subject: change.subject.to_string(),
            description: change.to_string(),
            breaks_queries: change.breaks_queries() || !broken.is_empty(),
            breaks_data: change.breaks_data(baseline.new),
            broken: Diagnostics(broken),
        };
        let mut finding = if listed.breaks_queries || listed.breaks_data {
            Diagnostic::error(codes::BREAKING_CHANGE, listed.to_string())
        } else {
            Diagnostic::error(codes::SAFE_CHANGE, listed.to_string()).with_severity(Severity::Note)
        };
        let place = if matches!(change.kind, ChangeKind::Removed(_)) { before } else { now.or(before) };
        if let Some((source, bytes)) = place {
            finding = finding.with_label(&source, bytes, "");
        }
        report.findings.0.push(finding);
        report.changes.push(listed);
    }
}
