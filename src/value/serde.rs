//! The scalar types in serde, in the forms in which results print them.

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::{Date, DateTime, DbF64, Decimal, Json, Point, Timestamp};

macro_rules! as_text {
    ($($scalar:ty),*) => {$(
        impl Serialize for $scalar {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_str(self)
            }
        }

        impl<'de> Deserialize<'de> for $scalar {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                String::deserialize(deserializer)?.parse().map_err(de::Error::custom)
            }
        }
    )*};
}

as_text!(Date, DateTime, Timestamp, Decimal);

macro_rules! as_plain {
    ($($scalar:ty as $plain:ty: $unwrap:expr, $wrap:expr;)*) => {$(
        impl Serialize for $scalar {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                $unwrap(self).serialize(serializer)
            }
        }

        impl<'de> Deserialize<'de> for $scalar {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                <$plain>::deserialize(deserializer).map($wrap)
            }
        }
    )*};
}

as_plain! {
    Json as serde_json::Value: Json::value, Json::from;
    Point as Coordinates: |point: &Point| Coordinates { x: point.x().into(), y: point.y().into() }, |Coordinates { x, y }| Point::new(x.0, y.0);
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Coordinates {
    x: DbF64,
    y: DbF64,
}

/// JSON has no number for an infinity or a NaN, so those are text: `inf`, `NaN`, and both with a minus.
impl Serialize for DbF64 {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if self.0.is_finite() || !serializer.is_human_readable() {
            return serializer.serialize_f64(self.0);
        }
        serializer.collect_str(&format_args!(
            "{}{}",
            if self.0.is_sign_negative() { "-" } else { "" },
            self.0.abs()
        ))
    }
}

impl<'de> Deserialize<'de> for DbF64 {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        #[serde(untagged, expecting = "expected a number")]
        enum Written {
            Number(f64),
            Text(String),
        }
        if !deserializer.is_human_readable() {
            return f64::deserialize(deserializer).map(Self);
        }
        match Written::deserialize(deserializer)? {
            Written::Number(float) => Ok(Self(float)),
            Written::Text(text) => text
                .parse()
                .ok()
                .filter(|float: &f64| !float.is_finite())
                .map(Self)
                .ok_or_else(|| de::Error::custom("expected a number")),
        }
    }
}
