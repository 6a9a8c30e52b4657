//! What differs between the engines. In a template, `{0}` to `{9}` stand for the operands.

use super::Ty;

#[expect(clippy::struct_excessive_bools, reason = "it is a table of independent facts")]
pub(crate) struct Dialect {
    pub(crate) name: &'static str,
    /// Comments that open a printed statement.
    pub(super) preamble: &'static str,
    quote: char,
    /// Before a bound value's number.
    pub(crate) placeholder: &'static str,
    /// For Int, Float, Decimal, Boolean, text, Date, `DateTime`, Timestamp, Point and JSON.
    types: [&'static str; 10],
    array_type: &'static str,
    /// A subquery may read the row around it, at any depth, and may recurse.
    pub(super) has_lateral: bool,
    /// JSON is a type to compute on, and also holds the lists of lists. Otherwise it is text.
    pub(crate) has_json: bool,
    /// Decimals have any width. Otherwise each has a precision, of 38 digits at most.
    pub(super) has_wide_decimals: bool,
    /// Values of any type may be bound. Otherwise each is bound as text, and a list or a Point as JSON.
    pub(super) binds_any_type: bool,
    pub(super) follows_mapping: bool,
    /// The type and the greatest value of a limit or an offset.
    pub(super) page: (&'static str, i64),
    pub(super) by_code_point: &'static str,
    pub(super) has_substring: &'static str,
    pub(super) has_prefix: &'static str,
    pub(super) has_suffix: &'static str,
    pub(super) regex: &'static str,
    /// In a pattern: a character by its eight hex digits, and the end of the text.
    pub(super) regex_escapes: [&'static str; 2],
    /// A Timestamp as a `DateTime`.
    pub(super) in_utc: &'static str,
    pub(super) coordinate: &'static str,
    /// Whether `{0}` equals an item of the list `{1}`.
    pub(super) equals_any: &'static str,
    /// Whether `{2}` holds for some item `{1}` of the list `{0}`, in three values.
    pub(super) any_item: &'static str,
    /// Whether `{4}` holds for each pair of items `{2}` and `{3}` of the lists `{0}` and `{1}`.
    pub(super) all_pairs: &'static str,
    pub(super) list_of: &'static str,
    pub(super) empty_list: &'static str,
    /// The list of `{0}` in the order of `{1}`, with the aggregate's filter `{2}`.
    pub(super) collect: &'static str,
    /// `+`, `-`, `*` and `%` on Ints, with null on overflow.
    pub(super) int_operators: [&'static str; 4],
    pub(super) float_remainder: Option<&'static str>,
    /// Null for an infinity. PostgreSQL fails before it makes one.
    pub(super) finite: &'static str,
}

pub(crate) static POSTGRES: Dialect = Dialect {
    name: "PostgreSQL",
    preamble: "",
    quote: '"',
    placeholder: "$",
    types: [
        "BIGINT",
        "DOUBLE PRECISION",
        "NUMERIC",
        "BOOLEAN",
        "TEXT",
        "DATE",
        "TIMESTAMP",
        "TIMESTAMPTZ",
        "JSONB",
        "JSONB",
    ],
    array_type: "{0}[]",
    has_lateral: true,
    has_json: true,
    has_wide_decimals: true,
    binds_any_type: true,
    follows_mapping: true,
    page: ("BIGINT", i64::MAX),
    by_code_point: "{0} COLLATE \"C\"",
    has_substring: "strpos({0}, {1}) > 0",
    has_prefix: "starts_with({0}, {1})",
    has_suffix: "starts_with(reverse({0}), reverse({1}))",
    regex: "{0} ~ {1}",
    regex_escapes: [r"\U{0}", r"\Z"],
    in_utc: "timezone('UTC', {0})",
    coordinate: "CAST({0} -> '{1}' AS DOUBLE PRECISION)",
    equals_any: "{0} = ANY ({1})",
    any_item: "CASE WHEN {0} IS NOT NULL THEN TRUE = ANY (SELECT {2} FROM unnest({0}) AS {1}) END",
    all_pairs: "TRUE = ALL (SELECT {4} FROM unnest({0}, {1}) AS pair({2}, {3}))",
    list_of: "ARRAY[{0}]",
    empty_list: "'{}'",
    collect: "array_agg({0} ORDER BY {1}){2}",
    int_operators: [
        "CAST(nullif(nullif(least(greatest(CAST({0} AS NUMERIC) + {1}, -9223372036854775809), 9223372036854775808), -9223372036854775809), 9223372036854775808) AS BIGINT)",
        "CAST(nullif(nullif(least(greatest(CAST({0} AS NUMERIC) - {1}, -9223372036854775809), 9223372036854775808), -9223372036854775809), 9223372036854775808) AS BIGINT)",
        "CAST(nullif(nullif(least(greatest(CAST({0} AS NUMERIC) * {1}, -9223372036854775809), 9223372036854775808), -9223372036854775809), 9223372036854775808) AS BIGINT)",
        "mod({0}, nullif({1}, 0))",
    ],
    float_remainder: None,
    finite: "({0})",
};

pub(crate) static SPARK: Dialect = Dialect {
    name: "Spark",
    preamble: "-- Needs spark.sql.session.timeZone=UTC and spark.sql.ansi.enabled=true.\n",
    quote: '`',
    placeholder: ":p",
    types: [
        "BIGINT",
        "DOUBLE",
        "DECIMAL(38, 0)",
        "BOOLEAN",
        "STRING",
        "DATE",
        "TIMESTAMP_NTZ",
        "TIMESTAMP",
        "STRUCT<x: DOUBLE, y: DOUBLE>",
        "STRING",
    ],
    array_type: "ARRAY<{0}>",
    has_lateral: false,
    has_json: false,
    has_wide_decimals: false,
    binds_any_type: false,
    follows_mapping: false,
    // The sum of the two must fit too.
    page: ("INT", (1 << 30) - 1),
    by_code_point: "{0}",
    has_substring: "contains({0}, {1})",
    has_prefix: "startswith({0}, {1})",
    has_suffix: "endswith({0}, {1})",
    regex: "{0} RLIKE {1}",
    regex_escapes: [r"\x{{0}}", r"\z"],
    in_utc: "CAST({0} AS TIMESTAMP_NTZ)",
    coordinate: "{0}.{1}",
    equals_any: "exists({1}, _item -> {0} = _item)",
    any_item: "exists({0}, {1} -> {2})",
    all_pairs: "forall(zip_with({0}, {1}, ({2}, {3}) -> {4}), _holds -> _holds)",
    list_of: "array({0})",
    empty_list: "array()",
    collect: "transform(sort_array(collect_list(struct({1}, {0} AS item)){2}), _member -> _member.item)",
    int_operators: [
        "try_add({0}, {1})",
        "try_subtract({0}, {1})",
        "try_multiply({0}, {1})",
        "try_mod({0}, {1})",
    ],
    float_remainder: Some("try_mod({0}, {1})"),
    finite: "nullif(nullif({0}, double('inf')), double('-inf'))",
};

impl Dialect {
    pub(crate) fn quoted(&self, name: &str) -> String {
        let quote = self.quote;
        format!("{quote}{}{quote}", name.replace(quote, &format!("{quote}{quote}")))
    }

    pub(crate) fn type_name(&self, ty: &Ty) -> String {
        let [int, float, decimal, boolean, text, date, date_time, timestamp, point, json] = self.types;
        match ty {
            Ty::Int => int,
            Ty::Float => float,
            Ty::Decimal => decimal,
            Ty::Boolean => boolean,
            Ty::Text | Ty::Identity | Ty::Null | Ty::Open => text,
            Ty::Date => date,
            Ty::DateTime => date_time,
            Ty::Timestamp => timestamp,
            Ty::Point => point,
            Ty::Json => json,
            Ty::List(_) if self.is_json_list(ty) => json,
            Ty::List(item) => return self.array_of(&self.type_name(item)),
        }
        .to_owned()
    }

    pub(super) fn array_of(&self, item: &str) -> String {
        fill(self.array_type, &[&item])
    }

    /// PostgreSQL's arrays of arrays cannot be ragged.
    pub(crate) fn is_json_list(&self, ty: &Ty) -> bool {
        self.has_json && ty.item().is_some_and(|item| item.item().is_some())
    }
}

pub(super) fn fill(template: &str, operands: &[&dyn std::fmt::Display]) -> String {
    let (mut text, mut rest) = (String::new(), template);
    while let Some((before, after)) = rest.split_once('{') {
        text.push_str(before);
        if let [digit @ b'0'..=b'9', b'}', ..] = after.as_bytes() {
            text.push_str(&operands[usize::from(digit - b'0')].to_string());
            rest = &after[2..];
        } else {
            text.push('{');
            rest = after;
        }
    }
    text + rest
}
