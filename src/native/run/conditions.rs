//! Judges an element by a search's conditions, whose names are looked up once, and tells what the conditions imply.

use foldhash::HashSet;

use super::ReadContext;
use super::compare::ValueTest;
use super::resolve::{find, unknown_type};
use crate::diagnostic::{Diagnostic, codes};
use crate::error::Result;
use crate::native::{
    CountComparison, QueryCondition, QueryConditionData, QueryConditionLogic, QueryConditionModifier,
};
use crate::search::{Verdict, degree};
use crate::store::{Element, ElementKind, ElementType, Key, Metadata, Side, TypeId, View};
use crate::value::MAX_NESTING;

pub(super) struct Conditions<'q>(Vec<Condition<'q>>);

/// How a search comes to its elements, which decides what conditions mean anything.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Strategy {
    Walk,
    Scan,
    Lookup,
}

struct Condition<'q> {
    logic: QueryConditionLogic,
    modifier: QueryConditionModifier,
    test: Test<'q>,
    may_stop: bool,
}

enum Test<'q> {
    Kind(ElementKind),
    Types(Vec<ElementType>),
    Ids(HashSet<Element>),
    Keys(Vec<Key<'q>>),
    Value(Box<ValueTest<'q>>),
    Degree(&'static [Side], CountComparison),
    Distance(CountComparison),
    Bracket(Conditions<'q>),
}

impl<'q> Conditions<'q> {
    /// Refuses a condition that would have no effect, and a comparison that could never be made.
    pub(super) fn new(
        context: ReadContext<'q>,
        written: &'q [QueryCondition],
        strategy: Strategy,
    ) -> Result<Self> {
        let metadata = context.snapshot.metadata();
        let mut conditions = Self::nested(&context.snapshot.view(), written, 0)?;
        // An index search finds what its first condition says, however that is joined.
        if let (Strategy::Lookup, Some(first)) = (strategy, conditions.0.first_mut()) {
            first.logic = QueryConditionLogic::And;
        }
        let is_typed = |ty: ElementType| ty.id != TypeId::UNTYPED && metadata.has_elements(ty);
        let is_strict = strategy == Strategy::Lookup
            || conditions.uses_schema(metadata)
            || context.is_for_write && metadata.element_types().any(is_typed);
        if is_strict {
            conditions.check_effective(strategy)?;
        }
        conditions.check_comparable(context, &|_| true, false)?;
        Ok(conditions)
    }

    fn nested(view: &View<'q>, written: &'q [QueryCondition], depth: usize) -> Result<Self> {
        if depth > MAX_NESTING {
            let message = format!("the conditions nest more than {MAX_NESTING} levels deep");
            return Err(Diagnostic::error(codes::TOO_DEEP, message).into());
        }
        let condition = |&QueryCondition { logic, modifier, ref data }| {
            let test = Test::new(view, data, depth)?;
            let may_stop = matches!(test, Test::Distance(_) | Test::Bracket(_)) || only_steers(modifier);
            Ok(Condition { logic, modifier, test, may_stop })
        };
        written.iter().map(condition).collect::<Result<_>>().map(Self)
    }

    fn uses_schema(&self, metadata: &Metadata) -> bool {
        self.0.iter().any(|condition| condition.test.uses_schema(metadata))
    }

    /// agdb lets every element pass a first condition that is joined by `or`, and `beyond` or `not_beyond` in a scan.
    /// This refuses them, for a search that agdb could not run or that could change typed elements.
    fn check_effective(&self, strategy: Strategy) -> Result<()> {
        for (position, Condition { logic, modifier, test, .. }) in self.0.iter().enumerate() {
            let fault = if position == 0 && *logic == QueryConditionLogic::Or {
                "the first condition has nothing before it to be joined to by `or`"
            } else if only_steers(*modifier) && strategy != Strategy::Walk {
                "`beyond` and `not_beyond` only steer a walk, and this search is none"
            } else if matches!(test, Test::Distance(_)) && strategy == Strategy::Lookup {
                "an index search has no origin to measure a distance from"
            } else {
                if let Test::Bracket(inner) = test {
                    inner.check_effective(strategy)?;
                }
                continue;
            };
            return Err(Diagnostic::error(codes::INVALID_SEARCH, fault).into());
        }
        Ok(())
    }

    /// `is_in_scope` tells the types on whose elements these conditions bear, and `is_negated` whether an odd number
    /// of `not`s stands around them.
    fn check_comparable(
        &self,
        context: ReadContext<'_>,
        is_in_scope: &dyn Fn(ElementType) -> bool,
        is_negated: bool,
    ) -> Result<()> {
        let types = || context.snapshot.metadata().element_types();
        let deciding: Vec<_> =
            types().filter(|&ty| is_in_scope(ty)).map(|ty| (ty, self.deciding(ty))).collect();
        for (position, condition) in self.0.iter().enumerate() {
            // A walk is steered at the elements that do not pass, too.
            let bears_on = |ty| {
                only_steers(condition.modifier)
                    || deciding.iter().any(|(own, decides)| *own == ty && decides[position])
            };
            let is_negated = is_negated != (condition.modifier == QueryConditionModifier::Not);
            match &condition.test {
                Test::Value(test) => {
                    test.check_comparable(context.snapshot, &bears_on)?;
                    if context.is_for_write {
                        test.check_no_pass_by_mismatch(context.snapshot.metadata(), &bears_on, is_negated)?;
                    }
                }
                Test::Bracket(inner) => inner.check_comparable(context, &bears_on, is_negated)?,
                _ => {}
            }
        }
        Ok(())
    }

    /// For each condition, whether it can change the verdict on an element of this type.
    fn deciding(&self, ty: ElementType) -> Vec<bool> {
        let (mut decides, mut so_far, mut first_deciding) = (Vec::new(), Some(true), 0);
        for (position, condition) in self.0.iter().enumerate() {
            let own = condition.verdict_on_type(ty);
            decides.push(!condition.is_settled_by(so_far));
            if condition.is_settled_by(own) {
                first_deciding = position + 1;
            }
            so_far = condition.join(so_far, own);
        }
        decides[..first_deciding].fill(false);
        decides
    }

    /// False if the conditions on kinds and types alone shut out all the elements of this type.
    pub(super) fn may_pass(&self, ty: ElementType) -> bool {
        self.verdict_on_type(ty) != Some(false)
    }

    /// Whether the elements of a type pass, or `None` if that depends on the element.
    fn verdict_on_type(&self, ty: ElementType) -> Option<bool> {
        let mut so_far = Some(true);
        for condition in &self.0 {
            so_far = condition.join(so_far, condition.verdict_on_type(ty));
        }
        so_far
    }

    /// Usable tests of values, at least one of which holds for every element that passes. `None` if there are none such.
    pub(super) fn covering_tests(
        &self,
        is_usable: &dyn Fn(&ValueTest<'q>) -> bool,
    ) -> Option<Vec<&ValueTest<'q>>> {
        let mut covering = None;
        for condition in &self.0 {
            let own = || match &condition.test {
                _ if condition.modifier != QueryConditionModifier::None => None,
                Test::Value(test) => is_usable(test).then(|| vec![&**test]),
                Test::Bracket(inner) => inner.covering_tests(is_usable),
                _ => None,
            };
            covering = match condition.logic {
                QueryConditionLogic::And => covering.or_else(own),
                QueryConditionLogic::Or => covering.and_then(|before| Some([before, own()?].concat())),
            };
        }
        covering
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

impl Condition<'_> {
    /// Whether the elements of a type pass this condition by itself, or `None` if that depends on the element.
    fn verdict_on_type(&self, ty: ElementType) -> Option<bool> {
        let own = match &self.test {
            _ if only_steers(self.modifier) => Some(true),
            Test::Kind(kind) => Some(ty.kind == *kind),
            Test::Types(types) => Some(types.contains(&ty)),
            Test::Bracket(inner) => inner.verdict_on_type(ty),
            _ => None,
        };
        own.map(|passes| passes != (self.modifier == QueryConditionModifier::Not))
    }

    /// One side settles an `or` if it is true, and an `and` if it is false.
    fn is_settled_by(&self, verdict: Option<bool>) -> bool {
        verdict == Some(self.logic == QueryConditionLogic::Or)
    }

    fn join(&self, before: Option<bool>, own: Option<bool>) -> Option<bool> {
        [before, own].into_iter().find(|&side| self.is_settled_by(side)).unwrap_or(before.and(own))
    }
}

/// Whether the modifier lets every element pass, and only decides where a walk goes on.
fn only_steers(modifier: QueryConditionModifier) -> bool {
    matches!(modifier, QueryConditionModifier::Beyond | QueryConditionModifier::NotBeyond)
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
    fn new(view: &View<'q>, data: &'q QueryConditionData, depth: usize) -> Result<Self> {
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
            QueryConditionData::KeyValue { key, value } => {
                Self::Value(ValueTest::new(metadata, key, value)?.into())
            }
            QueryConditionData::EdgeCount(count) => Self::Degree(&[Side::Out, Side::In], *count),
            QueryConditionData::EdgeCountFrom(count) => Self::Degree(&[Side::Out], *count),
            QueryConditionData::EdgeCountTo(count) => Self::Degree(&[Side::In], *count),
            QueryConditionData::Distance(steps) => Self::Distance(*steps),
            QueryConditionData::Where(inner) => Self::Bracket(Conditions::nested(view, inner, depth + 1)?),
        })
    }

    /// Whether it names a type, or a key that a type with elements declares.
    fn uses_schema(&self, metadata: &Metadata) -> bool {
        let is_declared = |key: &Key<'_>| {
            let mut types = metadata.element_types().filter(|&ty| metadata.has_elements(ty));
            types.any(|ty| key.property(metadata, ty.kind, ty.id).is_some())
        };
        match self {
            Self::Types(_) => true,
            Self::Keys(keys) => keys.iter().any(is_declared),
            Self::Value(test) => is_declared(test.key()),
            Self::Bracket(inner) => inner.uses_schema(metadata),
            Self::Kind(_) | Self::Ids(_) | Self::Degree(..) | Self::Distance(_) => false,
        }
    }

    fn judge(&self, view: &View<'_>, element: Element, distance: u64) -> Result<Verdict> {
        let passes = match self {
            Self::Kind(kind) => element.kind == *kind,
            Self::Types(types) => types.contains(&view.metadata().element_type(element)),
            Self::Ids(ids) => ids.contains(&element),
            Self::Keys(keys) => has_all(view, element, keys)?,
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

fn has_all(view: &View<'_>, element: Element, keys: &[Key<'_>]) -> Result<bool> {
    for key in keys {
        if view.value(element, key)?.is_null() {
            return Ok(false);
        }
    }
    Ok(true)
}

fn types_named(metadata: &Metadata, name: &str) -> Result<Vec<ElementType>> {
    if metadata.schema().vertex_type(name).is_none() && metadata.schema().edge_type(name).is_none() {
        return Err(unknown_type(metadata, name));
    }
    let objects = metadata.objects_of(name).into_iter().map(|id| ElementType { kind: ElementKind::Node, id });
    let edge =
        metadata.type_id(ElementKind::Edge, name).map(|id| ElementType { kind: ElementKind::Edge, id });
    Ok(objects.chain(edge).collect())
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
