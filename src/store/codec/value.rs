//! Any `DbValue` as a tag and its content.

use crate::store::bytes::{Decoded, Decoder, Encoder, Malformed, ensure};
use crate::value::{Date, DateTime, DbF64, DbValue, Decimal, Point, Timestamp};

/// Lists nest no deeper, so that decoding cannot overflow the stack. Every write has a lower limit.
const MAX_DEPTH: usize = 128;

impl Encoder {
    pub(in crate::store) fn value(&mut self, value: &DbValue) {
        match value {
            DbValue::Null => self.byte(0),
            DbValue::Bytes(bytes) => self.tag(1).bytes(bytes),
            DbValue::I64(int) => self.tag(2).int(*int),
            DbValue::U64(uint) => self.tag(3).uint(*uint),
            DbValue::F64(float) => self.tag(4).float(float.0),
            DbValue::String(text) => self.tag(5).text(text),
            DbValue::VecI64(ints) => self.tag(6).list(ints.iter().copied(), Self::int),
            DbValue::VecU64(uints) => self.tag(7).list(uints.iter().copied(), Self::uint),
            DbValue::VecF64(floats) => self.tag(8).list(floats, |out, float| out.float(float.0)),
            DbValue::VecString(texts) => self.tag(9).list(texts, |out, text| out.text(text)),
            DbValue::Bool(flag) => self.tag(10).byte((*flag).into()),
            DbValue::Date(date) => self.tag(11).int(date.0.into()),
            DbValue::DateTime(time) => self.tag(12).int(time.0),
            DbValue::Timestamp(instant) => self.tag(13).int(instant.0),
            DbValue::Decimal(decimal) => match decimal.as_scaled() {
                Some((units, scale)) => self.tag(14).tag(scale).int(units),
                None => self.tag(15).text(&decimal.to_string()),
            },
            DbValue::Point(point) => {
                self.tag(16).float(point.x());
                self.float(point.y());
            }
            DbValue::List(items) => self.tag(17).list(items, Self::value),
            DbValue::Json(json) => self.tag(18).text(&json.value().to_string()),
            DbValue::Object(_) => self.tag(18).text(&value.to_string()),
        }
    }

    fn tag(&mut self, tag: u8) -> &mut Self {
        self.byte(tag);
        self
    }

    pub(super) fn float(&mut self, float: f64) {
        self.word(float.to_bits());
    }
}

impl Decoder<'_> {
    pub(in crate::store) fn value(&mut self) -> Decoded<DbValue> {
        self.nested_value(0)
    }

    fn nested_value(&mut self, depth: usize) -> Decoded<DbValue> {
        ensure(depth <= MAX_DEPTH, "has a list that nests too deeply")?;
        let value = match self.byte()? {
            0 => Some(DbValue::Null),
            1 => Some(self.bytes()?.to_vec().into()),
            2 => Some(self.int()?.into()),
            3 => Some(DbValue::U64(self.uint()?)),
            4 => Some(self.float()?.into()),
            5 => Some(self.text()?.into()),
            6 => Some(DbValue::VecI64(self.list(Self::int)?)),
            7 => Some(DbValue::VecU64(self.list(Self::uint)?)),
            8 => Some(DbValue::VecF64(self.list(|input| input.float().map(DbF64))?)),
            9 => Some(DbValue::VecString(self.list(|input| input.text().map(String::from))?)),
            10 => Some((self.byte()? != 0).into()),
            11 => self.int()?.try_into().ok().and_then(Date::from_unix_days).map(DbValue::Date),
            12 => DateTime::from_unix_micros(self.int()?).map(DbValue::DateTime),
            13 => Timestamp::from_unix_micros(self.int()?).map(DbValue::Timestamp),
            14 => {
                let scale = self.byte()?;
                Some(Decimal::from_scaled(self.int()?.into(), scale).into())
            }
            15 => self.text()?.parse().ok().map(DbValue::Decimal),
            16 => Some(Point::new(self.float()?, self.float()?).into()),
            17 => Some(DbValue::List(self.list(|input| input.nested_value(depth + 1))?)),
            18 => serde_json::from_str::<serde_json::Value>(self.text()?).ok().map(DbValue::from),
            _ => None,
        };
        value.ok_or(Malformed("has an impossible value"))
    }

    pub(super) fn float(&mut self) -> Decoded<f64> {
        self.word().map(f64::from_bits)
    }
}
