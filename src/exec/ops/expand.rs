//! Follows an edge from each row: the step that makes rows.

use super::pending::Pending;
use crate::error::Result;
use crate::exec::batch::{Batch, Column, Slot, positions};
use crate::exec::expr::evaluate::Evaluator;
use crate::exec::run::Run;
use crate::exec::unplanned::unplanned;
use crate::optimize::{Expand, Join, Resolved, ScopeSet, TableId, type_ids};
use crate::plan::{ExprId, ScopeId};
use crate::search::{Hop, Neighbours, NodeSet, VisitedSet, touch};
use crate::store::{ElementKind, View};

/// Rows are taken in groups of this many, so that the cache misses of their lists overlap.
const GROUP: usize = 256;
/// Loading a list into a visited set pays only if the lists tested against it are not this many times shorter.
const VISITED_SET_RATIO: usize = 8;

/// Takes rows from `pending` until it has made about a batch.
pub(crate) fn expand(run: &Run, expand: &Expand, pending: &mut Pending, keep: &ScopeSet) -> Result<Batch> {
    let view = run.snapshot.view();
    let mut expansion = Expansion {
        run,
        view: &view,
        expand,
        input: &pending.batch,
        origins: pending.batch.vertices(expand.from)?,
        neighbours: Neighbours::new(run.metadata(), &view, &expand.hop),
        at: pending.at,
        found: NewRows {
            within: expand.within.map(|table| run.set(table)).transpose()?,
            targets: Vec::new(),
            edges: expand.edge.map(|_| Vec::new()),
            parents: pending.batch.carries(keep).then(Vec::new),
            work: 0,
        },
    };
    if expand.drops_repeats && !keep.contains(expand.from.0 as usize) {
        expansion.add_unions(keep)?;
    }
    while expansion.at < expansion.input.len && !expansion.is_full() {
        expansion.next_group()?;
    }
    let Expansion { at, found, .. } = expansion;
    let mut output =
        found.parents.map(|parents| pending.batch.take(&parents, Some(keep))).unwrap_or_default();
    output.len = found.targets.len();
    output.set(Slot::vertex(expand.to), Column::Ids(found.targets));
    if let (Some(element), Some(edges)) = (expand.edge, found.edges) {
        output.set(Slot::Element(element), Column::Ids(edges));
    }
    pending.at = at;
    Ok(output)
}

struct Expansion<'a> {
    run: &'a Run,
    view: &'a View<'a>,
    expand: &'a Expand,
    input: &'a Batch,
    origins: &'a [u32],
    neighbours: Neighbours<'a>,
    at: usize,
    found: NewRows<'a>,
}

/// The new rows.
struct NewRows<'a> {
    within: Option<&'a NodeSet>,
    targets: Vec<u32>,
    edges: Option<Vec<u32>>,
    /// The incoming row of each, unless nothing of it is kept.
    parents: Option<Vec<u32>>,
    /// The rows and edges looked at.
    work: usize,
}

impl NewRows<'_> {
    #[inline]
    fn add(&mut self, target: u32, edge: u32) {
        self.work += 1;
        if target == 0 || self.within.is_none_or(|set| set.contains(target as usize)) {
            self.targets.push(target);
            if let Some(edges) = &mut self.edges {
                edges.push(edge);
            }
        }
    }

    /// Adds those of a list that are `wanted`, with no branch on which they are. Only without edges.
    #[inline]
    fn add_where(&mut self, list: &[u32], wanted: impl Fn(u32) -> bool) {
        let start = self.targets.len();
        self.targets.extend_from_slice(list);
        let (places, mut kept) = (&mut self.targets[start..], 0);
        for &target in list {
            places[kept] = target;
            kept += usize::from(wanted(target));
        }
        self.targets.truncate(start + kept);
        self.work += list.len();
    }

    /// Adds the lists of the rows from `first_row` on, until there are `most` targets. Returns how many it took.
    fn add_lists(&mut self, lists: &[&[u32]], first_row: u32, most: usize) -> usize {
        let (start, mut length) = (self.targets.len(), 0);
        let has_room = |list: &&&[u32]| {
            length += list.len();
            length - list.len() < most
        };
        let lists = &lists[..lists.iter().take_while(has_room).count()];
        if lists.iter().all(|list| list.len() == 1) {
            self.targets.extend(lists.iter().map(|list| list[0]));
            if let Some(parents) = &mut self.parents {
                parents.extend(first_row..first_row + lists.len() as u32);
            }
        } else {
            touch(lists.iter().copied());
            self.targets.reserve(length);
            for list in lists {
                self.targets.extend_from_slice(list);
            }
            if let Some(parents) = &mut self.parents {
                number_lists(lists, first_row, parents);
            }
        }
        self.work += lists.len() + self.targets.len() - start;
        if let Some(set) = self.within {
            let kept = positions(
                self.targets[start..].iter().map(|&target| set.contains(target as usize) | (target == 0)),
            );
            for column in self.parents.iter_mut().chain([&mut self.targets]) {
                let added = &mut column[start..];
                (0..kept.len()).for_each(|place| added[place] = added[kept[place] as usize]);
                column.truncate(start + kept.len());
            }
        }
        lists.len()
    }

    #[inline]
    fn end_row(&mut self, row: usize) {
        self.work += 1;
        if let Some(parents) = &mut self.parents {
            parents.resize(self.targets.len(), row as u32);
        }
    }
}

