//! GraphQL's rules on types: what each kind may refer to, and what implementing an interface promises.

use async_graphql_parser::types::{BaseType, FieldDefinition, InputValueDefinition, Type};

use super::declarations::{Declarations, Declared, Kind, Named, Placed, PlacedField, base_name, declare};
use super::graphql::{Document, Place, fits_type};
use crate::diagnostic::{Report, codes};

pub(super) fn check(all: &Declarations, report: &mut Report) {
    for (&name, Placed { place, item: ty }) in &all.types {
        let parts = ty.fields.len() + ty.members.len() + ty.values.len() + ty.inputs.len();
        if parts == 0 && !matches!(ty.kind, Kind::Scalar | Kind::Edge) {
            report
                .error(codes::EMPTY_TYPE, *place, format!("`{name}` is empty"))
                .help(format!("{} needs at least one entry", ty.kind.described()));
        }
        for (member, at) in &ty.members {
            all.expect(member, at.place, &[Kind::Object], "an object type", report);
        }
        for input in ty.inputs.values() {
            check_input(all, input.place.document, input.item, report);
        }
        for (_, field) in ty.own_fields() {
            check_arguments(all, field, report);
        }
        for (&interface, at) in &ty.interfaces {
            if all.expect(interface, at.place, &[Kind::Interface], "an interface", report).is_some() {
                Implementation { all, name, ty, interface, place: at.place }.check(report);
            }
        }
    }
}

fn check_arguments(all: &Declarations, field: PlacedField, report: &mut Report) {
    let mut names = Named::default();
    for argument in &field.item.arguments {
        declare(&mut names, field.place.document, &argument.node.name, (), report);
        check_input(all, field.place.document, &argument.node, report);
    }
}

fn check_input(all: &Declarations, document: &Document, input: &InputValueDefinition, report: &mut Report) {
    let (allowed, wanted) = ([Kind::Scalar, Kind::Enum, Kind::Input], "a scalar, an enum or an input type");
    all.expect(base_name(&input.ty.node), document.at(input.ty.pos), &allowed, wanted, report);
    if let (Some(default), Some(ty)) = (&input.default_value, all.value_type(&input.ty.node))
        && !fits_type(&default.node, &ty)
    {
        let message = format!("the default of `{}` is not of type {ty}", input.name);
        report
            .error(codes::INVALID_ARGUMENT, document.at(default.pos), message)
            .help("change the value or the type");
    }
}

/// One `implements` clause.
struct Implementation<'a, 'd> {
    all: &'a Declarations<'d>,
    name: &'d str,
    ty: &'a Declared<'d>,
    interface: &'d str,
    place: Place<'d>,
}

impl Implementation<'_, '_> {
    fn check(&self, report: &mut Report) {
        let Self { name, interface, place, .. } = *self;
        // Stop once the report is full: many types that each lack a large interface's fields would take quadratic time.
        let Some(promised) = self.all.get(interface).filter(|_| !report.is_full()) else { return };
        if !matches!(self.ty.kind, Kind::Object | Kind::Interface) {
            let message = format!("`{name}` is {}, which implements no interface", self.ty.kind.described());
            report.error(codes::WRONG_KIND, place, message).help("remove `implements`");
            return;
        }
        if promised.interfaces.contains_key(name) {
            report
                .error(
                    codes::BROKEN_INTERFACE,
                    place,
                    format!("`{name}` implements itself through `{interface}`"),
                )
                .help("interfaces cannot form a cycle");
            return;
        }
        for (inherited, at) in &promised.interfaces {
            if !self.ty.interfaces.contains_key(inherited)
                && self.all.kind_of(inherited) == Some(Kind::Interface)
            {
                report
                    .error(
                        codes::BROKEN_INTERFACE,
                        place,
                        format!("`{name}` must also implement `{inherited}`"),
                    )
                    .also(at.place, format!("`{interface}` implements it"))
                    .help(format!("add `& {inherited}`"));
            }
        }
        for (field_name, wanted) in promised.own_fields() {
            if let Some(&field) = self.ty.fields.get(field_name) {
                self.check_field(field, wanted, report);
            } else {
                let message = format!("`{name}` lacks the field `{field_name}` of `{interface}`");
                report
                    .error(codes::BROKEN_INTERFACE, place, message)
                    .also(wanted.place, "required here")
                    .help(format!("add `{field_name}: {}` to `{name}`", wanted.item.ty));
            }
        }
    }

    fn check_field(&self, field: PlacedField, wanted: PlacedField, report: &mut Report) {
        let (own, promised) = (field.item, wanted.item);
        let (fault, help) = if !self.narrows(&own.ty.node, &promised.ty.node) {
            (format!("has type {}", own.ty), format!("give it type {}, or a narrower one", promised.ty))
        } else if let Some(argument) = differing_argument(own, promised) {
            (format!("differs in the argument `{argument}`"), "declare the same arguments on both".to_owned())
        } else {
            return;
        };
        let message = format!("`{}.{}` {fault}, which breaks `{}`", self.name, own.name, self.interface);
        report
            .error(codes::BROKEN_INTERFACE, field.place, message)
            .also(wanted.place, "promised here")
            .help(help);
    }

    fn narrows(&self, own: &Type, promised: &Type) -> bool {
        let base_narrows = match (&own.base, &promised.base) {
            (BaseType::List(own), BaseType::List(promised)) => self.narrows(own, promised),
            (BaseType::Named(own), BaseType::Named(promised)) => {
                own == promised
                    || self.all.get(own).is_some_and(|ty| ty.interfaces.contains_key(promised.as_str()))
                    || self.all.get(promised).is_some_and(|ty| ty.members.contains_key(own.as_str()))
                    // An unknown type has its own error.
                    || self.all.kind_of(own).and(self.all.kind_of(promised)).is_none()
            }
            _ => false,
        };
        base_narrows && (promised.nullable || !own.nullable)
    }
}

/// An argument that is missing, of another type, or new and required. As in Trustfall, `!` may be dropped.
fn differing_argument<'d>(own: &'d FieldDefinition, promised: &'d FieldDefinition) -> Option<&'d str> {
    let by_name = |field: &'d FieldDefinition| -> indexmap::IndexMap<_, _> {
        field.arguments.iter().map(|argument| (argument.node.name.node.as_str(), &argument.node)).collect()
    };
    let (own, promised) = (by_name(own), by_name(promised));
    let differs = |name: &&str| match (own.get(name), promised.get(name)) {
        (Some(own), Some(promised)) => !widens(&own.ty.node, &promised.ty.node),
        (Some(added), None) => !added.ty.node.nullable && added.default_value.is_none(),
        (None, _) => true,
    };
    promised.keys().chain(own.keys()).copied().find(differs)
}

fn widens(own: &Type, promised: &Type) -> bool {
    (own.nullable || !promised.nullable)
        && match (&own.base, &promised.base) {
            (BaseType::List(own), BaseType::List(promised)) => widens(own, promised),
            (own, promised) => own == promised,
        }
}
