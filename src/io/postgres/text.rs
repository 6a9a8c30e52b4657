//! Values in the text form that PostgreSQL reads, both as bound values and in `COPY`.

use bytes::BytesMut;
use postgres::types::{Format, IsNull, ToSql, Type, to_sql_checked};

use crate::emit::sql::{POSTGRES, Ty};
use crate::value::DbValue;

/// `None` is null.
#[derive(Debug)]
pub(super) struct TextValue(pub(super) Option<String>);

impl TextValue {
    pub(super) fn of(value: &DbValue, ty: &Ty) -> Self {
        Self((!value.is_null()).then(|| match (ty, value.items()) {
            _ if matches!(ty, Ty::Json | Ty::Point) || POSTGRES.is_json_list(ty) => json(value),
            (Ty::List(item), Some(items)) => {
                let quoted = |text: String| format!("\"{}\"", text.replace('\\', r"\\").replace('"', "\\\""));
                let items =
                    items.iter().map(|own| Self::of(own, item).0.map_or_else(|| "NULL".to_owned(), quoted));
                format!("{{{}}}", items.collect::<Vec<_>>().join(","))
            }
            _ if ty.is_time() => time(value),
            _ => value.to_string(),
        }))
    }
}

/// As PostgreSQL prints it in JSON: without zeros at the end of a fraction, and with 1 BC for the year 0.
fn time(value: &DbValue) -> String {
    let printed = value.to_string();
    let (local, zone) = printed.strip_suffix('Z').map_or((&*printed, ""), |local| (local, "+00:00"));
    let local = if local.contains('.') { local.trim_end_matches('0') } else { local };
    local.strip_prefix("0000").map_or_else(|| format!("{local}{zone}"), |rest| format!("0001{rest}{zone} BC"))
}

/// What `to_jsonb` makes of the value, so that the two compare.
fn json(value: &DbValue) -> String {
    match (value, value.items()) {
        (_, Some(items)) => format!("[{}]", items.iter().map(json).collect::<Vec<_>>().join(",")),
        (DbValue::Decimal(decimal), _) => decimal.to_string(),
        (DbValue::Date(_) | DbValue::DateTime(_) | DbValue::Timestamp(_), _) => {
            format!("\"{}\"", time(value))
        }
        _ => value.to_json().to_string(),
    }
}

pub(super) fn has_nul(value: &DbValue) -> bool {
    match value {
        DbValue::String(text) => text.contains('\0'),
        DbValue::Json(json) => json.value().to_string().replace(r"\\", "").contains(r"\u0000"),
        _ => value.items().is_some_and(|items| items.iter().any(has_nul)),
    }
}

impl ToSql for TextValue {
    fn to_sql(
        &self,
        _: &Type,
        out: &mut BytesMut,
    ) -> Result<IsNull, Box<dyn std::error::Error + Send + Sync>> {
        let Some(text) = &self.0 else { return Ok(IsNull::Yes) };
        out.extend_from_slice(text.as_bytes());
        Ok(IsNull::No)
    }

    fn accepts(_: &Type) -> bool {
        true
    }

    fn encode_format(&self, _: &Type) -> Format {
        Format::Text
    }

    to_sql_checked!();
}
