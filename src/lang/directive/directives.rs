//! Reads the directives of one field: whether each may stand there, and what its arguments say.

use async_graphql_parser::Positioned;
use async_graphql_parser::types::Directive;
use async_graphql_value::Value;
use smallvec::{SmallVec, smallvec};

use super::arguments::{Arguments, as_int};
use super::dialect::Liberty;
use super::operators::{Operator, Test};
use super::resolve::Resolver;
use super::tree::{Directives, Filter, Limit, Naming, Order, Recurse, Site, Text};
use super::{Dialect, dialect};
use crate::diagnostic::codes;
use crate::plan::AggregateOp;
use crate::schema::graphql::Place;

pub(super) struct Rule {
    pub(super) name: &'static str,
    pub(super) sites: &'static [Site],
    /// Completes "it belongs on".
    home: &'static str,
}

const fn rule(name: &'static str, sites: &'static [Site], home: &'static str) -> Rule {
    Rule { name, sites, home }
}

const ON_PROPERTY: &str = "a property field";
const ON_EDGE: &str = "a vertex field other than the root";
const ON_BLOCK: &str = "the root, or on an edge with `@fold`";

pub(super) const RULES: [Rule; 14] = [
    rule("@output", &[Site::Property], ON_PROPERTY),
    rule("@filter", &[Site::Property, Site::Root, Site::Edge, Site::Coercion], "a field or a coercion"),
    rule("@tag", &[Site::Property], ON_PROPERTY),
    rule("@optional", &[Site::Edge], ON_EDGE),
    rule("@fold", &[Site::Edge], ON_EDGE),
    rule("@recurse", &[Site::Edge], ON_EDGE),
    rule("@output_source", &[Site::Root, Site::Edge], "the last vertex field"),
    rule("@transform", &[Site::Edge], "an edge, after `@fold`"),
    rule("@order", &[Site::Property], ON_PROPERTY),
    rule("@limit", &[Site::Root, Site::Edge], ON_BLOCK),
    rule("@distinct", &[Site::Root, Site::Edge], ON_BLOCK),
    rule("@aggregate", &[Site::Property], ON_PROPERTY),
    rule("@where", &[Site::Root, Site::Edge, Site::Coercion], "a vertex field or a coercion"),
    rule("@relaxed", &[Site::Operation], "the query, as in `query @relaxed { ... }`"),
];

impl Rule {
    pub(super) fn find(name: &str) -> Option<(usize, &'static Self)> {
        RULES.iter().enumerate().find(|(_, rule)| &rule.name[1..] == name)
    }

    pub(super) fn arguments(&self, spelling: &dialect::Spelling) -> SmallVec<[&'static str; 5]> {
        match self.name {
            "@output" => smallvec![spelling.output],
            "@tag" => smallvec![spelling.tag],
            "@filter" => smallvec![spelling.operator, "value"],
            "@recurse" => smallvec!["depth", "min", "step", "prune", "paths"],
            "@transform" | "@aggregate" => smallvec!["op"],
            "@order" => smallvec!["direction", "rank"],
            "@limit" => smallvec!["count", "offset"],
            "@where" => smallvec!["expr"],
            _ => SmallVec::new(),
        }
    }

    pub(super) fn repeats(&self, dialect: Dialect) -> bool {
        match self.name {
            "@filter" | "@where" => true,
            "@output" | "@tag" => dialect.allows(Liberty::Repeats),
            _ => false,
        }
    }
}

impl<'q> Resolver<'_, 'q> {
    /// Gives the field's own directives, and those after a `@transform`, which belong to the fold's count.
    pub(super) fn directives(
        &mut self,
        written: &'q [Positioned<Directive>],
        site: Site,
    ) -> [Directives<'q>; 2] {
        let (mut own, mut of_count) = (Directives::default(), Directives::default());
        let mut seen = [false; RULES.len()];
        for Positioned { pos, node: directive } in written {
            let (name, place) = (directive.name.node.as_str(), self.context.document.at(*pos));
            let Some((index, rule)) = Rule::find(name) else {
                own.is_partial |= self.refuse_unless_foreign(name, place);
                continue;
            };
            let is_of_count = own.transform.is_some() && rule.sites.contains(&Site::Property);
            let (into, site) = if is_of_count { (&mut of_count, Site::Property) } else { (&mut own, site) };
            let errors = self.report.error_count();
            if !rule.sites.contains(&site) {
                self.report
                    .error(
                        codes::MISPLACED_DIRECTIVE,
                        place,
                        format!("`@{name}` cannot stand on {}", site.described()),
                    )
                    .help(format!("it belongs on {}", rule.home));
            } else if std::mem::replace(&mut seen[index], true) && !rule.repeats(self.context.dialect) {
                self.report
                    .error(codes::REPEATED_DIRECTIVE, place, format!("`@{name}` is repeated"))
                    .help("remove one of them, or select the field again under an alias");
            } else {
                let (dialect, owner) = (self.context.dialect, Text { text: rule.name, place });
                let names = rule.arguments(dialect.spelling());
                let mut arguments = Arguments::new(owner, &directive.arguments, &names, dialect, self.report);
                into.add(owner, site, &mut arguments);
            }
            if self.report.error_count() > errors {
                into.is_partial = true;
                self.tree.incomplete |= matches!(rule.name, "@output" | "@tag" | "@transform");
            }
        }
        [own, of_count]
    }

    /// Reports a directive that is unknown, unless the schema declares it. Returns whether it was reported.
    fn refuse_unless_foreign(&mut self, name: &str, place: Place) -> bool {
        let is_unknown = self.context.schema.declared_directive(name).is_none();
        if is_unknown {
            self.tree.incomplete = true;
            let mut error =
                self.report.error(codes::UNKNOWN_DIRECTIVE, place, format!("unknown directive `@{name}`"));
            error.help("remove it, or declare it in the schema to have it ignored");
            error.suggest(&format!("@{name}"), RULES.iter().map(|rule| rule.name));
        }
        is_unknown
    }
}

