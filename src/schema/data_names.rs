//! `@written`: the names that data files have for a type, a property or an edge's ends.

use async_graphql_parser::types::ConstDirective;
use async_graphql_value::ConstValue;
use indexmap::IndexMap;

use super::Schema;
use super::declarations::directive;
use super::declarations::{Declarations, Kind, Placed};
use crate::diagnostic::{Report, codes};

/// Keyed by type and property. The property is empty for a directive on the type itself.
pub(super) type DataNames = IndexMap<(String, String), Written>;

#[derive(Debug, Default, PartialEq)]
pub(crate) struct Written {
    /// The names of a property's column, or of a type's label or file.
    pub(crate) names: Vec<String>,
    /// The names of the column that holds an edge's source, and those of its target's.
    pub(crate) ends: [Vec<String>; 2],
}

impl Schema {
    /// What `@written` says of a type, or of one of its properties, here or on an interface.
    pub(crate) fn written(&self, owner: &str, property: Option<&str>) -> Option<&Written> {
        let on = |owner: &str| self.0.data_names.get(&(owner.into(), property.unwrap_or_default().into()));
        let mut interfaces = self.vertex_type(owner).into_iter().flat_map(|ty| &ty.interfaces);
        on(owner).or_else(|| interfaces.find_map(|interface| on(interface)))
    }
}

pub(super) fn read(all: &Declarations, report: &mut Report) -> DataNames {
    let mut found = DataNames::new();
    for (&owner, Placed { item: ty, .. }) in &all.types {
        let on_type = ty.directives.iter().find(|usage| usage.item.name.node == "written");
        let on_fields =
            ty.own_fields().filter_map(|(name, field)| Some((name, directive(field, "written")?)));
        for (property, usage) in on_type.map(|&usage| ("", usage)).into_iter().chain(on_fields) {
            let [names, from, to] = ["as", "from", "to"].map(|argument| texts(usage.item, argument));
            let takes_ends = ty.kind == Kind::Edge && property.is_empty();
            if from.is_empty() != to.is_empty() || !(takes_ends || from.is_empty()) {
                let message = "`from` and `to` of `@written` go together, on a type that has `@edge`";
                report.error(codes::INVALID_ARGUMENT, usage.place, message);
            }
            found.insert((owner.into(), property.into()), Written { names, ends: [from, to] });
        }
    }
    found
}

/// In GraphQL a single value serves as a list of one.
fn texts(usage: &ConstDirective, argument: &str) -> Vec<String> {
    let items = match usage.get_argument(argument).map(|value| &value.node) {
        Some(ConstValue::List(items)) => items.as_slice(),
        other => other.map(std::slice::from_ref).unwrap_or_default(),
    };
    let text =
        |item: &ConstValue| if let ConstValue::String(text) = item { Some(text.clone()) } else { None };
    items.iter().filter_map(text).collect()
}
