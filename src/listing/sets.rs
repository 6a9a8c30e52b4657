//! Finds the sets of a listing, in their order.

use std::cmp::Ordering;
use std::ops::Bound::{Excluded, Included, Unbounded};
use std::sync::{Mutex, PoisonError};

use fixedbitset::FixedBitSet;
use memchr::memmem::Finder;

use super::context::{ListingContext, types};
use super::graph::scanner::size;
use super::items::{ItemPredicate, ItemSpan, items_of, listed};
use super::menus::forest::Reach;
use super::run::ListingRun;
use super::trace::lines_of;
use crate::error::Result;
use crate::exec::{Encoder, Execution, Nested, OutputBatch, PlanCache, Run, prepare};
use crate::plan::Element;
use crate::plan::listing::{Attribute, Extent, FilterId, InputId, ItemTest, Set, SetId};
use crate::search::{ColumnPredicate, ValueSet};
use crate::store::ElementKind;
use crate::value::ValueRef;

impl ListingContext<'_> {
    pub(super) fn find_sets(&mut self) -> Result<()> {
        let (listing, mut kinds) = (self.listing, Vec::new());
        for (position, set) in listing.request.sets.iter().enumerate() {
            kinds.push(match set {
                Set::Passing { filter, .. }
                    if listing[*filter].filtered_element().is_some_and(Element::is_edge) =>
                {
                    ElementKind::Edge
                }
                Set::Edges(_) => ElementKind::Edge,
                Set::Holding { .. } | Set::All(_) | Set::Any(_) | Set::Except { .. } => {
                    kinds[set.operands()[0].0]
                }
                _ => ElementKind::Node,
            });
            let described = || listing.set(SetId(position));
            let found = self.trace.step("SET", described, || self.find(set, kinds[position]), size)?;
            self.sets.push(found);
        }
        Ok(())
    }

    fn find(&self, set: &Set, kind: ElementKind) -> Result<FixedBitSet> {
        let scanner = self.scanner;
        let combined = |operands: &[SetId], combine: fn(&mut FixedBitSet, &FixedBitSet)| {
            let mut all = scanner.copy(&self[operands[0]])?;
            for &operand in &operands[1..] {
                scanner.limits.check_time()?;
                combine(&mut all, &self[operand]);
            }
            Ok(all)
        };
        match set {
            Set::Nodes(name) => scanner.nodes(&types(scanner.metadata(), name)?),
            Set::Passing { filter, inputs } => self.passing(self.filter_run(*filter, inputs)?, kind),
            Set::Holding { within, attribute, test } => self.holding(&self[*within], kind, attribute, *test),
            Set::All(operands) => combined(operands, FixedBitSet::intersect_with),
            Set::Any(operands) => combined(operands, FixedBitSet::union_with),
            Set::Except { from, without } => combined(&[*from, *without], FixedBitSet::difference_with),
            Set::Owners(links) => self[links.reference].owners(scanner, self.among(links)),
            Set::Targets(links) => self[links.reference].targets(scanner, self.among(links)),
            Set::Edges(links) => self[links.reference].edges(scanner, self.among(links)),
            Set::Subtrees(subtrees) => {
                let wanted: fn(Reach) -> bool = match subtrees.extent {
                    Extent::Whole => |reach| reach.as_pivot || reach.as_descendant,
                    Extent::Descendants => |reach| reach.as_descendant,
                    Extent::Pivots => |reach| reach.as_pivot,
                    Extent::Children => |reach| reach.as_child,
                };
                self.forest(subtrees.hierarchy)?.scope(scanner, self.hiding(subtrees), wanted)
            }
        }
    }

    /// An ordinary run of one filter, within what is left of this run's limits.
    pub(super) fn filter_run(&self, filter: FilterId, inputs: &[InputId]) -> Result<Run> {
        let ListingRun { snapshot, settings, limits, .. } = self.run;
        limits.check_room(inputs.iter().map(|&input| self[input].footprint()).sum())?;
        let values = inputs.iter().map(|&input| self[input].clone()).collect();

        let mut run = prepare(
            &self.listing[filter],
            &PlanCache::default(),
            &|_| Ok(()),
            snapshot.clone(),
            values,
            settings,
        )?;
        run.limits = limits.remainder();
        Ok(run)
    }

    fn passing(&self, mut run: Run, kind: ElementKind) -> Result<FixedBitSet> {
        if self.trace.is_on() {
            run.start_profile();
        }
        let (mut execution, ids) = (Execution::new(run), Ids(Mutex::new(self.scanner.empty(kind)?)));
        execution.for_each(&ids, &mut |_| Ok(()))?;
        self.trace.attach(|| lines_of(execution.run()));
        Ok(ids.0.into_inner().unwrap_or_else(PoisonError::into_inner))
    }

    fn holding(
        &self,
        within: &FixedBitSet,
        kind: ElementKind,
        attribute: &Attribute,
        test: ItemTest,
    ) -> Result<FixedBitSet> {
        let (scanner, columns) = (self.scanner, self.columns(kind, attribute));
        let predicate = if columns.is_range { self.of_ranges(test) } else { self.of_values(test) };
        let parts = scanner.share(
            within,
            || Ok(Vec::new()),
            |passing, view, ids| {
                for &id in ids {
                    let (value, upper) = columns.read(view, id)?;
                    if predicate.holds(value, columns.is_range.then_some(upper)) {
                        passing.push(id);
                    }
                }
                Ok(())
            },
        )?;
        let mut passing = scanner.empty(kind)?;
        passing.extend(parts.into_iter().flatten().map(|id| id as usize));
        Ok(passing)
    }

    fn of_values(&self, test: ItemTest) -> ItemPredicate<'_> {
        let value = |input: InputId| self[input].clone();
        let text = |input: InputId| self[input].to_string();
        ItemPredicate::Value(match test {
            ItemTest::Present => return ItemPredicate::Present,
            ItemTest::Equal(other) => ColumnPredicate::Equals(value(other)),
            ItemTest::Less(high) => ColumnPredicate::Between(Unbounded, Excluded(value(high))),
            ItemTest::LessOrEqual(high) => ColumnPredicate::Between(Unbounded, Included(value(high))),
            ItemTest::Greater(low) => ColumnPredicate::Between(Excluded(value(low)), Unbounded),
            ItemTest::GreaterOrEqual(low) => ColumnPredicate::Between(Included(value(low)), Unbounded),
            ItemTest::Between(low, high) => {
                ColumnPredicate::Between(Included(value(low)), Included(value(high)))
            }
            ItemTest::In(list) => ColumnPredicate::In(ValueSet::new(items_of((&self[list]).into()))),
            ItemTest::HasSubstring(part) => {
                ColumnPredicate::Substring(Box::new(Finder::new(&text(part)).into_owned()))
            }
            ItemTest::HasPrefix(prefix) => ColumnPredicate::Prefix(text(prefix)),
            ItemTest::HasSuffix(suffix) => ColumnPredicate::Suffix(text(suffix)),
        })
    }

    fn of_ranges(&self, test: ItemTest) -> ItemPredicate<'_> {
        let compares = |other: InputId, accepts| ItemPredicate::Compares(ItemSpan::of(&self[other]), accepts);
        match test {
            ItemTest::Equal(other) => compares(other, Ordering::is_eq),
            ItemTest::Less(other) => compares(other, Ordering::is_lt),
            ItemTest::LessOrEqual(other) => compares(other, Ordering::is_le),
            ItemTest::Greater(other) => compares(other, Ordering::is_gt),
            ItemTest::GreaterOrEqual(other) => compares(other, Ordering::is_ge),
            ItemTest::Between(low, high) => {
                ItemPredicate::Overlaps(ItemSpan((&self[low]).into(), (&self[high]).into()))
            }
            ItemTest::In(list) => {
                let mut spans: Vec<_> = listed(&self[list]).iter().map(ItemSpan::of).collect();
                spans.sort_by(|left, right| left.compare(*right));
                ItemPredicate::Among(spans)
            }
            _ => self.of_values(test),
        }
    }
}

/// Gathers the one output of a filter, which is negative for an edge.
struct Ids(Mutex<FixedBitSet>);

impl Encoder for Ids {
    fn encode(&self, columns: &[Nested<'_>], output: &mut OutputBatch) {
        let [Nested::Flat(ids)] = columns else { return };
        let mut set = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        for row in 0..output.rows {
            if let ValueRef::Int(_, id) = ids.get(row) {
                set.insert(id.unsigned_abs() as usize);
            }
        }
    }
}
