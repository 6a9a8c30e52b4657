//! From a plan to the vocabulary of its file.

use std::collections::{BTreeMap, BTreeSet};

use super::Contents;
use super::format::{self as file, Literal, Word, element_word};
use crate::plan::{Expr, ExprId, Need, Plan, ScopeId, Traversal};
use crate::value::{DbValue, ScalarType, ValueType};

pub(super) fn file(Contents { plan, needs, edge_arguments }: Contents<&Plan, &[Need]>) -> file::File {
    let mut types = Types::default();
    let parameters = plan.parameters.iter().map(|parameter| file::Parameter {
        name: parameter.name.clone(),
        r#type: types.name(&parameter.ty),
        checks: parameter.demands.iter().map(|demand| demand.word().into()).collect(),
    });
    let parameters = parameters.collect();
    let outputs = plan.outputs.iter().map(|output| file::Output {
        name: output.name.clone(),
        r#type: types.name(&output.ty),
        value: output.value.0,
    });
    file::File {
        format: file::NAME.into(),
        version: file::VERSION,
        edge_arguments,
        bare_rows: plan.has_bare_rows,
        ignore_unknown_parameters: plan.ignores_unknown_parameters,
        parameters,
        outputs: outputs.collect(),
        scopes: plan.scope_ids().map(|id| scope(plan, id)).collect(),
        expressions: (0..).zip(&plan.exprs).map(|(id, expr)| expression(plan, id, expr)).collect(),
        schema: needs.iter().map(|it| need(it, &mut types)).collect(),
        enums: types.enums,
        scalars: types.scalars.into_iter().collect(),
    }
}

/// The schema's own scalars and enums that the file mentions.
#[derive(Default)]
struct Types {
    enums: BTreeMap<String, Vec<String>>,
    scalars: BTreeSet<String>,
}

impl Types {
    fn name(&mut self, ty: &ValueType) -> String {
        match ty.scalar() {
            ScalarType::Enum(it) => {
                self.enums.entry(it.name.clone()).or_insert_with(|| it.values.clone());
            }
            ScalarType::Custom(name) => drop(self.scalars.insert(name.to_string())),
            _ => {}
        }
        ty.to_string()
    }
}

fn numbers(ids: &[ExprId]) -> Vec<u32> {
    ids.iter().map(|id| id.0).collect()
}

fn scope(plan: &Plan, id: ScopeId) -> file::Scope {
    let (scope, shape) = (plan.scope(id), plan.shape(id));
    let order = shape.order.iter().map(|key| file::OrderKey { by: key.value.0, descending: key.descending });
    file::Scope {
        id: id.0,
        r#type: scope.vertex_type.clone(),
        via: scope.traversal.as_ref().map(via),
        coerce: scope.coercion.clone(),
        filters: numbers(&scope.filters),
        fold: id != ScopeId::ROOT && scope.shape.is_some(),
        distinct: shape.distinct.as_deref().map(numbers),
        order: order.collect(),
        offset: shape.offset.map(|id| id.0),
        limit: shape.limit.map(|id| id.0),
    }
}

fn via(way: &Traversal) -> file::Via {
    file::Via {
        from: way.parent.0,
        edge: way.edge_type.clone(),
        direction: way.direction.word().into(),
        optional: way.optional,
        recurse: way.recursion.as_ref().map(|recursion| file::Recurse {
            each: recursion.mode.word().into(),
            min: recursion.min_depth,
            max: recursion.max_depth,
            step: recursion.step.map(|id| id.0),
            prune: recursion.prune.map(|id| id.0),
        }),
    }
}

pub(super) fn expression(plan: &Plan, id: u32, expr: &Expr) -> file::Expression {
    let plain = |op: &str| file::Expression {
        id,
        op: op.into(),
        scope: expr.scope().map(|scope| scope.0),
        element: expr.element().and_then(element_word).map(Into::into),
        args: numbers(&expr.operands()),
        ..file::Expression::default()
    };
    let named = |op, name: &String| file::Expression { name: Some(name.clone()), ..plain(op) };
    match expr {
        Expr::Literal(value) => file::Expression { value: Some(literal(value)), ..plain("literal") },
        Expr::Parameter(id) => named("parameter", &plan.parameters[id.0 as usize].name),
        Expr::Property { name, .. } => named("property", name),
        Expr::TypeName(_) => plain("type_name"),
        Expr::Id(_) => plain("id"),
        Expr::IsType { name, .. } => named("is_type", name),
        Expr::Absent(_) => plain("absent"),
        Expr::EndName { end, .. } => {
            file::Expression { direction: Some(end.word().into()), ..plain("end_name") }
        }
        Expr::Degree { edge_type, direction, target, .. } => file::Expression {
            direction: Some(direction.word().into()),
            target: Some(target.clone()),
            ..named("degree", edge_type)
        },
        Expr::Depth(_) => plain("depth"),
        Expr::Path { property, .. } => named("path", property),
        Expr::Matches { property, .. } => named("matches", property),
        Expr::Score { property, .. } => named("score", property),
        Expr::Count(_) => plain("fold_count"),
        Expr::List { .. } => plain("fold_list"),
        Expr::Aggregate { op, .. } => plain(op.word()),
        Expr::Unary(op, _) => plain(op.word()),
        Expr::Binary(op, ..) => plain(op.word()),
        Expr::Chain(_, links) => {
            file::Expression { ops: links.iter().map(|(op, _)| op.word().into()).collect(), ..plain("chain") }
        }
        Expr::And(_) => plain("and"),
        Expr::Or(_) => plain("or"),
        Expr::MakeList(_) => plain("list"),
        Expr::Member(_, keys) => file::Expression { keys: keys.clone(), ..plain("member") },
        Expr::Item(_, position) => file::Expression { position: Some(*position), ..plain("item") },
    }
}

fn literal(value: &DbValue) -> Literal {
    match value {
        DbValue::Null => Literal::Null,
        DbValue::Bool(flag) => Literal::Boolean(*flag),
        DbValue::I64(int) => Literal::Int(*int),
        DbValue::U64(int) => Literal::Unsigned(*int),
        DbValue::F64(float) => Literal::Float(float.to_f64()),
        DbValue::Decimal(decimal) => Literal::Decimal(decimal.clone()),
        DbValue::String(text) => Literal::String(text.clone()),
        DbValue::Bytes(bytes) => Literal::Bytes(bytes.clone()),
        DbValue::Date(date) => Literal::Date(*date),
        DbValue::DateTime(time) => Literal::DateTime(*time),
        DbValue::Timestamp(instant) => Literal::Timestamp(*instant),
        DbValue::Point(point) => Literal::Point(*point),
        DbValue::Json(json) => Literal::Json(json.clone()),
        DbValue::List(_)
        | DbValue::VecI64(_)
        | DbValue::VecU64(_)
        | DbValue::VecF64(_)
        | DbValue::VecString(_) => {
            Literal::List(value.items().unwrap_or_default().iter().map(literal).collect())
        }
    }
}

fn need(need: &Need, types: &mut Types) -> file::Need {
    match need.clone() {
        Need::Type(name) => file::Need::Type { name },
        Need::Subtype { name, of } => file::Need::Subtype { name, of },
        Need::Edge { owner, field, edge_type, direction, target } => file::Need::Edge {
            on: owner,
            name: field,
            edge: edge_type,
            direction: direction.word().into(),
            target,
        },
        Need::Property { owner, on_edge, name, ty, searched } => {
            let property = file::Property { on: owner, name, r#type: types.name(&ty), fulltext: searched };
            if on_edge { file::Need::EdgeProperty(property) } else { file::Need::Property(property) }
        }
    }
}
