//! The index search: indexes give candidates, and the conditions judge each as they would in a scan.
//!
//! Invariant: it finds exactly the elements that a scan with the same conditions finds, or is refused.

use super::ReadContext;
use super::compare::{Declared, ValueTest};
use super::conditions::Conditions;
use super::resolve::ELEMENTS_PER_VIEW;
use crate::diagnostic::{Diagnostic, codes};
use crate::error::{Error, Result};
use crate::store::{Element, ElementKind, ElementType, Index, View};

/// The first `most` hits: nodes before edges, each by ascending absolute id.
pub(super) fn look_up(
    context: ReadContext<'_>,
    conditions: &Conditions<'_>,
    most: usize,
) -> Result<Vec<Element>> {
    let ReadContext { snapshot, limits, .. } = context;
    let mut lookup = Lookup { context, view: snapshot.view(), conditions, candidates: Vec::new() };
    let tests =
        conditions.covering_tests(&|test| lookup.is_indexed(test)).ok_or_else(|| no_index(conditions))?;
    for test in tests {
        lookup.gather(test)?;
    }
    let Lookup { mut candidates, .. } = lookup;
    candidates.sort_unstable_by_key(|element| (!element.is_node(), element.id));
    candidates.dedup();
    let mut hits = Vec::new();
    for batch in candidates.chunks(ELEMENTS_PER_VIEW) {
        limits.check_time()?;
        let view = snapshot.view();
        for &candidate in batch {
            if hits.len() == most {
                return Ok(hits);
            }
            if conditions.judge(&view, candidate, 0)?.passes {
                hits.push(candidate);
            }
        }
    }
    Ok(hits)
}

fn no_index(conditions: &Conditions<'_>) -> Error {
    let message = match conditions.covering_tests(&|_| true).as_deref() {
        Some([only]) => format!("the key {} has no index", only.key().value().quoted()),
        Some([_, ..]) => "a key on one side of an `or` has no index".to_owned(),
        _ => "an index search needs a condition on a key and a value that every hit must meet".to_owned(),
    };
    let help = "mark the property `@index` or insert an index of the key, or search all elements";
    Diagnostic::error(codes::UNKNOWN_INDEX, message).with_help(help).into()
}

struct Lookup<'a, 'q> {
    context: ReadContext<'a>,
    view: View<'a>,
    conditions: &'a Conditions<'q>,
    /// In no order, and maybe repeated.
    candidates: Vec<Element>,
}

impl Lookup<'_, '_> {
    fn is_indexed(&self, test: &ValueTest<'_>) -> bool {
        self.view.any_element_index(ElementKind::Node, test.key().value()).is_some()
            || test.declared().iter().any(|it| it.property.indexed && self.conditions.may_pass(it.owner))
    }

    /// Adds all the elements that pass this test, and maybe others. What no index covers is scanned.
    fn gather(&mut self, test: &ValueTest<'_>) -> Result<()> {
        let Self { context: ReadContext { snapshot, limits, .. }, view, conditions, candidates } = self;
        let metadata = view.metadata();
        let is_wanted = |owner: ElementType| metadata.has_elements(owner) && conditions.may_pass(owner);
        let check_limits =
            |found: &[Element]| limits.check_time().and_then(|()| limits.check_room(size_of_val(found)));
        let index_of_key = |kind| view.any_element_index(kind, test.key().value());
        let entries = |index: Index<'_>, kind, declared: Option<&Declared<'_>>, found: &mut Vec<Element>| {
            index.find_by(&|entry| test.locate(declared, entry), &mut |ids| {
                found.extend(ids.iter().map(|&id| Element { kind, id }));
                check_limits(found)
            })
        };
        for declared in test.declared().iter().filter(|it| is_wanted(it.owner)) {
            let ElementType { kind, id: ty } = declared.owner;
            match view.index(kind, ty, declared.column).or_else(|| index_of_key(kind)) {
                Some(index) => entries(index, kind, Some(declared), candidates)?,
                None => snapshot.for_each_chunk((kind, ty), |view, _, ids| {
                    for element in ids.iter().map(|&id| Element { kind, id }) {
                        if test.holds(view, element)? {
                            candidates.push(element);
                        }
                    }
                    check_limits(candidates)
                })?,
            }
        }
        let is_undeclared = |owner| test.declared_by(owner).is_none() && is_wanted(owner);
        for kind in ElementKind::BOTH {
            if !metadata.type_ids(kind).any(|id| is_undeclared(ElementType { kind, id })) {
                continue;
            }
            if let Some(index) = index_of_key(kind) {
                entries(index, kind, None, candidates)?;
                continue;
            }
            for holders in snapshot.undeclared_holders(kind, test.key(), &is_undeclared) {
                candidates.extend(holders?);
                check_limits(candidates)?;
            }
        }
        Ok(())
    }
}