impl<'q> Directives<'q> {
    fn add(&mut self, directive: Text<'q>, site: Site, arguments: &mut Arguments<'_, 'q>) {
        let (place, spelling) = (directive.place, arguments.dialect.spelling());
        match directive.text {
            "@output" => self.outputs.extend(naming(place, spelling.output, arguments)),
            "@tag" => self.tags.extend(naming(place, spelling.tag, arguments)),
            "@filter" => self.filters.extend(filter(place, site, arguments)),
            "@optional" => self.optional = Some(place),
            "@fold" => self.fold = Some(place),
            "@output_source" => self.output_source = Some(place),
            "@distinct" => self.distinct = Some(place),
            "@recurse" => self.recurse = Some(Box::new(recurse(place, arguments))),
            "@transform" => {
                check_transform(place, self.fold.is_some(), arguments);
                self.transform = Some(place);
            }
            "@order" => self.order = Some(order(place, arguments)),
            "@limit" => {
                if arguments.get("offset").is_none() {
                    arguments.require("count", "10");
                }
                let (count, offset) = (arguments.amount("count"), arguments.amount("offset"));
                self.limit = Some(Box::new(Limit { place, count, offset }));
            }
            "@aggregate" => self.aggregate = aggregate(arguments).map(|op| (op, place)),
            "@where" => {
                arguments.require("expr", "\"{age > $least}\"");
                self.conditions.extend(arguments.brace("expr"));
            }
            _ => {}
        }
    }
}

fn naming<'q>(place: Place<'q>, argument: &str, arguments: &mut Arguments<'_, 'q>) -> Option<Naming<'q>> {
    if arguments.get(argument).is_none() {
        if arguments.dialect.allows(Liberty::ImplicitNames) && !arguments.has_unknown() {
            return Some(Naming { place, name: None });
        }
        arguments.require(argument, "\"name\"");
    }
    let Text { text, place } = arguments.text(argument)?;
    arguments.check_name(text, place).then_some(Naming { place, name: Some(text) })
}

fn filter<'q>(directive: Place<'q>, site: Site, arguments: &mut Arguments<'_, 'q>) -> Option<Filter<'q>> {
    let argument = arguments.dialect.spelling().operator;
    arguments.require(argument, "\"=\", value: [\"$name\"]");
    let (name, operands) = (arguments.text(argument), arguments.operands());
    let (name, place) = name.map(|name| (name.text, name.place))?;
    let operator = operator(Text { text: name, place }, arguments)?;
    let (sites, home): (&[Site], _) = match operator.test {
        Test::NameOrAlias => (&[Site::Root, Site::Edge, Site::Coercion], "a vertex field or a coercion"),
        Test::EdgeDegree => (&[Site::Edge], ON_EDGE),
        _ => (&[Site::Property], ON_PROPERTY),
    };
    if !sites.contains(&site) {
        let message = format!("`{name}` cannot filter {}", site.described());
        arguments
            .report
            .error(codes::MISPLACED_OPERATOR, place, message)
            .help(format!("it belongs on {home}"));
        return None;
    }
    let (operands, count) = (operands?, operator.test.operand_count());
    if operands.len() != count && !arguments.has_unknown() {
        let takes = ["no operand", "one operand", "two operands"][count];
        let example = ["[]", "[\"$name\"]", "[\"$lower\", \"$upper\"]"][count];
        let at = arguments.get("value").map_or(directive, |(_, place)| place);
        let message = format!("`{name}` takes {takes}, but has {}", operands.len());
        arguments
            .report
            .error(codes::WRONG_OPERAND_COUNT, at, message)
            .help(format!("write `value: {example}`"));
    }
    (operands.len() == count).then_some(Filter { operator, place, site, operands })
}

