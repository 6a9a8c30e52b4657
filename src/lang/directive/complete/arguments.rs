//! Completes the arguments of a directive or a field, and their values.

use super::Completer;
use super::position::{Call, Selectable, Selection};
use crate::lang::complete::CompletionKind as Kind;
use crate::lang::directive::directives::Rule;
use crate::lang::directive::lower::aggregate_type;
use crate::lang::directive::operators::{Operator, Test};
use crate::lang::directive::tree::Site;
use crate::plan::AggregateOp;
use crate::schema::{Property, VertexType};
use crate::value::ValueType;

pub(super) fn takes_brace_filter(call: &Call) -> bool {
    matches!(call.argument, Some("expr" | "step" | "prune"))
}

impl<'a> Completer<'a> {
    pub(super) fn in_call(&mut self, call: &Call, is_in_string: bool) {
        let Some(selection) = self.position.scope.selection.clone() else { return };
        // A value is offered with the quotes and brackets that are not typed yet.
        let (open, close) = match (is_in_string, call.argument, call.is_in_list) {
            (true, ..) => ("", ""),
            (_, Some("value"), false) => ("[\"", "\"]"),
            _ => ("\"", "\""),
        };
        let values = match (call.directive, call.argument) {
            (_, None) if is_in_string => return,
            (_, None) => return self.argument_names(call, &selection),
            (_, Some(argument)) if takes_brace_filter(call) && is_in_string => {
                return self.brace_operands(&selection, argument == "step");
            }
            (_, Some("direction")) => return self.keywords(["ASC", "DESC"]),
            (_, Some("paths")) => return self.keywords(["true", "false"]),
            (Some("filter"), Some("value")) => self.operands(call, &selection),
            (Some("filter"), _) => {
                self.operators(&selection).map(|it| value(Kind::Operator, it.name)).collect()
            }
            (Some("transform"), _) => vec![value(Kind::Operator, "count")],
            (Some("aggregate"), _) => {
                let fits =
                    |&op: &_| selection.ty.as_ref().is_none_or(|ty| aggregate_type(op, ty, true).is_ok());
                AggregateOp::ALL.into_iter().filter(fits).map(|op| value(Kind::Operator, op.name())).collect()
            }
            (Some("output" | "tag"), _) => vec![value(Kind::Property, selection.name)],
            (None, Some("of")) => {
                properties(self.position.scope.selectable).map(|it| value(Kind::Property, &it.name)).collect()
            }
            _ => return,
        };
        for (kind, text, detail) in values {
            self.candidates.add(kind, &format!("{open}{text}{close}"), detail);
        }
    }

    fn keywords(&mut self, words: [&str; 2]) {
        for word in words {
            self.candidates.add(Kind::Keyword, word, "");
        }
    }

    fn argument_names(&mut self, call: &Call, selection: &Selection) {
        let names: Vec<&str> = match call.directive.and_then(Rule::find) {
            Some((_, rule)) => rule.arguments(self.dialect.spelling()).into_vec(),
            None if call.directive.is_some() => return,
            None if selection.name == "_x_path" => vec!["of"],
            None => {
                let root = self.schema.root(selection.name).filter(|_| selection.site == Site::Root);
                let declared =
                    selection.edge.map(|edge| &edge.arguments).or(root.map(|root| &root.arguments));
                declared.into_iter().flatten().map(|argument| &*argument.name).collect()
            }
        };
        let takes_none = self.operator(call).is_some_and(|operator| operator.test.operand_count() == 0);
        for name in names.into_iter().filter(|name| !takes_none && !call.given.contains(name)) {
            self.candidates.add(Kind::Argument, &format!("{name}: "), "");
        }
    }

    fn operator(&self, call: &Call) -> Option<Operator> {
        Operator::all(self.dialect).find(|operator| Some(operator.name) == call.operator)
    }

    fn operators(&self, selection: &Selection) -> impl Iterator<Item = Operator> {
        let has = move |name| properties(selection.inside).any(|property| property.name == name);
        Operator::all(self.dialect).filter(move |operator| match operator.test {
            Test::NameOrAlias => has("name") && has("alias"),
            Test::EdgeDegree => selection.site == Site::Edge,
            _ if selection.site != Site::Property => false,
            Test::Matches => selection.has_text_index,
            test => selection.ty.as_ref().is_none_or(|ty| test.operand_type(ty, self.dialect).is_ok()),
        })
    }

    /// A new parameter, the tags of a fitting type, and the parameters so far.
    fn operands(&self, call: &Call, selection: &Selection) -> Vec<Suggestion> {
        let typed = self.operator(call).zip(selection.ty.as_ref());
        let wanted = typed.and_then(|(operator, ty)| operator.test.operand_type(ty, self.dialect).ok());
        let mut values =
            vec![value(Kind::Parameter, &format!("${}", selection.name.trim_start_matches('_')))];
        // A tag on the field itself is the latest, and cannot filter it.
        let own_tags = selection.directives.iter().filter(|&&name| name == "tag").count();
        for (name, ty) in self.position.tags.iter().rev().skip(own_tags) {
            // Outside its fold, a tag is a list.
            let fits = |(ty, wanted): (&ValueType, _)| ty.same_shape(wanted) || ty.list().same_shape(wanted);
            if ty.as_ref().zip(wanted.as_ref()).is_none_or(fits) {
                values.push((
                    Kind::Tag,
                    format!("%{name}"),
                    ty.as_ref().map(ToString::to_string).unwrap_or_default(),
                ));
            }
        }
        values
            .extend(self.position.parameters.iter().map(|name| value(Kind::Parameter, &format!("${name}"))));
        values
    }

    fn brace_operands(&mut self, selection: &Selection<'a>, is_of_edge: bool) {
        let edge = selection.edge.and_then(|edge| self.schema.edge_type(&edge.edge_type));
        let of_edge = edge.into_iter().flat_map(|edge| edge.properties.values());
        let all: Vec<_> = if is_of_edge { of_edge.collect() } else { properties(selection.inside).collect() };
        for property in all {
            self.candidates.add(Kind::Property, &property.name, &property.ty);
        }
        for (name, _) in &self.position.tags {
            self.candidates.add(Kind::Tag, &format!("%{name}"), "");
        }
        if !is_of_edge && let Selectable::Fields(ty) = selection.inside {
            for object in ty.objects.iter().filter(|&object| *object != ty.name) {
                self.candidates.add(Kind::Type, &format!("@{object}"), "");
            }
        }
    }
}

/// A string's content, with its kind and its detail.
type Suggestion = (Kind, String, String);

fn value(kind: Kind, text: &str) -> Suggestion {
    (kind, text.to_owned(), String::new())
}

fn properties(selectable: Selectable<'_>) -> impl Iterator<Item = &Property> {
    let ty = if let Selectable::Fields(ty) = selectable { Some(ty) } else { None };
    ty.into_iter().flat_map(VertexType::properties)
}
