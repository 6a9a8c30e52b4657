//! An expression of the plan as SQL: what it reads of the row, its logic, and its conversions.

use indexmap::IndexSet;

use super::block::Frame;
use super::dialect::fill;
use super::edges::EdgeStep;
use super::select::{Select, bracketed};
use super::value::{Constant, Value};
use super::vertices::BoundElement;
use super::{Emitted, Emitter, Refusal, Ty, check_size};
use crate::plan::{BinaryOp, Element, Expr, ExprId, ScopeId, Site, UnaryOp};
use crate::schema::Direction;
use crate::value::{DbValue, as_decimal, as_number, as_text, as_time, natural_value};

impl<'a> Emitter<'a> {
    pub(super) fn value(&mut self, id: ExprId) -> Emitted<Value> {
        if let Some(column) = self.row.columns.get(&id) {
            return Ok(column.clone());
        }
        let value = self.compute(id).and_then(|value| check_size(value.sql.len()).map(|()| value));
        value.map_err(|refusal| refusal.at(Site::Expr(id)))
    }

    /// As a column of a subquery, where it must have exactly its type.
    pub(super) fn column_value(&mut self, id: ExprId) -> Emitted<Value> {
        let value = self.value(id)?;
        Ok(if self.mapping.is_some() && value.ty == Ty::Int { self.cast(&value, &Ty::Int) } else { value })
    }

    /// A filter, where null and false are alike. That allows the plain operators, for which indexes serve.
    pub(super) fn test(&mut self, id: ExprId) -> Emitted<Value> {
        let test = match *self.plan.expr(id) {
            Expr::And(ref tests) => {
                tests.iter().map(|&it| self.test(it)).collect::<Emitted<_>>().map(Value::all)
            }
            Expr::Or(ref tests) => {
                tests.iter().map(|&it| self.test(it)).collect::<Emitted<_>>().map(Value::any)
            }
            Expr::Binary(op @ (BinaryOp::Same | BinaryOp::Has), left, right) => {
                let (left, right) = (self.value(left)?, self.value(right)?);
                match op {
                    BinaryOp::Same if !right.nullable && right.ty.item().is_none() => {
                        self.binary(BinaryOp::Equal, left, right)
                    }
                    BinaryOp::Has if !left.has_holes && right.ty.item().is_none() => {
                        self.binary(BinaryOp::In, right, left)
                    }
                    _ => self.binary(op, left, right),
                }
            }
            _ => self.value(id),
        };
        test.map_err(|refusal| refusal.at(Site::Expr(id)))
    }

    fn compute(&mut self, id: ExprId) -> Emitted<Value> {
        let plan = self.plan;
        match plan.expr(id) {
            Expr::Literal(value) => self.literal(value),
            Expr::Parameter(parameter) => self.parameter(*parameter),
            Expr::Degree { of, edge_type, direction, target } => {
                self.degree(*of, edge_type, *direction, target)
            }
            Expr::Unary(op, operand) => self.value(*operand).and_then(|operand| self.unary(*op, operand)),
            Expr::Binary(BinaryOp::In, left, right) if let Expr::MakeList(items) = plan.expr(*right) => {
                let (left, items) = (self.value(*left)?, self.values_of(items)?);
                self.equals_one_of(&left, items)
            }
            Expr::Binary(op, left, right) => {
                let (left, right) = (self.value(*left)?, self.value(*right)?);
                self.binary(*op, left, right)
            }
            Expr::Chain(first, links) => links.iter().try_fold(self.value(*first)?, |left, &(op, right)| {
                check_size(left.sql.len())?;
                self.value(right).and_then(|right| self.binary(op, left, right))
            }),
            Expr::And(tests) => self.values_of(tests).map(Value::all),
            Expr::Or(tests) => self.values_of(tests).map(Value::any),
            Expr::MakeList(items) => self.values_of(items).and_then(|items| self.make_list(&items)),
            Expr::Member(operand, keys) => {
                self.value(*operand).and_then(|operand| self.member(&operand, keys))
            }
            Expr::Item(list, position) => {
                let list = self.value(*list)?.constant.ok_or_else(Refusal::unknown)?;
                let item =
                    |list: &DbValue| list.items().and_then(|it| it.get(*position as usize).cloned()).into();
                self.derive(&list, &format!("[{position}]"), item)
            }
            Expr::Matches { .. } | Expr::Score { .. } => {
                Err(Refusal::new("search full text by graphfold's rules")
                    .help("use `has_substring` or `regex`, or run the query without an engine"))
            }
            Expr::EndName { .. } => {
                Err(Refusal::new("read `_from` and `_to`").help("test `prev_n`, or use `prune`"))
            }
            expr => self.read(expr),
        }
    }

    fn values_of(&mut self, ids: &[ExprId]) -> Emitted<Vec<Value>> {
        ids.iter().map(|&id| self.value(id)).collect()
    }