fn operator(name: Text, arguments: &mut Arguments) -> Option<Operator> {
    let dialect = arguments.dialect;
    let found = Operator::all(dialect).find(|operator| operator.name == name.text);
    if found.is_none() {
        let message = format!("the {dialect} dialect has no operator `{}`", name.text);
        let mut error = arguments.report.error(codes::UNKNOWN_OPERATOR, name.place, message);
        let names: Vec<_> = Operator::all(dialect).map(|operator| operator.name).collect();
        match Operator::translate(name.text, dialect) {
            Some(own) => error.help(format!("it calls this `{own}`")),
            None => error.help(format!("choose one of {}", names.join(" "))).suggest(name.text, names),
        };
    }
    found
}

fn recurse<'q>(place: Place<'q>, arguments: &mut Arguments<'_, 'q>) -> Recurse<'q> {
    let as_flag = |value: &Value| if let Value::Boolean(flag) = value { Some(*flag) } else { None };
    let paths = arguments.read("paths", "true or false", as_flag).unwrap_or(false);
    // Trustfall's walks would circle for ever, but a path ends when it runs out of edges.
    let ends = arguments.dialect.allows(Liberty::UnboundedRecursion)
        || (paths && arguments.dialect == Dialect::Trustfall);
    if !ends {
        arguments.require("depth", "3");
    }
    let (depth, min) = (arguments.depth("depth", 1), arguments.depth("min", 0).unwrap_or(0));
    if let Some((_, at)) = arguments.get("min").filter(|_| depth.is_some_and(|depth| min > depth)) {
        let help = "`min` is the least depth that is output, and `depth` the greatest";
        arguments.report.error(codes::INVALID_ARGUMENT, at, "`min` is greater than `depth`").help(help);
    }
    Recurse { place, min, depth, paths, step: arguments.brace("step"), prune: arguments.brace("prune") }
}

fn check_transform(place: Place, follows_fold: bool, arguments: &mut Arguments) {
    if !arguments.dialect.allows(Liberty::Transform) {
        let message = format!("the {} dialect has no `@transform`", arguments.dialect);
        arguments
            .report
            .error(codes::NOT_IN_DIALECT, place, message)
            .help("select `_x_count` inside the fold");
    } else if !follows_fold {
        let help = "write `@fold @transform(op: \"count\")`";
        arguments
            .report
            .error(codes::MISPLACED_DIRECTIVE, place, "`@transform` needs a `@fold` before it")
            .help(help);
    }
    arguments.require("op", "\"count\"");
    arguments
        .read("op", "\"count\"", |value| matches!(value, Value::String(op) if op == "count").then_some(()));
}

fn order<'q>(place: Place<'q>, arguments: &mut Arguments<'_, 'q>) -> Order<'q> {
    let descending = arguments.read("direction", "ASC or DESC, without quotes", |value| match value {
        Value::Enum(name) if name == "ASC" || name == "DESC" => Some(name == "DESC"),
        _ => None,
    });
    Order { place, descending: descending.unwrap_or(false), rank: arguments.read("rank", "an Int", as_int) }
}

fn aggregate(arguments: &mut Arguments) -> Option<AggregateOp> {
    arguments.require("op", "\"sum\"");
    let name = arguments.text("op")?;
    let found = AggregateOp::ALL.into_iter().find(|op| op.name() == name.text);
    if found.is_none() {
        let names = AggregateOp::ALL.map(AggregateOp::name);
        let mut error = arguments.report.error(
            codes::UNKNOWN_OPERATOR,
            name.place,
            format!("there is no aggregate `{}`", name.text),
        );
        error.help(format!("choose one of {}", names.join(", "))).suggest(name.text, names);
    }
    found
}

impl Site {
    fn described(self) -> &'static str {
        match self {
            Self::Operation => "the query",
            Self::Root => "the root",
            Self::Edge => "a vertex field",
            Self::Coercion => "a coercion",
            Self::Property => "a property field",
            Self::Group => "`_x_edge` or a named fragment",
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use async_graphql_parser::types::DirectiveLocation::{Field, Query};

    use super::*;
    use crate::schema::BUILT_IN_DIRECTIVES;

    #[test]
    fn the_built_in_sdl_declares_the_same_directives_and_arguments() {
        let in_queries = BUILT_IN_DIRECTIVES
            .iter()
            .filter(|it| it.locations.iter().any(|at| [Field, Query].contains(&at.node)));
        let declared: BTreeSet<(_, BTreeSet<_>)> = in_queries
            .map(|it| {
                (it.name.node.as_str(), it.arguments.iter().map(|it| it.node.name.node.as_str()).collect())
            })
            .collect();
        let spellings = [Dialect::Classic, Dialect::Trustfall].map(Dialect::spelling);
        let known = RULES
            .iter()
            .map(|rule| (&rule.name[1..], spellings.iter().flat_map(|it| rule.arguments(it)).collect()));
        assert_eq!(declared, known.collect());
    }
}
