//! Tests on lists: membership, overlap and equality, with the native rules for a null among the items.

use super::dialect::fill;
use super::value::{Constant, Value};
use super::{Emitted, Emitter, Refusal, Ty};
use crate::plan::BinaryOp;

impl Emitter<'_> {
    pub(super) fn is_in(&mut self, item: &Value, list: Value) -> Emitted<Value> {
        let list = self.adapt(list, &item.ty.clone().list())?;
        if let Some(Constant { origin, value: Some(known) }) = &list.constant
            && let Some(items) = known.items().filter(|_| list.ty == Ty::Json.list())
        {
            let mut values = Vec::new();
            for (position, value) in items.iter().enumerate() {
                let constant =
                    Constant { origin: format!("{origin:.40}[{position}]"), value: Some(value.clone()) };
                values.push(self.bind(constant, Ty::of_value(value))?);
            }
            return self.equals_one_of(item, values);
        }
        let Some(list) = self.as_array(list)? else { return Ok(Value::null()) };
        let item = self.adapt(item.clone(), list.ty.item().unwrap_or(&Ty::Null))?;
        if list.ty.item() == Some(&item.ty) && !matches!(item.ty, Ty::Json | Ty::List(_) | Ty::Null) {
            return Ok(Value::test(fill(self.dialect.equals_any, &[&item, &list])));
        }
        self.any_item(&list, |emitter, own| emitter.binary(BinaryOp::Equal, item, own))
    }

    pub(super) fn equals_one_of(&mut self, item: &Value, others: Vec<Value>) -> Emitted<Value> {
        let mut size = 0;
        let tests = others.into_iter().map(|other| {
            size += item.sql.len();
            super::check_size(size)?;
            self.binary(BinaryOp::Equal, item.clone(), other)
        });
        tests.collect::<Emitted<_>>().map(Value::any)
    }

    pub(super) fn has(&mut self, list: Value, item: &Value) -> Emitted<Value> {
        let list = self.adapt(list, &item.ty.clone().list())?;
        let Some(list) = self.as_array(list)? else { return Ok(Value::null()) };
        if item.ty.item().is_none() && item.ty != Ty::Json && !(list.has_holes && item.nullable) {
            return Ok(self.is_in(item, list.clone())?.or_false().unless_null(&[&list]));
        }
        self.any_item(&list, |emitter, own| emitter.binary(BinaryOp::Same, own, item.clone()))
    }

    pub(super) fn intersects(&mut self, left: Value, right: Value) -> Emitted<Value> {
        let (Some(left), Some(right)) = (self.as_array(left)?, self.as_array(right)?) else {
            return Ok(Value::null());
        };
        let shared = self.any_item(&left, |emitter, own| {
            Ok(Value::all(vec![own.is_null().not(), emitter.has(right.clone(), &own.nullable(false))?]))
        })?;
        Ok(shared.unless_null(&[&right]))
    }

    /// Whether two lists have one length, and `op` holds for each pair of their items.
    pub(super) fn lists_agree(&mut self, op: BinaryOp, left: &Value, right: &Value) -> Emitted<Value> {
        let is_flat = left.ty.item().is_some_and(|item| !matches!(item, Ty::List(_) | Ty::Json));
        if left.ty == right.ty && is_flat && !left.has_holes && !right.has_holes {
            return Ok(Value::test(format!("{left} = {right}")));
        }
        let (Some(left), Some(right)) = (self.as_array(left.clone())?, self.as_array(right.clone())?) else {
            return Ok(Value::null());
        };
        let (own, other) = (self.item_of(&left), self.item_of(&right));
        let test = self.binary(op, own.1, other.1)?.logical();
        let pairs = fill(self.dialect.all_pairs, &[&left, &right, &own.0, &other.0, &test]);
        let sql = format!(
            "CASE cardinality({left}) = cardinality({right}) WHEN TRUE THEN {pairs} WHEN FALSE THEN FALSE END"
        );
        Ok(Value::new(sql, Ty::Boolean))
    }

    pub(super) fn make_list(&mut self, items: &[Value]) -> Emitted<Value> {
        let mut kinds = items.iter().map(|item| &item.ty).filter(|ty| !matches!(ty, Ty::Null | Ty::Open));
        let ty = kinds.next().cloned().unwrap_or(Ty::Text);
        if kinds.any(|other| *other != ty) || self.dialect.is_json_list(&ty.clone().list()) {
            return Err(Refusal::new("make a list of lists, or of values of different types"));
        }
        let mut written = Vec::new();
        for item in items {
            let item = self.adapt(item.clone(), &ty)?;
            written.push(if ty == Ty::Int { self.cast(&item, &ty).sql } else { item.sql });
        }
        Ok(Value::new(fill(self.dialect.list_of, &[&written.join(", ")]), ty.list()).nullable(false))
    }

    fn any_item(
        &mut self,
        list: &Value,
        test: impl FnOnce(&mut Self, Value) -> Emitted<Value>,
    ) -> Emitted<Value> {
        let (name, item) = self.item_of(list);
        let test = test(self, item)?.logical();
        Ok(Value::test(fill(self.dialect.any_item, &[list, &name, &test])))
    }

    /// A new name for the items of an array, and the value of one.
    fn item_of(&mut self, list: &Value) -> (String, Value) {
        self.item_names += 1;
        let name = format!("_i{}", self.item_names);
        let item = match list.ty.item() {
            Some(Ty::Null) | None => Value::null(),
            Some(Ty::Json) if self.dialect.has_json => {
                Value::new(format!("nullif({name}, 'null')"), Ty::Json)
            }
            Some(ty) => Value::new(&name, ty.clone()).nullable(list.has_holes),
        };
        (name, item)
    }

    /// A list as an array, also if JSON holds it. `None` if it is no list.
    fn as_array(&self, list: Value) -> Emitted<Option<Value>> {
        if list.ty != Ty::Json && !self.dialect.is_json_list(&list.ty) {
            return Ok(list.ty.item().is_some().then_some(list));
        }
        let json = self.narrowed(&list, &Ty::Json.list())?;
        let array = Value::new(format!("ARRAY(SELECT jsonb_array_elements({json}))"), Ty::Json.list());
        Ok(Some(array.unless_null(&[&json])))
    }
}
