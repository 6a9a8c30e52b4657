//! Reads `~values`: key-values that carry their types, where plain JSON would lose them.

use std::collections::HashSet;

use super::types::TypeInfo;
use crate::diagnostic::codes;
use crate::import::findings::Fault;
use crate::import::readers::record::{Cell, CellSyntax};
use crate::store::NewElements;
use crate::text_file::json_error_offset;
use crate::value::{DbValue, MAX_NESTING, check_json_nesting, coerce};

#[derive(serde::Deserialize)]
#[serde(deny_unknown_fields)]
struct Pair {
    key: DbValue,
    value: DbValue,
}

/// Adds them to the row that is being read, after its other values.
pub(super) fn put_tagged(
    cell: &Cell,
    text: &str,
    ty: &TypeInfo<'_>,
    elements: &mut NewElements,
) -> Result<(), Fault> {
    let bad =
        |cause: String| Fault::new(codes::BAD_VALUE, cell.bytes.clone(), format!("bad `~values`: {cause}"));
    let json = if cell.syntax == CellSyntax::Json {
        cell.written(text).into()
    } else {
        cell.text(text).unwrap_or_default()
    };
    let pairs: Vec<Pair> = serde_json::from_str(&json).map_err(|error| {
        // The parser gives up at the bracket that passes its own limit, which is higher than ours.
        let is_at_bracket = json[json_error_offset(&json, &error)..].starts_with(['[', '{']);
        let is_too_deep = error.is_syntax() && is_at_bracket && check_json_nesting(&json).is_err();
        bad(if is_too_deep {
            format!("it nests more than {MAX_NESTING} levels deep")
        } else {
            error.to_string()
        })
        .help(r#"write a list such as [{"key": {"String": "age"}, "value": {"U64": 7}}]"#)
    })?;
    let row = elements.len;
    let earlier = elements.pairs.iter().rev().take_while(|pair| pair.0 == row);
    let mut seen: HashSet<DbValue> = earlier.map(|pair| pair.1.clone()).collect();
    for Pair { key, value } in pairs.into_iter().filter(|pair| !pair.value.is_null()) {
        if key.is_null() || !key.nests_within(MAX_NESTING) || !value.nests_within(MAX_NESTING) {
            return Err(bad(format!(
                "a key is null, or something nests more than {MAX_NESTING} levels deep"
            )));
        }
        let key = key.into_undeclared();
        let declared =
            ty.properties.iter().position(|it| matches!(&key, DbValue::String(name) if *name == it.name));
        if !seen.insert(key.clone()) || declared.is_some_and(|at| elements.columns[at].len() > row) {
            return Err(bad(format!("the key {} is given twice", key.quoted())));
        }
        if let Some(at) = declared {
            let value =
                coerce(&value, &ty.properties[at].ty).map_err(|error| bad(format!("`{key}`: {error}")))?;
            elements.columns[at].put(row, (&value).into());
        } else {
            elements.pairs.push((row, key, value.into_undeclared()));
        }
    }
    Ok(())
}
