//! Four values of each type, which the random graphs hold beside their small Ints.
//!
//! Those of a type with an order ascend, and lie where a double or a text would confuse them.

pub(super) struct Ladder {
    pub(super) ty: &'static str,
    /// As JSON, for the levels 1 to 4.
    values: [&'static str; 4],
    pub(super) has_order: bool,
}

const fn ordered(ty: &'static str, values: [&'static str; 4]) -> Ladder {
    Ladder { ty, values, has_order: true }
}

const fn unordered(ty: &'static str, values: [&'static str; 4]) -> Ladder {
    Ladder { ty, values, has_order: false }
}

pub(super) const ENUM: &str = "enum Grade { A B C D }";

pub(super) const LADDERS: [Ladder; 14] = [
    ordered("Int", ["-9223372036854775808", "9007199254740992", "9007199254740993", "9223372036854775807"]),
    ordered("Float", ["-1e300", "0.3", "0.30000000000000004", "1e19"]),
    ordered("Decimal", ["-0.1", "1.000000000000000001", "1.000000000000000002", "100000000000000000000.5"]),
    ordered("String", [r#""""#, r#""10""#, r#""9""#, r#""é""#]),
    ordered("ID", [r#""007""#, r#""10""#, r#""7""#, r#""a""#]),
    ordered("Grade", [r#""A""#, r#""B""#, r#""C""#, r#""D""#]),
    ordered("Boolean", ["false", "false", "true", "true"]),
    ordered("Date", [r#""0001-01-01""#, r#""1969-12-31""#, r#""1970-01-01""#, r#""9999-12-31""#]),
    ordered(
        "DateTime",
        [
            r#""1969-12-31T23:59:59.999999""#,
            r#""1970-01-01T00:00:00""#,
            r#""1970-01-01T00:00:00.000001""#,
            r#""2024-02-29T12:00:00""#,
        ],
    ),
    ordered(
        "Timestamp",
        [
            r#""2024-03-01T10:00:00+02:00""#,
            r#""2024-03-01T09:00:00Z""#,
            r#""2024-03-01T09:00:00.5Z""#,
            r#""2024-03-01T09:00:01Z""#,
        ],
    ),
    unordered("Point", [r#"{"x":0,"y":1}"#, r#"{"x":1,"y":0}"#, r#"{"x":0.5,"y":1}"#, r#"{"x":-1,"y":-1}"#]),
    unordered("JSON", ["1", r#""1""#, r#"{"k":[1]}"#, r#"{"k":[2]}"#]),
    unordered("[Decimal]", ["[]", "[1.000000000000000001]", "[1.000000000000000002]", "[1,2]"]),
    unordered("[String]", ["[]", r#"[""]"#, r#"["a","b"]"#, r#"["ab"]"#]),
];

impl Ladder {
    /// The name of its property, on nodes and on edges.
    pub(super) fn property(&self) -> String {
        format!("as_{}", self.ty.replace('[', "list_of_").replace(']', ""))
    }

    pub(super) fn value(&self, level: i64) -> &'static str {
        self.values[level as usize - 1]
    }

    /// The lowest level that has the same value.
    pub(super) fn rank(&self, level: i64) -> i64 {
        (1..level).find(|&lower| self.value(lower) == self.value(level)).unwrap_or(level)
    }
}
