//! Edge values of every type, and how any two compare, worked out with no help from the engine.

use std::cmp::Ordering;

use bigdecimal::BigDecimal;
use graphfold::{DbValue, Point};
use serde_json::{Value, json};

/// What a value is, whatever its type.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Meaning {
    Flag(bool),
    Number(BigDecimal),
    /// Microseconds since 1970.
    Time(i128),
    Text(String),
    /// It has no order, and equals those of the same name.
    Other(&'static str),
}

pub(super) struct Sample {
    pub(super) value: DbValue,
    /// As an import reads it.
    pub(super) json: String,
    pub(super) meaning: Meaning,
}

pub(super) struct Type {
    pub(super) name: &'static str,
    pub(super) samples: Vec<Sample>,
}

impl Meaning {
    /// `None` for unlike kinds, and for values that have no order.
    pub(super) fn order(&self, other: &Self) -> Option<Ordering> {
        match (self, other) {
            (Self::Flag(own), Self::Flag(other)) => Some(own.cmp(other)),
            (Self::Number(own), Self::Number(other)) => Some(own.cmp(other)),
            (Self::Time(own), Self::Time(other)) => Some(own.cmp(other)),
            (Self::Text(own), Self::Text(other)) => Some(own.cmp(other)),
            _ => None,
        }
    }

    pub(super) fn passes(&self, op: &str, other: &Self) -> bool {
        match op {
            "==" => self == other,
            "!=" => self != other,
            "<" => self.order(other).is_some_and(Ordering::is_lt),
            "<=" => self.order(other).is_some_and(Ordering::is_le),
            ">" => self.order(other).is_some_and(Ordering::is_gt),
            _ => self.order(other).is_some_and(Ordering::is_ge),
        }
    }
}

impl Type {
    /// The name of the vertex type that holds its samples.
    pub(super) fn holder(&self) -> String {
        format!("Of{}", self.name.replace('[', "List").replace(']', ""))
    }

    pub(super) fn has_order(&self) -> bool {
        self.compares_with(self)
    }

    pub(super) fn compares_with(&self, other: &Self) -> bool {
        self.name != "JSON"
            && other.name != "JSON"
            && self.samples[0].meaning.order(&other.samples[0].meaning).is_some()
    }
}

const DAY: i128 = 86_400_000_000;

fn number(digits: &str) -> Meaning {
    Meaning::Number(digits.parse().unwrap())
}

fn sample(value: impl Into<DbValue>, meaning: Meaning) -> Sample {
    let value = value.into();
    Sample { json: value.to_json().to_string(), value, meaning }
}

fn texts(name: &'static str, texts: &[&str]) -> Type {
    Type { name, samples: texts.iter().map(|&text| sample(text, Meaning::Text(text.to_owned()))).collect() }
}

fn times<T: std::str::FromStr<Err: std::fmt::Debug> + Into<DbValue>>(
    name: &'static str,
    times: &[(&str, i128)],
) -> Type {
    let sample = |&(text, micros): &(&str, i128)| sample(text.parse::<T>().unwrap(), Meaning::Time(micros));
    Type { name, samples: times.iter().map(sample).collect() }
}

fn numbers() -> [Type; 3] {
    let ints = [i64::MIN, -1, 0, 1, 1 << 53, (1 << 53) + 1, 1 << 60, i64::MAX];
    // A Float means the decimal that it prints as, or the integer of 64 bits that it is.
    let floats = [
        (-1e300, "-1e300"),
        (-9_223_372_036_854_775_808.0, "-9223372036854775808"),
        (-0.0, "0"),
        (0.0, "0"),
        (5e-324, "5e-324"),
        (0.1, "0.1"),
        (1.0, "1"),
        (9_007_199_254_740_992.0, "9007199254740992"),
        (1_152_921_504_606_846_976.0, "1152921504606846976"),
        (9_223_372_036_854_775_808.0, "9223372036854775808"),
        (1e23, "1e23"),
    ];
    let decimals = "-1e400 -1 0 1e-400 0.1 0.10000000000000000001 1 1.000000000000000001 9007199254740993 \
        1152921504606846976 1152921504606847000 9223372036854775807.5 9223372036854775808 1e23 1e400";
    let decimal = |digits: &str| sample(digits.parse::<graphfold::Decimal>().unwrap(), number(digits));
    [
        Type { name: "Int", samples: ints.map(|int| sample(int, number(&int.to_string()))).into() },
        Type { name: "Float", samples: floats.map(|(float, digits)| sample(float, number(digits))).into() },
        Type { name: "Decimal", samples: decimals.split_whitespace().map(decimal).collect() },
    ]
}

fn unordered() -> [Type; 3] {
    let points = [((0.0, 1.0), "up"), ((-0.0, 1.0), "up"), ((1.0, 0.0), "right")];
    let jsons: [(Value, Meaning); 9] = [
        (json!({"k": 1}), Meaning::Other("k")),
        (json!({"k": 1.0}), Meaning::Other("k")),
        (json!({"k": "1"}), Meaning::Other("text k")),
        (json!([1, 2]), Meaning::Other("pair")),
        (json!([1.0, 2.0]), Meaning::Other("pair")),
        (json!(1), number("1")),
        (json!(1.0), number("1")),
        (json!("a"), Meaning::Text("a".to_owned())),
        (json!(true), Meaning::Flag(true)),
    ];
    let lists = [(vec![], "empty"), (vec![1, 2], "pair"), (vec![2, 1], "reversed")];
    let list = |ints: Vec<i64>| DbValue::List(ints.into_iter().map(DbValue::from).collect());
    [
        Type {
            name: "Point",
            samples: points.map(|((x, y), name)| sample(Point::new(x, y), Meaning::Other(name))).into(),
        },
        Type { name: "JSON", samples: jsons.map(|(json, meaning)| sample(json, meaning)).into() },
        Type {
            name: "[Int]",
            samples: lists.map(|(ints, name)| sample(list(ints), Meaning::Other(name))).into(),
        },
    ]
}

pub(super) fn types() -> Vec<Type> {
    let others = [
        Type { name: "Boolean", samples: [false, true].map(|flag| sample(flag, Meaning::Flag(flag))).into() },
        texts("String", &["", "\0", "1", "10", "9", "B", "a", "a\0", "ab", "é", "\u{10FFFF}"]),
        texts("ID", &["007", "1", "7", "a"]),
        texts("Letter", &["B", "a"]),
        times::<graphfold::Date>(
            "Date",
            &[
                ("0000-01-01", -719_528 * DAY),
                ("1969-12-31", -DAY),
                ("1970-01-01", 0),
                ("1970-01-02", DAY),
                ("9999-12-31", 2_932_896 * DAY),
            ],
        ),
        times::<graphfold::DateTime>(
            "DateTime",
            &[
                ("1969-12-31T23:59:59.999999", -1),
                ("1970-01-01T00:00:00", 0),
                ("1970-01-01T00:00:01", 1_000_000),
                ("1970-01-02T00:00:00", DAY),
            ],
        ),
        times::<graphfold::Timestamp>(
            "Timestamp",
            &[
                ("1970-01-01T08:00:00+08:00", 0),
                ("1970-01-01T00:00:00.000001Z", 1),
                ("1970-01-01T00:00:01Z", 1_000_000),
                ("1970-01-01T00:00:01.5Z", 1_500_000),
                ("1970-01-01T23:00:00-01:00", DAY),
            ],
        ),
    ];
    numbers().into_iter().chain(others).chain(unordered()).collect()
}
