//! Reads the values of a call: as names and words, which decide what is lowered, or as inputs of the listing.

use super::lowering::{Lowering, all_of};
use super::signatures::usage;
use super::syntax::{Call, Form, Span, Value};
use crate::diagnostic::codes;
use crate::plan::ParameterId;
use crate::plan::listing::{Arity, Input, InputId, Item, Origin};
use crate::value::{DbValue, Loose, Reading, ScalarType, ValueError, ValueType};

pub(super) struct Name {
    pub(super) text: String,
    pub(super) span: Span,
    /// Whether it is in capitals without quotes, and so can only be a word.
    is_bare: bool,
}

/// What each word means. The first is the default.
pub(super) type Words<T> = [(&'static str, T)];

impl Name {
    /// Whether it is meant for a word, where a name could stand too.
    pub(super) fn is_word<T>(&self, words: &Words<T>) -> bool {
        self.is_bare || words.iter().any(|(word, _)| *word == self.text)
    }
}

impl Lowering<'_, '_> {
    /// Names or words. With `spreads`, a parameter may give a list of them.
    pub(super) fn texts(&mut self, call: &Call, values: &[Value], spreads: bool) -> Option<Vec<Name>> {
        self.spend(call, values.len())?;
        Some(
            all_of(values.iter().map(|value| self.texts_of(call, value, spreads)))?
                .into_iter()
                .flatten()
                .collect(),
        )
    }

    fn texts_of(&mut self, call: &Call, Value { form, span }: &Value, spreads: bool) -> Option<Vec<Name>> {
        let name = |text: &String, is_bare| Name { text: text.clone(), span: span.clone(), is_bare };
        let id = match form {
            Form::Literal(Loose::Text(text)) => return Some(vec![name(text, false)]),
            Form::Literal(Loose::Word(text)) => return Some(vec![name(text, true)]),
            Form::Literal(other) => {
                let fault = format!("takes a name or a word here, and not {}", Origin::shown(other));
                self.refuse(codes::INVALID_OPERAND, call, span, &fault).help_with(|| usage(call.name));
                return None;
            }
            Form::Parameter(id) => *id,
        };
        self.use_as(id, &ScalarType::String, spreads);
        let (origin, parameter) = (self.origin(call, span), &self.parameters[id.0 as usize].0);
        let Some(given) = self.late.get(parameter, span.clone()).map(Loose::of_value) else {
            self.is_waiting = true;
            return None;
        };
        let read = |value: &Loose| match value {
            Loose::Text(text) => Ok(name(text, false)),
            _ if given == Loose::Null => Err(origin.unbound(parameter)),
            other => Err(origin.misfit(parameter, other, &ValueError::expected("a string"))),
        };
        let values = if spreads { given.spread() } else { std::slice::from_ref(&given) };
        values.iter().map(read).collect::<Result<_, _>>().map_err(|error| self.report.push_error(error)).ok()
    }

    pub(super) fn name(&mut self, call: &Call, position: usize) -> Option<Name> {
        let texts = self.texts(call, &call.values[position..=position], false)?;
        self.as_names(call, texts)?.pop()
    }

    /// All the values of the call.
    pub(super) fn names(&mut self, call: &Call) -> Option<Vec<Name>> {
        let texts = self.texts(call, &call.values, true)?;
        self.as_names(call, texts)
    }

    /// There must be one at least, and no word.
    pub(super) fn as_names(&mut self, call: &Call, texts: Vec<Name>) -> Option<Vec<Name>> {
        if let Some(Name { text, span, .. }) = texts.iter().find(|name| name.is_bare) {
            self.refuse(
                codes::INVALID_OPERAND,
                call,
                span,
                &format!("takes a name here, and not the word {text}"),
            )
            .help(format!("a name goes in quotes: '{text}'"));
            return None;
        }
        if texts.is_empty() {
            return self.fail(codes::WRONG_OPERAND_COUNT, call, "is given no name", &usage(call.name));
        }
        Some(texts)
    }

    /// The word at a position, or the default.
    pub(super) fn word<T: Copy>(&mut self, call: &Call, position: usize, words: &Words<T>) -> Option<T> {
        let Some(value) = call.values.get(position) else { return Some(words[0].1) };
        let written = self.texts_of(call, value, false)?.pop()?;
        self.meaning(call, &written, words)
    }

    pub(super) fn meaning<T: Copy>(&mut self, call: &Call, written: &Name, words: &Words<T>) -> Option<T> {
        let found = words.iter().find(|(word, _)| *word == written.text);
        if found.is_none() {
            let known: Vec<_> = words.iter().map(|(word, _)| *word).collect();
            self.refuse(
                codes::INVALID_OPERAND,
                call,
                &written.span,
                &format!("has no word `{}` here", written.text),
            )
            .help(format!("write {}", known.join(" or ")));
        }
        found.map(|&(_, meaning)| meaning)
    }

    pub(super) fn input(&mut self, call: &Call, position: usize, reading: Reading) -> Option<InputId> {
        self.inputs_of(call, &call.values[position..=position], reading, Arity::One)
    }

    /// The two values from a position on.
    pub(super) fn pair(
        &mut self,
        call: &Call,
        position: usize,
        readings: [Reading; 2],
    ) -> Option<[InputId; 2]> {
        let [first, second] = readings;
        let (first, second) = (self.input(call, position, first), self.input(call, position + 1, second));
        Some([first?, second?])
    }

    /// The values from a position on.
    pub(super) fn list(
        &mut self,
        call: &Call,
        from: usize,
        reading: Reading,
        arity: Arity,
    ) -> Option<InputId> {
        self.inputs_of(call, &call.values[from..], reading, arity)
    }

    /// A value that the constraint implies.
    pub(super) fn implied(&mut self, call: &Call, item: Item, reading: Reading) -> InputId {
        let origin = self.origin(call, &call.span);
        self.inputs.push(Input { items: vec![item], reading, arity: Arity::One, origin });
        InputId(self.inputs.len() - 1)
    }

    pub(super) fn converted(
        &mut self,
        call: &Call,
        at: &Span,
        value: &Loose,
        reading: &Reading,
    ) -> Option<DbValue> {
        let refuse = |error: ValueError| {
            let fault = format!("cannot take {}", Origin::shown(value));
            self.refuse(codes::TYPE_MISMATCH, call, at, &fault).help(error.to_string());
        };
        reading.read(value).map_err(refuse).ok()
    }

    fn inputs_of(
        &mut self,
        call: &Call,
        values: &[Value],
        reading: Reading,
        arity: Arity,
    ) -> Option<InputId> {
        self.spend(call, values.len())?;
        let items = all_of(values.iter().map(|value| match &value.form {
            Form::Literal(written) => self.converted(call, &value.span, written, &reading).map(Item::Literal),
            Form::Parameter(id) => {
                let scalar = match &reading {
                    Reading::Value(scalar) => scalar,
                    Reading::Count(_) => &ScalarType::Int,
                    Reading::Range(_) | Reading::Label => &ScalarType::Json,
                };
                self.use_as(*id, scalar, arity != Arity::One);
                Some(Item::Parameter(*id))
            }
        }))?;
        let origin = self.origin(call, if let [only] = values { &only.span } else { &call.span });
        self.inputs.push(Input { items, reading, arity, origin });
        Some(InputId(self.inputs.len() - 1))
    }

    /// A parameter whose uses differ in type is JSON. Each use converts the value for itself either way.
    fn use_as(&mut self, id: ParameterId, scalar: &ScalarType, is_list: bool) {
        let required = |ty: ValueType| ty.with_nullable(false);
        let item = required(ValueType::of(scalar.clone()));
        let ty = if is_list && *scalar != ScalarType::Json { required(item.list()) } else { item };
        let known = &mut self.parameters[id.0 as usize].1;
        let agrees = known.as_ref().is_none_or(|known| *known == ty);
        *known = Some(if agrees { ty } else { required(ValueType::of(ScalarType::Json)) });
    }
}
