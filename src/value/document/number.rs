//! The numbers of documents: anything converts to one, and a whole Float is an Int.

use crate::value::{DbValue, Decimal, IntKind, Operation, ValueRef};

/// An Int if the number is one, and null if it is not finite.
pub(crate) fn whole_or(float: f64) -> DbValue {
    const INTS: std::ops::Range<f64> = i64::MIN as f64..i64::MAX as f64;
    if float.fract() == 0.0 && INTS.contains(&float) {
        (float as i64).into()
    } else {
        float.is_finite().then_some(float).into()
    }
}

/// An Int, a Float or a Decimal. It is 0 for what spells no number.
pub(crate) fn to_number(mut value: ValueRef<'_>) -> DbValue {
    while let ValueRef::Other(DbValue::List(items)) = value
        && let [only] = &items[..]
    {
        value = only.into();
    }
    let number = match value {
        ValueRef::Int(IntKind::Int | IntKind::Bool, int) => Some(int.into()),
        ValueRef::Float(float) => Some(whole_or(float)),
        ValueRef::Text(text) => {
            text.trim().parse().map(DbValue::I64).or_else(|_| text.trim().parse().map(whole_or)).ok()
        }
        _ => value.to_decimal().map(DbValue::from),
    };
    number.filter(|number| !number.is_null()).unwrap_or(DbValue::I64(0))
}

/// As [`Operation::apply`] on two numbers, but Ints that overflow give a Float, and Ints that divide give an Int.
pub(crate) fn calculate(operation: Operation, left: ValueRef<'_>, right: ValueRef<'_>) -> Option<DbValue> {
    let result = match (left, right) {
        (ValueRef::Int(_, left), ValueRef::Int(_, right))
            if operation == Operation::Divide && left.checked_rem(right) == Some(0) =>
        {
            Some((left / right).into())
        }
        (ValueRef::Int(_, own), ValueRef::Int(_, other)) => {
            operation.apply(left, right).or_else(|| operation.on_floats(own as f64, other as f64))
        }
        _ => operation.apply(left, right),
    };
    result.map(|result| if let DbValue::F64(float) = result { whole_or(float.to_f64()) } else { result })
}

pub(crate) fn abs(value: ValueRef<'_>) -> Option<DbValue> {
    let (number, zero) = (to_number(value), ValueRef::Int(IntKind::Int, 0));
    if ValueRef::from(&number).compare(zero)?.is_lt() {
        calculate(Operation::Subtract, zero, (&number).into())
    } else {
        Some(number)
    }
}

pub(crate) fn floor(value: ValueRef<'_>) -> Option<DbValue> {
    match to_number(value) {
        DbValue::F64(float) => Some(whole_or(float.to_f64().floor())),
        DbValue::Decimal(decimal) => decimal.floor().map(DbValue::from),
        whole => Some(whole),
    }
}

/// Halves go upwards.
pub(crate) fn round(value: ValueRef<'_>) -> Option<DbValue> {
    match to_number(value) {
        DbValue::F64(float) => {
            let float = float.to_f64();
            Some(whole_or(float.floor() + f64::from(float - float.floor() >= 0.5)))
        }
        DbValue::Decimal(decimal) => {
            decimal.checked_add(&Decimal::from_scaled(5, 1))?.floor().map(DbValue::from)
        }
        whole => Some(whole),
    }
}
