//! Reads the arguments of one directive or field, by name and by type.

use async_graphql_parser::Positioned;
use async_graphql_value::{Name, Value};
use smallvec::{SmallVec, smallvec};

use super::Dialect;
use super::dialect::{Liberty, Spelling};
use super::tree::{Amount, Brace, Operand, Text};
use crate::diagnostic::{Locate, Report, codes};
use crate::lang::brace;
use crate::schema::graphql::Place;

pub(super) type WrittenArguments = [(Positioned<Name>, Positioned<Value>)];

/// Each getter gives `None` for an argument that is left out, and for one that it reports as wrong.
pub(super) struct Arguments<'a, 'q> {
    /// The directive, with its `@`, or the field.
    owner: Text<'q>,
    names: &'a [&'a str],
    /// By position in `names`.
    values: SmallVec<[Option<&'q Positioned<Value>>; 5]>,
    /// An unknown argument may be the one that is missing.
    has_unknown: bool,
    pub(super) dialect: Dialect,
    pub(super) report: &'a mut Report,
}

impl<'a, 'q> Arguments<'a, 'q> {
    pub(super) fn new(
        owner: Text<'q>,
        written: &'q WrittenArguments,
        names: &'a [&'a str],
        dialect: Dialect,
        report: &'a mut Report,
    ) -> Self {
        let mut arguments =
            Self { owner, names, values: smallvec![None; names.len()], has_unknown: false, dialect, report };
        for (name, value) in written {
            let name = Text { text: &name.node, place: owner.place.document.at(name.pos) };
            let slot = names.iter().position(|known| *known == name.text);
            if let Some(slot) = slot.or_else(|| arguments.unknown(name))
                && arguments.values[slot].replace(value).is_some()
            {
                let message = format!("`{}` is given twice", names[slot]);
                arguments
                    .report
                    .error(codes::REPEATED_ARGUMENT, name.place, message)
                    .help("remove one of them");
            }
        }
        arguments
    }

    /// Reports an argument, and gives the slot that it was meant for if it only has the wrong spelling.
    fn unknown(&mut self, name: Text) -> Option<usize> {
        let message = format!("`{}` has no argument `{}`", self.owner.text, name.text);
        let mut error = self.report.error(codes::UNKNOWN_ARGUMENT, name.place, message);
        match self.names {
            [first, ..]
                if self.owner.text.starts_with('@')
                    && Spelling::is_known(first)
                    && Spelling::is_known(name.text) =>
            {
                error.help(format!("write `{first}`, as the {} dialect does", self.dialect));
                return self.values[0].is_none().then_some(0);
            }
            [] => error.help("it takes no arguments"),
            names => error
                .help(format!("it takes `{}`", names.join("`, `")))
                .suggest(name.text, names.iter().copied()),
        };
        self.has_unknown = true;
        None
    }

    pub(super) fn has_unknown(&self) -> bool {
        self.has_unknown
    }

    /// As written, null too.
    pub(super) fn raw(&self, name: &str) -> Option<(&'q Value, Place<'q>)> {
        let value = self.values[self.names.iter().position(|known| *known == name)?]?;
        Some((&value.node, self.owner.place.document.at(value.pos)))
    }

    pub(super) fn get(&self, name: &str) -> Option<(&'q Value, Place<'q>)> {
        self.raw(name).filter(|(value, _)| **value != Value::Null)
    }

    pub(super) fn require(&mut self, name: &str, example: &str) {
        if self.get(name).is_none() && !self.has_unknown {
            self.report
                .error(
                    codes::MISSING_ARGUMENT,
                    self.owner.place,
                    format!("`{}` needs `{name}`", self.owner.text),
                )
                .help(format!("write `{}({name}: {example})`", self.owner.text));
        }
    }

    /// `wanted` completes "must be".
    pub(super) fn read<T>(
        &mut self,
        name: &str,
        wanted: &str,
        convert: impl FnOnce(&'q Value) -> Option<T>,
    ) -> Option<T> {
        let (value, place) = self.get(name)?;
        let converted = convert(value);
        if converted.is_none() {
            let help = match value {
                Value::Variable(variable) => {
                    format!("where a parameter is allowed, it goes in quotes: \"${variable}\"")
                }
                _ => format!("give {wanted}"),
            };
            self.report
                .error(codes::INVALID_ARGUMENT, place, format!("`{name}` must be {wanted}"))
                .help(help);
        }
        converted
    }

    pub(super) fn text(&mut self, name: &str) -> Option<Text<'q>> {
        let text = self.read(name, "a string", as_text)?;
        Some(Text { text, place: self.get(name)?.1 })
    }

    /// A depth past what 32 bits hold reaches as far as the largest that they do.
    pub(super) fn depth(&mut self, name: &str, least: i64) -> Option<u32> {
        let wanted = if least == 0 { "an Int of 0 or more" } else { "an Int of 1 or more" };
        let depth = self.read(name, wanted, |value| as_int(value).filter(|&depth| depth >= least))?;
        Some(u32::try_from(depth).unwrap_or(u32::MAX))
    }

    pub(super) fn amount(&mut self, name: &str) -> Option<Amount<'q>> {
        let (value, within) = self.get(name)?;
        if let Some(written) = as_text(value).filter(|text| text.starts_with('$')) {
            return self.operand(Operand { written, within }).map(Amount::Parameter);
        }
        let wanted = "an Int of 0 or more, or a parameter such as \"$n\"";
        self.read(name, wanted, |value| as_int(value).filter(|&amount| amount >= 0)).map(Amount::Literal)
    }

    /// The `value` of a filter, where leaving it out gives none.
    pub(super) fn operands(&mut self) -> Option<Vec<Operand<'q>>> {
        let Some((_, within)) = self.get("value") else { return Some(Vec::new()) };
        let operands: Vec<_> =
            self.read("value", "a list of strings, such as [\"$name\"]", |value| match value {
                Value::List(items) => {
                    items.iter().map(|item| Some(Operand { written: as_text(item)?, within })).collect()
                }
                _ => None,
            })?;
        let valid = operands.iter().filter_map(|&operand| self.operand(operand)).count();
        (valid == operands.len()).then_some(operands)
    }

    fn operand(&mut self, operand: Operand<'q>) -> Option<Operand<'q>> {
        if !operand.written.starts_with(['$', '%']) {
            self.report
                .error(
                    codes::INVALID_OPERAND,
                    operand,
                    format!("\"{}\" is neither a parameter nor a tag", operand.written),
                )
                .help(
                    "a filter takes no literals: write \"$name\", and pass the value as the parameter `name`",
                );
            return None;
        }
        self.check_name(operand.name(), operand).then_some(operand)
    }

    /// Checks the name of an output, a tag or a parameter.
    pub(super) fn check_name(&mut self, name: &str, at: impl Locate) -> bool {
        let digits = self.dialect.allows(Liberty::DigitsInNames);
        let allowed = |c: u8| c.is_ascii_alphabetic() || c == b'_' || (digits && c.is_ascii_digit());
        let is_valid = !name.is_empty() && name.bytes().all(allowed);
        if !is_valid {
            let message = if name.is_empty() {
                "the name is empty".into()
            } else {
                format!("`{name}` is not a valid name")
            };
            let help = if digits { "use only A-Z, a-z, 0-9 and `_`" } else { "use only A-Z, a-z and `_`" };
            self.report.error(codes::INVALID_NAME, at, message).help(help);
        }
        is_valid
    }

    pub(super) fn brace(&mut self, name: &str) -> Option<Brace<'q>> {
        let source = self.text(name)?;
        match brace::parse(source.text) {
            Ok(filter) => Some(Brace { source, filter }),
            Err(error) => {
                let at = || source.place.within_string(source.text, error.span.clone());
                self.report.error(error.code, at, &error.message).help(error.help);
                None
            }
        }
    }
}

fn as_text(value: &Value) -> Option<&str> {
    match value {
        Value::String(text) => Some(text),
        _ => None,
    }
}

pub(super) fn as_int(value: &Value) -> Option<i64> {
    match value {
        Value::Number(number) => number.as_i64(),
        _ => None,
    }
}
