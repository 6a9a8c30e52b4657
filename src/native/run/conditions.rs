//! Judges an element by a search's conditions, whose names are looked up once.

use foldhash::HashSet;

use super::compare::ValueTest;
use super::resolve::{find, unknown_type};
use crate::diagnostic::{Diagnostic, codes};
use crate::error::Result;
use crate::native::{
    CountComparison, QueryCondition, QueryConditionData, QueryConditionLogic, QueryConditionModifier,
};
use crate::search::{Verdict, degree};
use crate::store::{Element, ElementKind, Key, Metadata, Side, TypeId, View};
use crate::value::MAX_NESTING;

pub(super) struct Conditions<'q>(Vec<Condition<'q>>);

struct Condition<'q> {
    logic: QueryConditionLogic,
    modifier: QueryConditionModifier,
    test: Test<'q>,
    may_stop: bool,
}

enum Test<'q> {
    Kind(ElementKind),
    Types(Vec<(ElementKind, TypeId)>),
    Ids(HashSet<Element>),
    Keys(Vec<Key<'q>>),
    Value(ValueTest<'q>),
    Degree(&'static [Side], CountComparison),
    Distance(CountComparison),
    Bracket(Conditions<'q>),
}

impl<'q> Conditions<'q> {
    pub(super) fn new(view: &View<'_>, written: &'q [QueryCondition]) -> Result<Self> {
        Self::nested(view, written, 0)
    }

    fn nested(view: &View<'_>, written: &'q [QueryCondition], depth: usize) -> Result<Self> {
        if depth > MAX_NESTING {
            let message = format!("the conditions nest more than {MAX_NESTING} levels deep");
            return Err(Diagnostic::error(codes::TOO_DEEP, message).into());
        }
        let condition = |&QueryCondition { logic, modifier, ref data }| {
            let test = Test::new(view, data, depth)?;
            let may_stop = matches!(test, Test::Distance(_) | Test::Bracket(_))
                || matches!(modifier, QueryConditionModifier::Beyond | QueryConditionModifier::NotBeyond);
            Ok(Condition { logic, modifier, test, may_stop })
        };
        written.iter().map(condition).collect::<Result<_>>().map(Self)
    }

    #[inline]
    pub(super) fn judge(&self, view: &View<'_>, element: Element, distance: u64) -> Result<Verdict> {
        let (mut passes, mut stops) = (true, false);
        for condition in &self.0 {
            let is_and = condition.logic == QueryConditionLogic::And;
            let is_settled =
                if is_and { !passes && (stops || !condition.may_stop) } else { passes && !stops };
            if is_settled {
                continue;
            }
            let own = modified(condition.test.judge(view, element, distance)?, condition.modifier);
            (passes, stops) = if is_and {
                (passes && own.passes, stops || own.stops)
            } else {
                (passes || own.passes, stops && own.stops)
            };
        }
        Ok(Verdict { passes, stops })
    }
}

fn modified(Verdict { passes, stops }: Verdict, modifier: QueryConditionModifier) -> Verdict {
    match modifier {
        QueryConditionModifier::None => Verdict { passes, stops },
        QueryConditionModifier::Not => Verdict { passes: !passes, stops },
        QueryConditionModifier::Beyond => Verdict { passes: true, stops: stops || !passes },
        QueryConditionModifier::NotBeyond => Verdict { passes: true, stops: passes },
    }
}

impl<'q> Test<'q> {
    fn new(view: &View<'_>, data: &'q QueryConditionData, depth: usize) -> Result<Self> {
        let metadata = view.metadata();
        Ok(match data {
            QueryConditionData::Node => Self::Kind(ElementKind::Node),
            QueryConditionData::Edge => Self::Kind(ElementKind::Edge),
            QueryConditionData::OfType(name) => Self::Types(types_named(metadata, name)?),
            QueryConditionData::Ids(ids) => {
                Self::Ids(ids.iter().filter_map(|id| find(view, id).transpose()).collect::<Result<_>>()?)
            }
            QueryConditionData::Keys(keys) => {
                Self::Keys(keys.iter().map(|key| Key::new(metadata, key)).collect())
            }
            QueryConditionData::KeyValue { key, value } => Self::Value(ValueTest::new(metadata, key, value)),
            QueryConditionData::EdgeCount(count) => Self::Degree(&[Side::Out, Side::In], *count),
            QueryConditionData::EdgeCountFrom(count) => Self::Degree(&[Side::Out], *count),
            QueryConditionData::EdgeCountTo(count) => Self::Degree(&[Side::In], *count),
            QueryConditionData::Distance(steps) => Self::Distance(*steps),
            QueryConditionData::Where(inner) => Self::Bracket(Conditions::nested(view, inner, depth + 1)?),
        })
    }

    fn judge(&self, view: &View<'_>, element: Element, distance: u64) -> Result<Verdict> {
        let passes = match self {
            Self::Kind(kind) => element.kind == *kind,
            Self::Types(types) => types.contains(&(element.kind, element.type_in(view.metadata()))),
            Self::Ids(ids) => ids.contains(&element),
            Self::Keys(keys) => keys.iter().try_fold(true, |has_all, key| {
                Result::<_>::Ok(has_all && !view.value(element, key)?.is_null())
            })?,
            Self::Value(test) => test.holds(view, element)?,
            Self::Degree(sides, count) => {
                element.is_node() && admits(*count, degree(view, element.id, sides)?)
            }
            Self::Distance(steps) => {
                return Ok(Verdict { passes: admits(*steps, distance), stops: ends_at(*steps, distance) });
            }
            Self::Bracket(inner) => return inner.judge(view, element, distance),
        };
        Ok(Verdict { passes, stops: false })
    }
}

fn types_named(metadata: &Metadata, name: &str) -> Result<Vec<(ElementKind, TypeId)>> {
    if metadata.schema().vertex_type(name).is_none() && metadata.schema().edge_type(name).is_none() {
        return Err(unknown_type(metadata, name));
    }
    let objects = metadata.objects_of(name).into_iter().map(|ty| (ElementKind::Node, ty));
    Ok(objects.chain(metadata.type_id(ElementKind::Edge, name).map(|ty| (ElementKind::Edge, ty))).collect())
}

fn admits(comparison: CountComparison, count: u64) -> bool {
    match comparison {
        CountComparison::Equal(bound) => count == bound,
        CountComparison::NotEqual(bound) => count != bound,
        CountComparison::GreaterThan(bound) => count > bound,
        CountComparison::GreaterThanOrEqual(bound) => count >= bound,
        CountComparison::LessThan(bound) => count < bound,
        CountComparison::LessThanOrEqual(bound) => count <= bound,
    }
}

fn ends_at(comparison: CountComparison, distance: u64) -> bool {
    match comparison {
        CountComparison::Equal(bound) | CountComparison::LessThan(bound) => distance >= bound,
        CountComparison::LessThanOrEqual(bound) => distance > bound,
        _ => false,
    }
}