    fn read(&self, expr: &Expr) -> Emitted<Value> {
        let bound = |element: &Element| self.row.elements.get(element).ok_or_else(Refusal::unknown);
        Ok(match expr {
            Expr::Property { of, name } => {
                bound(of)?.properties.get(&**name).cloned().unwrap_or_else(Value::null)
            }
            Expr::Absent(of) => bound(of)?.is_absent(),
            Expr::IsType { of, name } if of.is_edge() => bound(of)?.has_type_in(&[name]),
            Expr::IsType { of, name } => bound(of)?.has_type_in(&self.objects(name)),
            Expr::TypeName(of) => match bound(of)? {
                BoundElement { type_column: Some(column), .. } => Value::new(column, Ty::Text),
                only => only.if_present(
                    self.cast(&Value::new(format!("'{}'", only.types.concat()), Ty::Text), &Ty::Text),
                ),
            },
            Expr::Id(of) if bound(of)?.lacks_id => {
                return Err(Refusal::new("tell these edges apart, as their table has no id")
                    .help("name the join table's key with `@sqlJoin(id:)`"));
            }
            Expr::Id(of) if self.mapping.is_some() => Value::new(bound(of)?.tagged_key(), Ty::Identity),
            Expr::Id(of) => Value::new(&bound(of)?.key, Ty::Int),
            _ => return Err(Refusal::unknown()),
        })
    }

    fn degree(
        &mut self,
        of: ScopeId,
        edge_type: &'a str,
        direction: Direction,
        target: &str,
    ) -> Emitted<Value> {
        let from = self.vertex(of)?.clone();
        let to = self.wanted(self.objects(target), IndexSet::new());
        let name = format!("{}_degree", of.0);
        let crossing =
            self.cross(&EdgeStep { from: &from, edge_type, direction, to, edge_reads: None, name })?;
        let mut frame = Frame::default();
        frame.join(of, Vec::new(), &crossing.joins, false);
        let count = Select { columns: vec!["count(*)".to_owned()], ..frame.into_select() };
        Ok(from.if_present(Value::new(bracketed(&count), Ty::Int)))
    }

    fn unary(&mut self, op: UnaryOp, operand: Value) -> Emitted<Value> {
        Ok(match (op, &operand.constant) {
            (UnaryOp::Not, _) => operand.not(),
            (UnaryOp::IsNull, _) => operand.is_null(),
            (UnaryOp::IsTrue, _) => operand.or_false(),
            (UnaryOp::Unwrap, _) => operand,
            _ if operand.ty == Ty::Null => operand,
            (UnaryOp::Negate, _) => {
                return self
                    .literal(&DbValue::I64(-1))
                    .and_then(|it| self.binary(BinaryOp::Multiply, operand, it));
            }
            (UnaryOp::Truth, _) => return self.truth(operand),
            (UnaryOp::ToTime, Some(constant)) => return self.derive(constant, "", as_time),
            (UnaryOp::AsNumber, Some(constant)) => return self.derive(constant, "", as_number),
            (UnaryOp::AsText, Some(constant)) => return self.derive(constant, "", as_text),
            (UnaryOp::AsDecimal, Some(constant)) => return self.derive(constant, "", as_decimal),

            (UnaryOp::ToText, _) if matches!(operand.ty, Ty::Text | Ty::Int | Ty::Boolean) => {
                self.cast(&operand, &Ty::Text)
            }
            (UnaryOp::ToText, _) => return Err(Refusal::new(format!("print a key of type {}", operand.ty))),
            _ => return Err(Refusal::unknown()),
        })
    }

    fn truth(&mut self, operand: Value) -> Emitted<Value> {
        Ok(match operand.ty {
            Ty::Boolean | Ty::Open => self.adapt(operand, &Ty::Boolean)?,
            Ty::Int | Ty::Float | Ty::Decimal => Value::test(format!("{operand} <> 0")),
            Ty::Text => Value::test(fill(self.dialect.has_prefix, &[&operand, &"'0'"])).not(),
            Ty::Timestamp => {
                Value::test(format!("{} <> '1970-01-01 00:00:00'", fill(self.dialect.in_utc, &[&operand])))
            }
            Ty::Date | Ty::DateTime | Ty::Identity => Value::flag(true).unless_null(&[&operand]),
            Ty::Json => {
                let mut cases = Vec::new();
                for kind in [Ty::Decimal, Ty::Text, Ty::Boolean] {
                    cases.push(self.narrowed(&operand, &kind).and_then(|it| self.truth(it))?.sql);
                }
                Value::new(format!("coalesce({}, FALSE)", cases.join(", ")), Ty::Boolean)
                    .unless_null(&[&operand])
            }
            Ty::Point | Ty::List(_) | Ty::Null => Value::flag(false).unless_null(&[&operand]),
        })
    }

    fn member(&mut self, operand: &Value, keys: &[String]) -> Emitted<Value> {
        match (&operand.ty, &operand.constant, keys) {
            (Ty::Point, _, [key]) if key == "x" || key == "y" => {
                Ok(Value::new(fill(self.dialect.coordinate, &[operand, key]), Ty::Float))
            }
            (Ty::Json | Ty::Open, Some(constant), _) => {
                self.derive(constant, &format!(".{}", keys.join(".")), |value| {
                    keys.iter()
                        .try_fold(&value.to_json(), |json, key| json.get(key))
                        .map(natural_value)
                        .into()
                })
            }
            (Ty::Json, None, _) => {
                self.check_json()?;
                let mut path = operand.to_string();
                for key in keys {
                    let key = Constant { origin: format!("the key {key}"), value: Some(key.into()) };
                    path = format!("{path} -> {}", self.bind(key, Ty::Text)?);
                }
                Ok(Value::new(format!("nullif({path}, 'null')"), Ty::Json))
            }
            _ => Ok(Value::null()),
        }
    }

    pub(super) fn cast(&self, value: &Value, ty: &Ty) -> Value {
        let sql = format!("CAST({} AS {})", value.sql, self.dialect.type_name(ty));
        Value::new(sql, ty.clone()).nullable(value.nullable)
    }
}
