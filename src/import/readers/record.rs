//! What every format is read into: records of cells, each in a column that has a role.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use serde_json::Value;

use super::locale::parser::{LocaleParser, ParseError, without_zero_fraction};
use crate::diagnostic::{Diagnostic, codes};
use crate::import::findings::{Fault, quoted};
use crate::value::{
    DbValue, IntKind, ScalarType, ValueError, ValueRef, ValueType, check_json_nesting, first_rounded_number,
    natural_value, parse_int, parse_text, value_from_json,
};

/// A column of a table, or a member's name in JSON.
#[derive(Clone)]
pub(crate) struct Column {
    /// The property's name. Empty if the column holds none.
    pub(crate) name: String,
    pub(crate) role: Role,
    /// What goes before the ids of a Neo4j id space, such as `Person/`.
    pub(crate) prefix: String,
    /// The header's type, which counts only where the schema has none.
    pub(crate) header_type: Option<ValueType>,
    /// `None` in JSON, whose values are written in no locale.
    pub(crate) locale_parser: Option<Arc<LocaleParser>>,
    /// Whether the point in a number such as `1.234` may separate thousands here, so that the locale must decide.
    pub(crate) points_may_group: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Role {
    Value,
    /// Becomes the node's alias.
    Id,
    /// Names the node for this import alone.
    Ref,
    Label,
    /// Neo4j's `:LABEL`, which may list several.
    Labels,
    From,
    To,
    /// `~values`: key-values that carry their types.
    Tagged,
    Ignored,
    /// It has no name, and so must be empty.
    Blank,
}

impl Column {
    pub(crate) fn new(name: &str, role: Role) -> Self {
        Self {
            name: name.to_owned(),
            role,
            prefix: String::new(),
            header_type: None,
            locale_parser: None,
            points_may_group: false,
        }
    }

    /// A property, or one of the names that start with `~`. `bytes` is where the name is written.
    pub(crate) fn named(name: &str, bytes: &Range<usize>) -> Result<Self, Fault> {
        let Some(special) = name.strip_prefix('~') else { return Ok(Self::new(name, Role::Value)) };
        let role = match special.to_lowercase().as_str() {
            "id" => Role::Id,
            "ref" => Role::Ref,
            "label" => Role::Label,
            "from" => Role::From,
            "to" => Role::To,
            "values" => Role::Tagged,
            _ => {
                let fault =
                    Fault::new(codes::BAD_HEADER, bytes.clone(), format!("{} has no meaning", quoted(name)));
                return Err(fault.help(
                    "the names that start with `~` are `~id`, `~ref`, `~label`, `~from`, `~to` and `~values`",
                ));
            }
        };
        Ok(Self::new("", role))
    }
}

/// One value as written in a block.
#[derive(Clone, Debug)]
pub(crate) struct Cell {
    pub(crate) column: usize,
    pub(crate) syntax: CellSyntax,
    /// With any quotes.
    pub(crate) bytes: Range<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum CellSyntax {
    Bare,
    Quoted,
    /// Quoted, with doubled quotes inside.
    Escaped,
    Json,
}

impl Cell {
    #[inline]
    pub(crate) fn written<'a>(&self, block: &'a str) -> &'a str {
        &block[self.bytes.clone()]
    }

    #[inline]
    pub(crate) fn is_null(&self, block: &str) -> bool {
        self.bytes.is_empty() || (self.syntax == CellSyntax::Json && self.written(block) == "null")
    }

