//! What a migration would drop, by cause: all of it is counted, and the first few are named.

use indexmap::IndexMap;

use crate::diagnostic::{Diagnostic, Diagnostics, codes};
use crate::error::Result;
use crate::store::address::Element;
use crate::store::snapshot::Snapshot;
use crate::store::view::View;
use crate::value::DbValue;

const MOST_NAMED: usize = 10;

#[derive(Default)]
pub(super) struct Losses(IndexMap<String, Loss>);

#[derive(Default)]
struct Loss {
    count: usize,
    /// Each with the value that it loses, unless the element itself is lost.
    named: Vec<(Element, Option<DbValue>)>,
}

impl Losses {
    pub(super) fn add_element(&mut self, cause: &str, element: Element) {
        self.add(cause, element, None);
    }

    pub(super) fn add_value(&mut self, cause: &str, element: Element, value: &DbValue) {
        self.add(cause, element, Some(value));
    }

    fn add(&mut self, cause: &str, element: Element, value: Option<&DbValue>) {
        let loss = self.0.entry(cause.to_owned()).or_default();
        loss.count += 1;
        if loss.named.len() < MOST_NAMED {
            loss.named.push((element, value.cloned()));
        }
    }

    /// Warnings if data may be dropped, and otherwise a refusal if there is any loss.
    pub(super) fn report(self, before: &Snapshot, may_drop: bool) -> Result<Diagnostics> {
        let (view, mut findings) = (before.view(), Vec::new());
        for (cause, loss) in self.0 {
            let (what, names) = loss.describe(&view)?;
            findings.push(if may_drop {
                Diagnostic::warning(codes::DATA_LOSS, format!("{cause}; dropped {what}: {names}"))
            } else {
                Diagnostic::error(codes::DATA_LOSS, format!("{cause}; this would drop {what}: {names}"))
                    .with_help("change the data or the schema, or pass --drop-data to drop them")
            });
        }
        if may_drop || findings.is_empty() {
            Ok(Diagnostics(findings))
        } else {
            Err(Diagnostics(findings).into())
        }
    }
}

impl Loss {
    /// Such as "3 nodes", and the list of their names.
    fn describe(&self, view: &View<'_>) -> Result<(String, String)> {
        let (mut names, mut noun) = (Vec::new(), "value");
        for (element, value) in &self.named {
            let name = name_of(view, *element)?;
            names.push(if let Some(value) = value {
                format!("{} of {name}", value.quoted())
            } else {
                noun = if element.is_node() { "node" } else { "edge" };
                name
            });
        }
        if self.count > names.len() {
            names.push(format!("and {} more", self.count - names.len()));
        }
        Ok((format!("{} {noun}{}", self.count, if self.count == 1 { "" } else { "s" }), names.join(", ")))
    }
}

/// Its id, with what a user knows it by: a node's key or alias, and an edge's ends.
fn name_of(view: &View<'_>, element: Element) -> Result<String> {
    if !element.is_node() {
        let (from, to) = view.ends(element.id)?;
        let (from, to) = (name_of(view, Element::node(from))?, name_of(view, Element::node(to))?);
        return Ok(format!("{element} from {from} to {to}"));
    }
    let metadata = view.metadata();
    let (chunk, slot) = metadata.locate(element.id);
    let key = metadata.properties(element.kind, element.type_in(metadata)).into_iter().find(|(_, it)| it.key);
    Ok(match (key, view.alias(element.id)?) {
        (Some((column, key)), _) => {
            let value = view.column(element.kind, column).get(chunk)?.get(slot).to_value();
            format!("{element} ({} {})", key.name, value.quoted())
        }
        (None, Some(alias)) => format!("{element} (~id {})", DbValue::from(alias).quoted()),
        (None, None) => element.to_string(),
    })
}
