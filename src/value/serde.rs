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
    DbF64 as f64: |float: &DbF64| float.to_f64(), DbF64::from;
    Json as serde_json::Value: Json::value, Json::from;
    Point as Coordinates: |point: &Point| Coordinates { x: point.x(), y: point.y() }, |Coordinates { x, y }| Point::new(x, y);
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Coordinates {
    x: f64,
    y: f64,
}