    /// The text of a table's cell or of a JSON string, or the digits of a JSON integer.
    #[inline]
    pub(crate) fn text<'a>(&self, block: &'a str) -> Option<Cow<'a, str>> {
        let written = self.written(block);
        let inside = || &written[1..written.len() - 1];
        match self.syntax {
            CellSyntax::Bare => Some(written.into()),
            CellSyntax::Escaped => Some(inside().replace("\"\"", "\"").into()),
            CellSyntax::Json if !written.starts_with('"') => {
                written.bytes().all(|byte| byte == b'-' || byte.is_ascii_digit()).then(|| written.into())
            }
            CellSyntax::Json if written.contains('\\') => {
                serde_json::from_str::<String>(written).ok().map(Cow::Owned)
            }
            CellSyntax::Quoted | CellSyntax::Json => Some(inside().into()),
        }
    }

    /// The name in an id's cell, with the prefix of its id space.
    #[inline]
    pub(crate) fn node_name<'t>(&self, block: &'t str, column: &Column) -> Result<Cow<'t, str>, Fault> {
        match self.text(block).filter(|name| !name.is_empty()) {
            Some(name) if column.prefix.is_empty() => Ok(name),
            Some(name) => Ok([column.prefix.as_str(), &name].concat().into()),
            None => {
                let message = format!(
                    "bad id {}: expected an integer, or text that is not empty",
                    quoted(self.written(block))
                );
                Err(Fault::new(codes::BAD_VALUE, self.bytes.clone(), message))
            }
        }
    }

    /// Reads a cell that is not null as a value of `ty`, with no allocation for text and plain numbers.
    #[inline]
    pub(crate) fn read<T>(
        &self,
        block: &str,
        column: &Column,
        ty: &ValueType,
        mut take: impl FnMut(ValueRef<'_>) -> T,
    ) -> Result<T, Fault> {
        if !(column.points_may_group && ty.scalar().is_number())
            && let Ok(taken) = self.read_plain(block, ty, &mut take)
        {
            return Ok(taken);
        }
        match self.read_in_locale(block, column, ty) {
            Ok(value) => Ok(take((&value).into())),
            Err(parse_error) => Err(self.fault(block, column, parse_error)),
        }
    }

    #[cold]
    pub(crate) fn read_in_locale(
        &self,
        block: &str,
        column: &Column,
        ty: &ValueType,
    ) -> Result<DbValue, ParseError> {
        match column.locale_parser.as_ref().filter(|_| !ty.is_list()) {
            Some(locale_parser) => {
                locale_parser.read(&self.text(block).unwrap_or_default(), ty.scalar(), &column.name)
            }
            None if self.syntax == CellSyntax::Json && *ty.scalar() == ScalarType::Int && !ty.is_list() => {
                parse_int(without_zero_fraction(self.written(block)))
                    .map(DbValue::from)
                    .map_err(ParseError::Invalid)
            }
            None => self.read_plain(block, ty, owned).map_err(ParseError::Invalid),
        }
    }

    #[cold]
    fn fault(&self, block: &str, column: &Column, parse_error: ParseError) -> Fault {
        let is_in_table = self.syntax != CellSyntax::Json;
        parse_error.fault(&column.name, self.written(block), self.bytes.clone(), is_in_table)
    }

    #[inline]
    pub(crate) fn read_plain<T>(
        &self,
        block: &str,
        ty: &ValueType,
        take: impl FnOnce(ValueRef<'_>) -> T,
    ) -> Result<T, ValueError> {
        let written = self.written(block);
        if self.syntax == CellSyntax::Json && !(written.starts_with('"') && is_free_text(ty)) {
            return Ok(take((&value_from_json(written, ty)?).into()));
        }
        read_text(&self.text(block).ok_or_else(|| ValueError::expected("valid Unicode"))?, ty, take)
    }

    /// For a cell that is kept as JSON, a warning if that rounds one of its numbers.
    pub(crate) fn rounding(&self, block: &str, column: &Column) -> Option<Fault> {
        let json =
            if self.syntax == CellSyntax::Json { self.written(block).into() } else { self.text(block)? };
        let number = quoted(&json[first_rounded_number(&json)?]);
        let message = format!("{} holds numbers with more digits than JSON keeps", quoted(&column.name));
        let warning = Fault::of(Diagnostic::warning(codes::ROUNDED_NUMBER, message), self.bytes.clone());
        Some(
            warning.label(format!("{number} is rounded to a double")).help(
                "to keep every digit, write the number as text, or give it a Decimal property of its own",
            ),
        )
    }

    /// Reads a cell that is not null, where the schema has no type for it.
    pub(crate) fn read_undeclared(&self, block: &str, column: &Column) -> Result<DbValue, Fault> {
        let value = if self.syntax == CellSyntax::Json {
            let json = check_json_nesting(self.written(block)).and_then(|()| {
                serde_json::from_str::<Value>(self.written(block))
                    .map_err(|_| ValueError::expected("JSON with finite numbers and valid Unicode"))
            });
            natural_value(&json.map_err(|error| self.fault(block, column, ParseError::Invalid(error)))?)
        } else {
            let text = ValueType::of(ScalarType::String);
            self.read(block, column, column.header_type.as_ref().unwrap_or(&text), owned)?
        };
        Ok(value.into_undeclared())
    }
}

/// Unlike `ValueRef::to_value` itself, this can be passed where a function must accept any lifetime.
fn owned(value: ValueRef<'_>) -> DbValue {
    value.to_value()
}

#[inline]
fn is_free_text(ty: &ValueType) -> bool {
    !ty.is_list() && matches!(ty.scalar(), ScalarType::String | ScalarType::Id | ScalarType::Custom(_))
}

/// Text keeps its spaces. Any other type ignores the spaces around a value, and reads a blank cell as null.
#[inline]
pub(crate) fn read_text<T>(
    text: &str,
    ty: &ValueType,
    take: impl FnOnce(ValueRef<'_>) -> T,
) -> Result<T, ValueError> {
    if is_free_text(ty) {
        return Ok(take(ValueRef::Text(text)));
    }
    let trimmed = text.trim_ascii();
    Ok(match ty.scalar() {
        _ if ty.is_list() => take((&parse_text(text, ty)?).into()),
        _ if trimmed.is_empty() => take(ValueRef::Null),
        ScalarType::Int => take(ValueRef::Int(IntKind::Int, parse_int(trimmed)?)),
        _ => take((&parse_text(trimmed, ty)?).into()),
    })
}
