//! How a plan file says in what way its parameters of type JSON are read.
//!
//! Mostly that follows from what each is compared with, so a file says it only where it does not. The files that
//! say nothing are thereby read in the same way.

use foldhash::HashMap;

use super::format::Word;
use crate::plan::{Expr, ExprId, Inferred, ParameterId, Plan, SchemaDependency};
use crate::value::{ReadAs, ReadKind, Readings, ScalarType, ValueType};

/// The word for a parameter that is taken as it is given.
const AS_GIVEN: &str = "json";

/// For each parameter, how it is read if the file does not say.
pub(super) fn implied(plan: &Plan, dependencies: &[SchemaDependency]) -> Vec<Option<ReadAs>> {
    let mut properties = HashMap::<(&str, bool), Inferred>::default();
    for dependency in dependencies {
        if let SchemaDependency::Property { name, on_edge, ty, .. } = dependency {
            let known = properties.entry((name, *on_edge)).or_default();
            *known = *known | Inferred::of_type(ty);
        }
    }
    let (mut inferred, mut readings) =
        (Vec::<Inferred>::new(), vec![Readings::default(); plan.parameters.len()]);
    let mut found = |id: ParameterId, read_as| {
        if plan.parameters[id.0 as usize].takes_anything() {
            readings[id.0 as usize].add(read_as);
        }
    };
    for expr in &plan.exprs {
        let (of, exprs) = (|id: ExprId| inferred[id.0 as usize], |id| plan.expr(id));
        let own = match expr {
            Expr::Property { of, name } => properties.get(&(name.as_str(), of.is_edge())).copied(),
            &Expr::Binary(op, left, right) => {
                for (met, operand) in
                    Inferred::met_by_operands(op, of(left), of(right)).into_iter().zip([left, right])
                {
                    met.find_readings(operand, &exprs, &mut found);
                }
                None
            }
            Expr::Chain(..) => {
                for operand in expr.operands() {
                    Inferred::UNKNOWN.find_readings(operand, &exprs, &mut found);
                }
                None
            }
            &Expr::Matches { words, .. } => {
                Inferred::of_type(&ValueType::of(ScalarType::String))
                    .find_readings(words, &exprs, &mut found);
                None
            }
            _ => None,
        };
        inferred.push(own.unwrap_or_else(|| Inferred::of_expr(expr, of)));
    }
    // A plan that converts a parameter at each use says so itself.
    readings.into_iter().map(|it| it.settled().filter(|read_as| read_as.kind != ReadKind::Mixed)).collect()
}

pub(super) fn to_word(read_as: Option<ReadAs>) -> String {
    match read_as {
        None => AS_GIVEN.to_owned(),
        Some(ReadAs { kind, is_list: false }) => kind.word().to_owned(),
        Some(ReadAs { kind, is_list: true }) => format!("[{}]", kind.word()),
    }
}

/// The error is a word that this release does not know.
pub(super) fn from_word(word: &str) -> Result<Option<ReadAs>, &str> {
    let item = word.strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
    match ReadKind::from_word(item.unwrap_or(word)) {
        Some(kind) => Ok(Some(ReadAs { kind, is_list: item.is_some() })),
        None if word == AS_GIVEN => Ok(None),
        None => Err(word),
    }
}