/// Appends the row of each item of the lists. It adds 1 where each list ends, and then takes a running sum.
fn number_lists(lists: &[&[u32]], first_row: u32, rows: &mut Vec<u32>) {
    let (start, length) = (rows.len(), lists.iter().map(|list| list.len()).sum::<usize>());
    rows.resize(start + length + 1, 0);
    let (ends, mut end, mut row) = (&mut rows[start..], 0, first_row);
    for list in lists {
        end += list.len();
        ends[end] += 1;
    }
    for entry in ends {
        row += *entry;
        *entry = row;
    }
    rows.pop();
}

impl<'a> Expansion<'a> {
    #[inline]
    fn is_full(&self) -> bool {
        self.found.targets.len() >= self.run.batch_size || self.found.work >= self.run.batch_size * 32
    }

    /// Whether the targets are whole stored lists.
    fn reads_lists(&self) -> bool {
        self.neighbours.is_plain() && self.found.edges.is_none()
    }

    fn next_group(&mut self) -> Result<()> {
        let end = self.input.len.min(self.at + GROUP);
        match &self.expand.join {
            None if self.reads_lists() => self.add_lists(end),
            None => self.for_each_row(end, |this, _, origin| this.add_each(origin, |_| true)),
            Some(Join::Vertex { other, back }) => {
                let (others, back) = (self.input.vertices(*other)?, self.reader(back));
                self.for_each_row(end, |this, row, origin| this.add_meetings(origin, others[row], &back))
            }
            Some(Join::Key { key, value, back }) => self.join_by_key(end, *key, *value, back),
            Some(Join::Value { table, value }) => self.join_by_value(end, *table, *value),
            Some(Join::Adjacent { other, hop }) => self.intersect(*other, hop),
        }
    }

    /// Makes one row for each vertex that a run of like rows leads to. A run is never cut, so that a chain of
    /// hops goes level by level, as a frontier does.
    fn add_unions(&mut self, keep: &ScopeSet) -> Result<()> {
        let mut visited = VisitedSet::new(self.run.metadata());
        while self.at < self.input.len && !self.is_full() {
            let end = self.input.end_of_run(self.at, keep);
            for &origin in &self.origins[self.at..end] {
                self.found.work += self.neighbours.stored_degree(origin)?;
                if self.is_absent(origin)? {
                    visited.insert(0);
                } else {
                    visited.insert_neighbours(&self.neighbours, origin)?;
                }
            }
            visited.members().iter().for_each(|&target| self.found.add(target, 0));
            visited.clear();
            self.found.end_row(self.at);
            self.at = end;
        }
        Ok(())
    }

