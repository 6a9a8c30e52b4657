//! Checks each directive that a schema uses against its declaration, built in or the schema's own.

use std::sync::LazyLock;

use async_graphql_parser::types::{
    ConstDirective, DirectiveDefinition, DirectiveLocation as Location, InputValueDefinition,
    TypeSystemDefinition,
};

use super::catalog::is_namesake;
use super::declarations::{Declarations, Kind, Placed, placed};
use super::graphql::fits_type;
use crate::diagnostic::{Report, codes};

pub(super) const BUILT_IN_SDL: &str = include_str!("../../schema/directives.graphql");

pub(crate) static BUILT_IN_DIRECTIVES: LazyLock<Vec<DirectiveDefinition>> = LazyLock::new(|| {
    let document = async_graphql_parser::parse_schema(BUILT_IN_SDL).expect("the built-in SDL is tested");
    let directive = |definition| match definition {
        TypeSystemDefinition::Directive(directive) => Some(directive.node),
        _ => None,
    };
    document.definitions.into_iter().filter_map(directive).collect()
});

type DirectiveUse<'d> = Placed<'d, &'d ConstDirective>;

pub(super) fn check_uses(all: &Declarations, report: &mut Report) {
    let mut checker = Checker { all, report };
    checker.check(all.schema_directives.iter().copied(), Location::Schema);
    for Placed { item: ty, .. } in all.types.values() {
        checker.check(ty.directives.iter().copied(), location_of(ty.kind));
        for Placed { place, item: field } in ty.fields.values() {
            checker.check(placed(place.document, &field.directives), Location::FieldDefinition);
            for argument in &field.arguments {
                checker
                    .check(placed(place.document, &argument.node.directives), Location::ArgumentDefinition);
            }
        }
        for Placed { place, item: value } in ty.values.values() {
            checker.check(placed(place.document, &value.directives), Location::EnumValue);
        }
        for Placed { place, item: input } in ty.inputs.values() {
            checker.check(placed(place.document, &input.directives), Location::InputFieldDefinition);
        }
    }
}

fn location_of(kind: Kind) -> Location {
    match kind {
        Kind::Scalar => Location::Scalar,
        Kind::Enum => Location::Enum,
        Kind::Input => Location::InputObject,
        Kind::Interface => Location::Interface,
        Kind::Union => Location::Union,
        Kind::Object | Kind::Edge | Kind::Operation => Location::Object,
    }
}

struct Checker<'a, 'd> {
    all: &'a Declarations<'d>,
    report: &'a mut Report,
}

impl<'d> Checker<'_, 'd> {
    fn check(&mut self, uses: impl Iterator<Item = DirectiveUse<'d>>, location: Location) {
        let allows =
            |definition: &&DirectiveDefinition| definition.locations.iter().any(|it| it.node == location);
        let mut built_ins_seen = Vec::new();
        for usage in uses {
            let name = usage.item.name.node.as_str();
            let built_in = BUILT_IN_DIRECTIVES.iter().find(|definition| definition.name.node == name);
            let own = self.all.directives.get(name).map(|declared| declared.item);
            let built_in = built_in.filter(|_| !own.is_some_and(is_namesake));
            match (built_in.filter(allows), own.filter(allows)) {
                (Some(_), _) if built_ins_seen.contains(&name) && name != "graph" => {
                    self.report
                        .error(codes::REPEATED_DIRECTIVE, usage.place, format!("`@{name}` is repeated"))
                        .help("remove one of them");
                }
                (Some(definition), own) => {
                    built_ins_seen.push(name);
                    self.check_arguments(usage, definition, own);
                }
                // A foreign directive, also where it shares a name with ours: `@key(fields:)` on a type.
                (None, Some(_)) => {}
                (None, None) => self.refuse(usage, built_in.or(own)),
            }
        }
    }

    fn refuse(&mut self, usage: DirectiveUse, definition: Option<&DirectiveDefinition>) {
        let name = usage.item.name.node.as_str();
        if let Some(definition) = definition {
            let places: Vec<_> =
                definition.locations.iter().map(|location| describe(location.node)).collect();
            self.report
                .error(codes::MISPLACED_DIRECTIVE, usage.place, format!("`@{name}` cannot stand here"))
                .help(format!("it belongs on {}", places.join(" or ")));
        } else {
            let built_in = BUILT_IN_DIRECTIVES.iter().map(|definition| definition.name.node.as_str());
            self.report
                .error(codes::UNKNOWN_DIRECTIVE, usage.place, format!("unknown directive `@{name}`"))
                .help(format!("if another tool reads it, declare it with `directive @{name} on ...`"))
                .suggest(name, built_in.chain(self.all.directives.keys().copied()));
        }
    }

    /// Arguments that only the schema's own declaration has are ignored.
    fn check_arguments(
        &mut self,
        usage: DirectiveUse,
        built_in: &DirectiveDefinition,
        own: Option<&DirectiveDefinition>,
    ) {
        let (directive, document) = (&usage.item.name, usage.place.document);
        let mut given = Vec::new();
        for (name, value) in &usage.item.arguments {
            let (place, name) = (document.at(name.pos), name.node.as_str());
            let Some(declared) = argument(built_in, name) else {
                if own.and_then(|own| argument(own, name)).is_none() {
                    self.report
                        .error(
                            codes::UNKNOWN_ARGUMENT,
                            place,
                            format!("`@{directive}` has no argument `{name}`"),
                        )
                        .help("remove it")
                        .suggest(name, built_in.arguments.iter().map(|it| it.node.name.node.as_str()));
                }
                continue;
            };
            if given.contains(&name) {
                self.report
                    .error(codes::REPEATED_ARGUMENT, place, format!("`{name}` is given twice"))
                    .help("remove one of them");
                continue;
            }
            given.push(name);
            if self.all.value_type(&declared.ty.node).is_some_and(|ty| !fits_type(&value.node, &ty)) {
                self.report
                    .error(
                        codes::INVALID_ARGUMENT,
                        document.at(value.pos),
                        format!("`{name}` has the wrong type"),
                    )
                    .help(format!("give it a value of type {}", declared.ty));
            }
        }
        for InputValueDefinition { name, ty, .. } in built_in.arguments.iter().map(|it| &it.node) {
            if !ty.node.nullable && !given.contains(&name.node.as_str()) {
                self.report
                    .error(codes::MISSING_ARGUMENT, usage.place, format!("`@{directive}` needs `{name}`"))
                    .help(format!("add `{name}:` with a value of type {ty}"));
            }
        }
    }
}

fn argument<'a>(directive: &'a DirectiveDefinition, name: &str) -> Option<&'a InputValueDefinition> {
    directive.arguments.iter().map(|argument| &argument.node).find(|argument| argument.name.node == name)
}

fn describe(location: Location) -> &'static str {
    match location {
        Location::Schema => "the schema",
        Location::Scalar => "a scalar",
        Location::Object => "an object type",
        Location::Interface => "an interface",
        Location::Union => "a union",
        Location::Enum => "an enum",
        Location::EnumValue => "an enum value",
        Location::InputObject => "an input type",
        Location::InputFieldDefinition => "a field of an input type",
        Location::FieldDefinition => "a field of a type",
        Location::ArgumentDefinition => "an argument",
        Location::Field => "a field of a query",
        Location::InlineFragment => "a coercion",
        Location::FragmentDefinition | Location::FragmentSpread => "a fragment",
        Location::Query | Location::Mutation | Location::Subscription | Location::VariableDefinition => {
            "an operation"
        }
    }
}
