//! Reads the values of a call.
//!
//! Names such as `'code'` and words such as `DESC` decide what is lowered, so they are needed now. Any other value
//! becomes an input of the listing, and may be a parameter that is bound only when the query runs.

use super::lowering::{Lowering, all_of};
use super::signatures::usage;
use super::syntax::{Call, Span, Value, ValueKind};
use crate::diagnostic::codes;
use crate::plan::ParameterId;
use crate::plan::listing::{Arity, Input, InputId, Item, Origin};
use crate::value::{DbValue, Loose, Reading, ScalarType, ValueError, ValueType};

/// A name or a word, written in the query or given by a parameter.
pub(super) struct Name {
    pub(super) text: String,
    pub(super) span: Span,
    /// Whether it is in capitals without quotes, and so can only be a word.
    is_bare: bool,
}

/// What each word means. The first is the default.
pub(super) type Keywords<T> = [(&'static str, T)];

impl Name {
    /// Whether to read it as a word, in a position that takes either a word or a name.
    pub(super) fn is_word<T>(&self, words: &Keywords<T>) -> bool {
        self.is_bare || words.iter().any(|(word, _)| *word == self.text)
    }
}

impl Lowering<'_, '_> {
    /// Reads each value as a name or a word. With `spreads`, one parameter may give a list of them.
    pub(super) fn names_or_words(
        &mut self,
        call: &Call,
        values: &[Value],
        spreads: bool,
    ) -> Option<Vec<Name>> {
        self.charge(call, values.len())?;
        let lists = all_of(values.iter().map(|value| self.read_name_or_word(call, value, spreads)))?;
        Some(lists.into_iter().flatten().collect())
    }

    fn read_name_or_word(
        &mut self,
        call: &Call,
        Value { kind, span }: &Value,
        spreads: bool,
    ) -> Option<Vec<Name>> {
        let name = |text: &String, is_bare| Name { text: text.clone(), span: span.clone(), is_bare };
        let id = match kind {
            ValueKind::Literal(Loose::Text(text)) => return Some(vec![name(text, false)]),
            ValueKind::Literal(Loose::Word(text)) => return Some(vec![name(text, true)]),
            ValueKind::Literal(other) => {
                let fault = format!("takes a name or a word here, and not {}", Origin::shown(other));
                self.refuse(codes::INVALID_OPERAND, call, span, &fault).help_with(|| usage(call.name));
                return None;
            }
            ValueKind::Parameter(id) => *id,
        };
        self.infer_parameter_type(id, &ScalarType::String, spreads);
        let (origin, parameter) = (self.origin(call, span), &self.parameters[id.0 as usize].0);
        let Some(given) = self.late.get(parameter, span.clone()).map(Loose::of_value) else {
            self.awaits_parameter = true;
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
        let names_or_words = self.names_or_words(call, &call.values[position..=position], false)?;
        self.as_names(call, names_or_words)?.pop()
    }

    /// Reads all the values of the call as names.
    pub(super) fn names(&mut self, call: &Call) -> Option<Vec<Name>> {
        let names_or_words = self.names_or_words(call, &call.values, true)?;
        self.as_names(call, names_or_words)
    }

    /// Checks that there is at least one name, and that none is a bare word.
    pub(super) fn as_names(&mut self, call: &Call, names_or_words: Vec<Name>) -> Option<Vec<Name>> {
        if let Some(Name { text, span, .. }) = names_or_words.iter().find(|name| name.is_bare) {
            self.refuse(
                codes::INVALID_OPERAND,
                call,
                span,
                &format!("takes a name here, and not the word {text}"),
            )
            .help(format!("a name goes in quotes: '{text}'"));
            return None;
        }
        if names_or_words.is_empty() {
            return self.fail(codes::WRONG_OPERAND_COUNT, call, "is given no name", &usage(call.name));
        }
        Some(names_or_words)
    }

    /// What the word at a position means, or the default if the call has no value there.
    pub(super) fn word<T: Copy>(&mut self, call: &Call, position: usize, words: &Keywords<T>) -> Option<T> {
        let Some(value) = call.values.get(position) else { return Some(words[0].1) };
        let written = self.read_name_or_word(call, value, false)?.pop()?;
        self.keyword_value(call, &written, words)
    }

    pub(super) fn keyword_value<T: Copy>(
        &mut self,
        call: &Call,
        written: &Name,
        words: &Keywords<T>,
    ) -> Option<T> {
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
        found.map(|&(_, keyword_value)| keyword_value)
    }

    pub(super) fn input(&mut self, call: &Call, position: usize, reading: Reading) -> Option<InputId> {
        self.inputs_of(call, &call.values[position..=position], reading, Arity::One)
    }

    /// Makes an input of the value at `position`, and another of the next.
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

    /// Makes one list input of the values from the position `from` on.
    pub(super) fn list(
        &mut self,
        call: &Call,
        from: usize,
        reading: Reading,
        arity: Arity,
    ) -> Option<InputId> {
        self.inputs_of(call, &call.values[from..], reading, arity)
    }

    /// Makes an input of a value that is not written, such as the `true` of `attributeEqualsTrue`.
    pub(super) fn implied_input(&mut self, call: &Call, item: Item, reading: Reading) -> InputId {
        let origin = self.origin(call, &call.span);
        self.inputs.push(Input { items: vec![item], reading, arity: Arity::One, origin });
        InputId(self.inputs.len() - 1)
    }

    pub(super) fn convert_literal(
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
        self.charge(call, values.len())?;
        let items = all_of(values.iter().map(|value| match &value.kind {
            ValueKind::Literal(written) => {
                self.convert_literal(call, &value.span, written, &reading).map(Item::Literal)
            }
            ValueKind::Parameter(id) => {
                let scalar = match &reading {
                    Reading::Value(scalar) => scalar,
                    Reading::Count(_) => &ScalarType::Int,
                    Reading::Range(_) | Reading::Label => &ScalarType::Json,
                };
                self.infer_parameter_type(*id, scalar, arity != Arity::One);
                Some(Item::Parameter(*id))
            }
        }))?;
        let origin = self.origin(call, if let [only] = values { &only.span } else { &call.span });
        self.inputs.push(Input { items, reading, arity, origin });
        Some(InputId(self.inputs.len() - 1))
    }

    /// Notes one use of a parameter. If its uses disagree on a type, it is declared as JSON. That loses nothing,
    /// because each use converts the value for itself.
    fn infer_parameter_type(&mut self, id: ParameterId, scalar: &ScalarType, is_list: bool) {
        let required = |ty: ValueType| ty.with_nullable(false);
        let item = required(ValueType::of(scalar.clone()));
        let ty = if is_list && *scalar != ScalarType::Json { required(item.list()) } else { item };
        let known = &mut self.parameters[id.0 as usize].1;
        let agrees = known.as_ref().is_none_or(|known| *known == ty);
        *known = Some(if agrees { ty } else { required(ValueType::of(ScalarType::Json)) });
    }
}
