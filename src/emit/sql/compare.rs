//! Comparisons and text tests, by the native rules: unlike kinds are unequal, and no number is rounded.

use super::dialect::fill;
use super::root::no_number;
use super::value::Value;
use super::{Emitted, Emitter, Refusal, Ty, pattern};
use crate::plan::BinaryOp;
use crate::value::DbValue;

/// Below this, a Float compares with any Int as it does with that Int's nearest Float.
const EXACT_FLOATS: f64 = 9_007_199_254_740_992.0;

impl Emitter<'_> {
    pub(super) fn binary(&mut self, op: BinaryOp, left: Value, right: Value) -> Emitted<Value> {
        match op {
            BinaryOp::Same => self.same(left, right),
            BinaryOp::In => self.is_in(&left, right),
            BinaryOp::Has => self.has(left, &right),
            _ if left.ty == Ty::Null || right.ty == Ty::Null => Ok(Value::null()),
            BinaryOp::Equal => self.compare("=", left, right),
            BinaryOp::NotEqual => self.compare("<>", left, right),
            BinaryOp::Less => self.compare("<", left, right),
            BinaryOp::LessOrEqual => self.compare("<=", left, right),
            BinaryOp::Greater => self.compare(">", left, right),
            BinaryOp::GreaterOrEqual => self.compare(">=", left, right),
            BinaryOp::Intersects => self.intersects(left, right),
            BinaryOp::HasSubstring => self.text_test(self.dialect.has_substring, left, right),
            BinaryOp::HasPrefix => self.text_test(self.dialect.has_prefix, left, right),
            BinaryOp::HasSuffix => self.text_test(self.dialect.has_suffix, left, right),
            BinaryOp::Regex => self.regex(left, &right),
            _ => self.arithmetic(op, left, right),
        }
    }

    /// Gives a constant the other side's type, if it can have it.
    fn align(&mut self, left: Value, right: Value) -> Emitted<(Value, Value)> {
        let right = self.adapt(right, &left.ty)?;
        Ok((self.adapt(left, &right.ty)?, right))
    }

    fn compare(&mut self, op: &str, left: Value, right: Value) -> Emitted<Value> {
        let (left, right) = self.align(left, right)?;
        let is_equality = matches!(op, "=" | "<>");
        let plain = |left: &dyn std::fmt::Display, right: &Value| Value::test(format!("{left} {op} {right}"));
        Ok(match (&left.ty, &right.ty) {
            (Ty::Json, _) | (_, Ty::Json) => self.compare_json(op, &left, &right)?,
            (Ty::List(_), Ty::List(_)) if is_equality => {
                let equal = self.lists_agree(BinaryOp::Equal, &left, &right)?;
                if op == "=" { equal } else { equal.not() }
            }
            (Ty::Identity, Ty::Identity) | (Ty::Point, Ty::Point) if is_equality => plain(&left, &right),
            (Ty::Identity, _) | (_, Ty::Identity) => return Err(no_number()),
            (Ty::List(_) | Ty::Point, _) if !is_equality => Value::null(),
            (Ty::Text, Ty::Text) if !is_equality => plain(&self.by_code_point(&left), &right),
            (own, other) if own == other => plain(&left, &right),
            (own, other) if own.is_time() && other.is_time() => {
                plain(&self.in_utc(&left), &self.in_utc(&right))
            }
            (Ty::Int, Ty::Float) => self.compare_int_to_float(op, &left, &right),
            (Ty::Float, Ty::Int) => self.compare_int_to_float(mirrored(op), &right, &left),
            (own, other) if own.is_number() && other.is_number() => {
                plain(&self.as_decimal(&left)?, &self.as_decimal(&right)?)
            }
            _ if is_equality => Value::flag(op == "<>").unless_null(&[&left, &right]),
            _ => Value::null(),
        })
    }

    fn in_utc(&self, time: &Value) -> Value {
        match time.ty {
            Ty::Timestamp => Value::new(fill(self.dialect.in_utc, &[time]), Ty::DateTime),
            _ => self.cast(time, &Ty::DateTime),
        }
    }

    /// The engines would round the Int, so a tie is settled among Ints.
    fn compare_int_to_float(&self, op: &str, int: &Value, float: &Value) -> Value {
        let (rounded, whole) = (self.cast(int, &Ty::Float), self.cast(float, &Ty::Int));
        if matches!(float.known(), Some(DbValue::F64(known)) if known.to_f64().abs() < EXACT_FLOATS) {
            return Value::test(format!("{rounded} {op} {float}"));
        }
        let past_ints = self.cast(&Value::new("9223372036854775808", Ty::Decimal), &Ty::Float);
        let is_tie = format!("{rounded} = {float} AND {float} < {past_ints} AND {float} >= -{past_ints}");
        let rest = format!("WHEN {rounded} = {float} THEN 0 {op} 1 ELSE {rounded} {op} {float}");
        Value::new(format!("CASE WHEN {is_tie} THEN {int} {op} {whole} {rest} END"), Ty::Boolean)
    }

    /// A Float counts as the decimal that it prints as.
    fn as_decimal(&mut self, number: &Value) -> Emitted<Value> {
        match number.ty {
            Ty::Float if self.dialect.has_wide_decimals => {
                Ok(self.cast(&self.cast(number, &Ty::Text), &Ty::Decimal))
            }
            Ty::Float => Err(Refusal::new("compare a Decimal with a Float exactly")),
            Ty::Int => {
                self.usage.digits.include(&DbValue::U64(u64::MAX));
                Ok(number.clone())
            }
            _ => Ok(number.clone()),
        }
    }

    /// Equality in which null equals null.
    fn same(&mut self, left: Value, right: Value) -> Emitted<Value> {
        let (left, right) = self.align(left, right)?;
        let both_null = Value::all(vec![left.is_null(), right.is_null()]);
        let equal = match (&left.ty, &right.ty) {
            (Ty::Null, _) | (_, Ty::Null) => return Ok(both_null),
            (own, other) if own == other && *own.scalar() != Ty::Json => {
                return Ok(Value::test(format!("{left} IS NOT DISTINCT FROM {right}")).nullable(false));
            }
            (Ty::List(_), Ty::List(_)) => self.lists_agree(BinaryOp::Same, &left, &right)?,
            _ => self.compare("=", left, right)?,
        };
        Ok(Value::new(format!("coalesce({}, {})", equal.sql, both_null.sql), Ty::Boolean).nullable(false))
    }

    pub(super) fn check_json(&self) -> Emitted<()> {
        let refusal = || {
            Refusal::new("test a JSON value, or a list of mixed kinds")
                .help("use a typed property, or PostgreSQL")
        };
        self.dialect.has_json.then_some(()).ok_or_else(refusal)
    }

    fn compare_json(&mut self, op: &str, left: &Value, right: &Value) -> Emitted<Value> {
        self.check_json()?;
        if matches!(op, "=" | "<>") {
            let as_json = |value: &Value| match value.ty {
                Ty::Json => Some(value.to_string()),
                Ty::Point | Ty::Identity => None,
                ref ty if ty.is_time() => None,
                _ => Some(format!("to_jsonb({})", value.sql)),
            };
            return Ok(match as_json(left).zip(as_json(right)) {
                Some((left, right)) => Value::test(format!("{left} {op} {right}")),
                None => Value::flag(op == "<>").unless_null(&[left, right]),
            });
        }
        let mut cases = vec![Value::null().logical().sql];
        for kind in [Ty::Decimal, Ty::Text, Ty::Boolean] {
            let (left, right) = (self.narrowed(left, &kind)?, self.narrowed(right, &kind)?);
            let has_kind = |value: &Value| value.ty == kind || (value.ty.is_number() && kind.is_number());
            if has_kind(&left) && has_kind(&right) {
                cases.push(self.compare(op, left, right)?.sql);
            }
        }
        cases.rotate_left(1);
        Ok(Value::new(format!("coalesce({})", cases.join(", ")), Ty::Boolean))
    }

    /// What a JSON value holds if it is of this kind, and else null. Any other value stays.
    pub(super) fn narrowed(&self, value: &Value, kind: &Ty) -> Emitted<Value> {
        if value.ty != Ty::Json {
            return Ok(value.clone());
        }
        self.check_json()?;
        let (name, held) = match kind {
            Ty::Decimal => ("number", format!("CAST({value} #>> '{{}}' AS NUMERIC)")),
            Ty::Boolean => ("boolean", format!("{value} = 'true'")),
            Ty::List(_) => ("array", value.to_string()),
            _ => ("string", format!("{value} #>> '{{}}'")),
        };
        Ok(Value::new(format!("CASE WHEN jsonb_typeof({value}) = '{name}' THEN {held} END"), kind.clone()))
    }

    fn text_test(&mut self, template: &str, left: Value, right: Value) -> Emitted<Value> {
        let (left, right) = (self.adapt(left, &Ty::Text)?, self.adapt(right, &Ty::Text)?);
        let (left, right) = (self.narrowed(&left, &Ty::Text)?, self.narrowed(&right, &Ty::Text)?);
        if (&left.ty, &right.ty) != (&Ty::Text, &Ty::Text) {
            return Ok(Value::null());
        }
        Ok(Value::test(fill(template, &[&self.by_code_point(&left), &right])))
    }

    fn regex(&mut self, text: Value, pattern: &Value) -> Emitted<Value> {
        let constant = pattern.constant.as_ref().ok_or_else(|| {
            Refusal::new("take a pattern from a tag, as its own syntax of patterns differs")
                .help("pass it as a parameter")
        })?;
        let dialect = self.dialect;
        let translate = |value: &DbValue| match value {
            DbValue::String(pattern) => pattern::translate(pattern, dialect).into(),
            _ => DbValue::Null,
        };
        let pattern =
            self.derive(constant, &format!(", as a pattern in {}'s syntax", dialect.name), translate)?;
        self.text_test(dialect.regex, text, pattern)
    }
}

fn mirrored(op: &str) -> &str {
    match op {
        "<" => ">",
        "<=" => ">=",
        ">" => "<",
        ">=" => "<=",
        _ => op,
    }
}
