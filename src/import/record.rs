//! What every form of file is read into: records of cells, each in a column that has a role.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use serde_json::Value;

use super::findings::{Fault, quoted};
use super::local::{Misfit, Spelling, without_zero_fraction};
use crate::diagnostic::codes;
use crate::value::{
    DbValue, IntKind, ScalarType, ValueError, ValueRef, ValueType, check_json_nesting, natural_value,
    parse_int, parse_text, value_from_json,
};

/// A column of a table, or a member's name in JSON.
#[derive(Clone)]
pub(super) struct Column {
    /// The property's name. Empty if the column holds none.
    pub(super) name: String,
    pub(super) role: Role,
    /// What goes before the ids of a Neo4j id space, such as `Person/`.
    pub(super) prefix: String,
    /// The header's type, which counts only where the schema has none.
    pub(super) written_type: Option<ValueType>,
    /// Only a table's values may have local spellings.
    pub(super) spelling: Option<Arc<Spelling>>,
    /// A number such as `1.234` may have a thousands separator here.
    pub(super) distrusts_plain: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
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
    /// Key-values in the tagged form.
    Tagged,
    Ignored,
    /// It has no name, and so must be empty.
    Blank,
}

impl Column {
    pub(super) fn new(name: &str, role: Role) -> Self {
        Self {
            name: name.to_owned(),
            role,
            prefix: String::new(),
            written_type: None,
            spelling: None,
            distrusts_plain: false,
        }
    }

    /// A property, or one of the names that start with `~`. `bytes` is where the name is written.
    pub(super) fn named(name: &str, bytes: &Range<usize>) -> Result<Self, Fault> {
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
pub(super) struct Cell {
    pub(super) column: usize,
    pub(super) form: Form,
    /// With any quotes.
    pub(super) bytes: Range<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Form {
    Bare,
    Quoted,
    /// Quoted, with doubled quotes inside.
    Escaped,
    Json,
}

impl Cell {
    #[inline]
    pub(super) fn written<'a>(&self, block: &'a str) -> &'a str {
        &block[self.bytes.clone()]
    }

    #[inline]
    pub(super) fn is_null(&self, block: &str) -> bool {
        self.bytes.is_empty() || (self.form == Form::Json && self.written(block) == "null")
    }

    /// The text of a table's cell or of a JSON string, or the digits of a JSON integer.
    #[inline]
    pub(super) fn text<'a>(&self, block: &'a str) -> Option<Cow<'a, str>> {
        let written = self.written(block);
        let inside = || &written[1..written.len() - 1];
        match self.form {
            Form::Bare => Some(written.into()),
            Form::Escaped => Some(inside().replace("\"\"", "\"").into()),
            Form::Json if !written.starts_with('"') => {
                written.bytes().all(|byte| byte == b'-' || byte.is_ascii_digit()).then(|| written.into())
            }
            Form::Json if written.contains('\\') => {
                serde_json::from_str::<String>(written).ok().map(Cow::Owned)
            }
            Form::Quoted | Form::Json => Some(inside().into()),
        }
    }

    /// The name in an id's cell, with the prefix of its id space.
    #[inline]
    pub(super) fn node_name<'t>(&self, block: &'t str, column: &Column) -> Result<Cow<'t, str>, Fault> {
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
    pub(super) fn read<T>(
        &self,
        block: &str,
        column: &Column,
        ty: &ValueType,
        mut take: impl FnMut(ValueRef<'_>) -> T,
    ) -> Result<T, Fault> {
        if !(column.distrusts_plain && ty.scalar().is_number())
            && let Ok(taken) = self.read_plain(block, ty, &mut take)
        {
            return Ok(taken);
        }
        match self.read_local(block, column, ty) {
            Ok(value) => Ok(take((&value).into())),
            Err(misfit) => Err(self.fault(block, column, misfit)),
        }
    }

    #[cold]
    pub(super) fn read_local(&self, block: &str, column: &Column, ty: &ValueType) -> Result<DbValue, Misfit> {
        match column.spelling.as_ref().filter(|_| !ty.is_list()) {
            Some(spelling) => spelling.read(&self.text(block).unwrap_or_default(), ty.scalar(), &column.name),
            None if self.form == Form::Json && *ty.scalar() == ScalarType::Int && !ty.is_list() => {
                parse_int(without_zero_fraction(self.written(block))).map(DbValue::from).map_err(Misfit::Bad)
            }
            None => self.read_plain(block, ty, owned).map_err(Misfit::Bad),
        }
    }

    #[cold]
    fn fault(&self, block: &str, column: &Column, misfit: Misfit) -> Fault {
        misfit.fault(&column.name, self.written(block), self.bytes.clone(), self.form != Form::Json)
    }

    #[inline]
    pub(super) fn read_plain<T>(
        &self,
        block: &str,
        ty: &ValueType,
        take: impl FnOnce(ValueRef<'_>) -> T,
    ) -> Result<T, ValueError> {
        let written = self.written(block);
        if self.form == Form::Json && !(written.starts_with('"') && is_free_text(ty)) {
            return Ok(take((&value_from_json(written, ty)?).into()));
        }
        read_text(&self.text(block).ok_or_else(|| ValueError::expected("valid Unicode"))?, ty, take)
    }

    /// Reads a cell that is not null, where the schema has no type for it.
    pub(super) fn read_undeclared(&self, block: &str, column: &Column) -> Result<DbValue, Fault> {
        let value = if self.form == Form::Json {
            let json = check_json_nesting(self.written(block)).and_then(|()| {
                serde_json::from_str::<Value>(self.written(block))
                    .map_err(|_| ValueError::expected("JSON with finite numbers and valid Unicode"))
            });
            natural_value(&json.map_err(|error| self.fault(block, column, Misfit::Bad(error)))?)
        } else {
            let text = ValueType::of(ScalarType::String);
            self.read(block, column, column.written_type.as_ref().unwrap_or(&text), owned)?
        };
        Ok(value.into_undeclared())
    }
}

/// Unlike the method, this is generic over the lifetime.
fn owned(value: ValueRef<'_>) -> DbValue {
    value.to_value()
}

#[inline]
fn is_free_text(ty: &ValueType) -> bool {
    !ty.is_list() && matches!(ty.scalar(), ScalarType::String | ScalarType::Id | ScalarType::Custom(_))
}

/// Spaces belong to text. Around any other value they mean nothing, and alone they are null.
#[inline]
pub(super) fn read_text<T>(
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
