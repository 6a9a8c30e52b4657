//! From a plan to the vocabulary of its file.

use std::collections::{BTreeMap, BTreeSet};

use super::format::{self as file, Literal, Word, element_word};
use super::{Contents, listing};
use crate::plan::{
    BinaryOp, Expr, ExprId, NameList, OrderKey, Plan, SchemaDependency, ScopeId, Stage, Traversal,
};
use crate::value::{DbValue, ScalarType, ValueType};

pub(super) fn file(
    Contents { plan, needs, edge_arguments }: Contents<&Plan, &[SchemaDependency]>,
) -> file::File {
    let mut types = Types::default();
    let parameters = plan.parameters.iter().map(|parameter| file::Parameter {
        name: parameter.name.clone(),
        r#type: types.name(&parameter.ty),
        checks: parameter.constraints.iter().map(|constraint| constraint.word().into()).collect(),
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
        stages: plan.stages.iter().map(stage).collect(),
        variables: (0..)
            .zip(&plan.variables)
            .map(|(id, it)| file::Variable { id, value: it.value.0 })
            .collect(),
        expressions: (0..).zip(&plan.exprs).map(|(id, expr)| expression(plan, id, expr)).collect(),
        inputs: (plan.listing.iter().flat_map(|it| &it.inputs))
            .map(|input| listing::encode_input(input, &plan.parameters, &mut types))
            .collect(),
        filters: plan.listing.as_deref().map(listing::encode_filters).unwrap_or_default(),
        listing: plan.listing.as_ref().map(|it| it.request.clone()),
        schema: needs.iter().map(|it| need(it, &mut types)).collect(),
        enums: types.enums,
        scalars: types.scalars.into_iter().collect(),
    }
}

/// The schema's own scalars and enums that the file mentions.
#[derive(Default)]
pub(super) struct Types {
    enums: BTreeMap<String, Vec<String>>,
    scalars: BTreeSet<String>,
}

impl Types {
    pub(super) fn name(&mut self, ty: &ValueType) -> String {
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
    file::Scope {
        id: id.0,
        r#type: scope.vertex_type.clone(),
        via: scope.traversal.as_ref().map(via),
        coerce: scope.coercion.clone(),
        filters: numbers(&scope.filters),
        fold: scope.traversal.is_some() && scope.shape.is_some(),
        distinct: shape.distinct.as_deref().map(numbers),
        order: order(&shape.order),
        offset: shape.offset.map(|id| id.0),
        limit: shape.limit.map(|id| id.0),
    }
}

fn order(keys: &[OrderKey]) -> Vec<file::OrderKey> {
    keys.iter().map(|key| file::OrderKey { by: key.value.0, descending: key.descending }).collect()
}

fn stage(stage: &Stage) -> file::Stage {
    match stage {
        Stage::Match(scope) => file::Stage::Match { scope: scope.0 },
        Stage::Filter(test) => file::Stage::Filter { test: test.0 },
        Stage::Let(variable) => file::Stage::Let { variable: variable.0 },
        Stage::Group { keys, aggregates } => {
            file::Stage::Group { keys: numbers(keys), aggregates: aggregates.iter().map(|it| it.0).collect() }
        }
        Stage::Distinct(key) => file::Stage::Distinct { key: key.0 },
        Stage::Sort(keys) => file::Stage::Sort { order: order(keys) },
        Stage::Page { offset, limit } => file::Stage::Page { offset: offset.map(|id| id.0), limit: limit.0 },
    }
}

fn via(way: &Traversal) -> file::Via {
    let edges =
        way.edges.iter().map(|(name, it)| file::Way { edge: name.clone(), direction: it.word().into() });
    let (only, edges) = match <[_; 1]>::try_from(edges.collect::<Vec<_>>()) {
        Ok([only]) => (Some((only.edge, only.direction)), None),
        Err(edges) => (None, Some(edges)),
    };
    let (edge, direction) = only.unzip();
    file::Via {
        from: way.parent.0,
        edge,
        direction,
        edges,
        optional: way.optional,
        recurse: way.recursion.as_ref().map(|recursion| file::Recurse {
            each: recursion.mode.word().into(),
            min: recursion.min_depth,
            max: recursion.max_depth,
            step: recursion.step.map(|id| id.0),
            prune: recursion.prune.map(|id| id.0),
            depths: recursion.depths.map(|ids| ids.map(|id| id.0)),
            course: recursion.options.map(|options| {
                let [breadth_first, unique_vertices, unique_edges] = options.settings().map(|id| id.0);
                file::Course { breadth_first, unique_vertices, unique_edges }
            }),
            after: recursion.after.map(|ids| ids.map(|id| id.0)),
            avoids: numbers(&recursion.avoids),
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
    let linked = |op, links: &[(BinaryOp, ExprId)]| file::Expression {
        ops: links.iter().map(|(op, _)| op.word().into()).collect(),
        ..plain(op)
    };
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
        Expr::Chain(_, links) => linked("chain", links),
        Expr::Quantify { all, links, .. } => linked(if *all { "all" } else { "any" }, links),
        Expr::Variable(variable) => file::Expression { position: Some(variable.0), ..plain("variable") },
        Expr::Name(_) => plain("name"),
        Expr::Key(_) => plain("key"),
        Expr::Document(_) => plain("document"),
        Expr::Along { with_start, .. } => plain(if *with_start { "along" } else { "steps" }),
        Expr::Call(function, _) => file::Expression { name: Some(function.word().into()), ..plain("call") },
        Expr::MakeObject(keys, _) => file::Expression { keys: keys.to_vec(), ..plain("object") },
        Expr::Access(_, keys) => {
            let ops = keys.iter().map(|key| if key.is_some() { "key" } else { "each" }.into());
            file::Expression { ops: ops.collect(), ..plain("access") }
        }
        Expr::FirstThat { truthy, .. } => plain(if *truthy { "first_truthy" } else { "first_falsy" }),
        Expr::Case(..) => plain("case"),
        Expr::And(_) => plain("and"),
        Expr::Or(_) => plain("or"),
        Expr::MakeList(_) => plain("list"),
        Expr::Member(_, keys) => file::Expression { keys: keys.clone(), ..plain("member") },
        Expr::Item(_, position) => file::Expression { position: Some(*position), ..plain("item") },
    }
}

pub(super) fn literal(value: &DbValue) -> Literal {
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
        DbValue::Object(_) => Literal::Json(value.to_json().into()),
        DbValue::List(_)
        | DbValue::VecI64(_)
        | DbValue::VecU64(_)
        | DbValue::VecF64(_)
        | DbValue::VecString(_) => {
            Literal::List(value.items().unwrap_or_default().iter().map(literal).collect())
        }
    }
}

fn need(need: &SchemaDependency, types: &mut Types) -> file::Need {
    match need.clone() {
        SchemaDependency::Type(name) => file::Need::Type { name },
        SchemaDependency::EdgeType(name) => file::Need::EdgeType { name },
        SchemaDependency::Listed(NameList::EdgeTypes, are) => file::Need::EdgeTypes { are },
        SchemaDependency::Listed(NameList::Graph(name), are) => file::Need::Graph { name, are },
        SchemaDependency::Listed(NameList::Owners { property: name, on_edge }, are) => {
            if on_edge {
                file::Need::EdgePropertyOwners { name, are }
            } else {
                file::Need::PropertyOwners { name, are }
            }
        }
        SchemaDependency::Subtype { name, of } => file::Need::Subtype { name, of },
        SchemaDependency::Edge { owner, field, edge_type, direction, target } => file::Need::Edge {
            on: owner,
            name: field,
            edge: edge_type,
            direction: direction.word().into(),
            target,
        },
        SchemaDependency::Property { owner, on_edge, name, ty, searched } => {
            let property = file::Property { on: owner, name, r#type: types.name(&ty), fulltext: searched };
            if on_edge { file::Need::EdgeProperty(property) } else { file::Need::Property(property) }
        }
    }
}