    fn reader(&self, hop: &'a Hop) -> Neighbours<'a> {
        Neighbours::new(self.run.metadata(), self.view, hop)
    }

    /// Each pass is a simple loop over all the lists or all the targets, which mispredicts little.
    fn add_lists(&mut self, end: usize) -> Result<()> {
        let (origins, mut lists) = (&self.origins[self.at..end], vec![&[][..]; end - self.at]);
        self.neighbours.lists(origins, |position, list| lists[position] = list)?;
        if self.expand.optional || origins.contains(&0) {
            let absent = lists
                .iter_mut()
                .zip(origins)
                .filter(|(list, origin)| list.is_empty() && (self.expand.optional || **origin == 0));
            absent.for_each(|(list, _)| *list = &[0]);
        }
        self.at += self.found.add_lists(&lists, self.at as u32, self.run.batch_size);
        Ok(())
    }

    /// Calls `add(self, row, origin)` for the rows up to `end` in which the new scope is not absent.
    #[inline]
    fn for_each_row(
        &mut self,
        end: usize,
        mut add: impl FnMut(&mut Self, usize, u32) -> Result<()>,
    ) -> Result<()> {
        while self.at < end && !self.is_full() {
            let origin = self.origins[self.at];
            if self.is_absent(origin)? {
                self.found.add(0, 0);
            } else {
                add(self, self.at, origin)?;
            }
            self.found.end_row(self.at);
            self.at += 1;
        }
        Ok(())
    }

    #[inline]
    fn add_each(&mut self, origin: u32, wanted: impl Fn(u32) -> bool) -> Result<()> {
        let reads_lists = self.reads_lists();
        let found = &mut self.found;
        if reads_lists {
            let within = found.within;
            let is_within = |target: u32| within.is_none_or(|set| set.contains(target as usize));
            found.add_where(self.neighbours.list(origin)?, |target| wanted(target) & is_within(target));
            return Ok(());
        }
        let has_edges = found.edges.is_some();
        let mut add = |target, edge| {
            if wanted(target) {
                found.add(target, edge);
            }
        };
        if has_edges {
            self.neighbours.for_each_edge(origin, add)
        } else {
            self.neighbours.for_each(origin, |target| add(target, 0))
        }
    }

    /// Adds the edges from `origin` to `other`, found in the shorter of their two lists.
    fn add_meetings(&mut self, origin: u32, other: u32, back: &Neighbours<'_>) -> Result<()> {
        if other == 0 || !self.neighbours.is_target(other) {
            return Ok(());
        }
        let (forwards, backwards) = (self.neighbours.stored_degree(origin)?, back.stored_degree(other)?);
        let (reader, node, wanted) =
            if forwards <= backwards { (&self.neighbours, origin, other) } else { (back, other, origin) };
        let found = &mut self.found;
        found.work += forwards.min(backwards) / 8;
        if reader.is_plain() && found.edges.is_none() {
            let meetings: u32 = reader.list(node)?.iter().map(|&end| u32::from(end == wanted)).sum();
            (0..meetings).for_each(|_| found.add(other, 0));
            return Ok(());
        }
        reader.for_each_edge(node, |end, edge| {
            if end == wanted {
                found.add(other, edge);
            }
        })
    }

    fn join_by_key(&mut self, end: usize, key: ExprId, value: ExprId, back: &'a Hop) -> Result<()> {
        let (run, view, start, back) = (self.run, self.view, self.at, self.reader(back));
        let Resolved::Column(column) = &run.bound.expr(key).resolved else { return Err(unplanned("a key")) };
        let types = type_ids(&run.bound.scope(self.expand.to).types);
        let indexes: Vec<_> = types.filter_map(|ty| view.index(ElementKind::Node, ty, column.id)).collect();
        let (values, mut others) =
            (Evaluator { run, view }.vector(value, &self.input.slice(start..end))?, Vec::new());
        let mut last = crate::value::ValueRef::Null;
        self.for_each_row(end, |this, row, origin| {
            let value = values.get(row - start);
            if !value.same(last) {
                let only = std::ops::Bound::Included(value);
                last = value;
                others.clear();
                indexes
                    .iter()
                    .filter(|_| !value.is_null())
                    .try_for_each(|index| index.find(only, only, &mut others))?;
            }
            others.iter().try_for_each(|&other| this.add_meetings(origin, other, &back))
        })
    }

    fn join_by_value(&mut self, end: usize, table: TableId, value: ExprId) -> Result<()> {
        let (table, evaluator) = (self.run.join_table(table)?, Evaluator { run: self.run, view: self.view });
        let codes = table.codes_of(evaluator, value, &self.input.slice(self.at..end))?;
        let mut lists = Vec::with_capacity(codes.len());
        for (&origin, code) in self.origins[self.at..end].iter().zip(codes) {
            lists.push(if self.is_absent(origin)? { &[0] } else { table.targets(origin, code) });
        }
        self.at += self.found.add_lists(&lists, self.at as u32, self.run.batch_size);
        Ok(())
    }

    /// Whether the new scope is absent in the rows of this origin.
    #[inline]
    fn is_absent(&self, origin: u32) -> Result<bool> {
        Ok(origin == 0 || self.expand.optional && self.neighbours.degree(origin)? == 0)
    }

    /// Takes the run of rows that share the vertex of `other`, and keeps the targets that are its neighbours.
    fn intersect(&mut self, other: ScopeId, hop: &'a Hop) -> Result<()> {
        let (others, reader) = (&self.input.vertices(other)?[self.at..], self.reader(hop));
        let end = self.at + others.iter().take_while(|&&own| own == others[0]).count();
        let mut tested = 0;
        for &origin in &self.origins[self.at..end] {
            tested += self.neighbours.stored_degree(origin)?;
        }
        if reader.stored_degree(others[0])? > tested * VISITED_SET_RATIO {
            return self.for_each_row(end, |this, _, origin| this.add_each(origin, |_| true));
        }
        let mut visited = VisitedSet::new(self.run.metadata());
        visited.insert_neighbours(&reader, others[0])?;
        self.for_each_row(end, |this, _, origin| this.add_each(origin, |target| visited.contains(target)))
    }
}
