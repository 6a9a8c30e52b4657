//! Finds which tables hold edges, which types those join, and which column is each type's key.
//!
//! Invariant: a column counts as an edge's end only if most of its values are keys of nodes.

use foldhash::{HashMap, HashSet};
use indexmap::{IndexMap, IndexSet};

use super::group::{ColumnProfile, RecordGroup, ValueHashes, unify_columns};
use crate::diagnostic::{Diagnostic, codes};
use crate::import::findings::quoted;
use crate::import::readers::csv::header::ROW_LABELS;
use crate::io::spelling::fold;
use crate::store::ElementKind;

/// What a type's own key is called, with or without the type's name before it. Best first.
const KEY_NAMES: [&str; 6] = ["id", "_id", "uuid", "key", "code", "name"];
/// A key with one of the first so many names shows that a table holds nodes.
const SURE_KEY_NAMES: usize = 4;

pub(super) struct InferredGraph {
    pub(super) nodes: Vec<RecordGroup>,
    /// For each of `nodes`, the position of its key among its columns.
    pub(super) keys: Vec<Option<usize>>,
    pub(super) edges: Vec<EdgeGroup>,
}

pub(super) struct EdgeGroup {
    pub(super) group: RecordGroup,
    /// The positions in `nodes` of each source and target that it joins.
    pub(super) type_pairs: IndexSet<[usize; 2]>,
    /// The columns of its ends, where their names are not among the usual.
    pub(super) end_names: [IndexSet<String>; 2],
}

/// A table of edges that names its ends by their keys, with the columns of its ends taken out.
struct EdgeTable {
    group: RecordGroup,
    ends: [ColumnProfile; 2],
}

/// Values by which an edge could name the nodes of a type.
#[derive(Clone, Copy)]
struct KeyCandidate<'a> {
    node: usize,
    /// `None` for the nodes' ids.
    column: Option<usize>,
    values: &'a ValueHashes,
}

pub(super) fn discover(mut groups: Vec<RecordGroup>, warnings: &mut Vec<Diagnostic>) -> InferredGraph {
    unify_columns(&mut groups);
    let (named, others): (Vec<_>, _) = groups.into_iter().partition(|group| group.kind == ElementKind::Edge);
    let (nodes, tables) = split_nodes_from_edges(others, warnings);
    let mut matcher = EndpointMatcher { nodes: &nodes, chosen: HashMap::default(), warnings };
    let (mut merged, mut found) = (IndexMap::new(), Vec::new());
    let owners: HashMap<u64, usize> =
        nodes.iter().zip(0..).flat_map(|(group, node)| group.ids.iter().map(move |&id| (id, node))).collect();
    for mut group in named {
        split_name(&mut group, &nodes);
        let join = |[from, to]: [u64; 2]| Some([*owners.get(&from)?, *owners.get(&to)?]);
        let type_pairs: IndexSet<_> = group.named_ends.drain(..).filter_map(join).collect();
        found.push((group.join(&mut merged), type_pairs, None));
    }
    for mut table in tables {
        let type_pairs = matcher.type_pairs(&mut table);
        let end_names = table.group.usual_ends.is_none().then(|| table.ends.map(|end| end.spellings));
        found.push((table.group.join(&mut merged), type_pairs, end_names));
    }
    let new_edge = |group| EdgeGroup { group, type_pairs: IndexSet::new(), end_names: Default::default() };
    let mut edges: Vec<_> = merged.into_values().map(new_edge).collect();
    for (edge, type_pairs, end_names) in found {
        edges[edge].type_pairs.extend(type_pairs);
        for (all, own) in edges[edge].end_names.iter_mut().zip(end_names.unwrap_or_default()) {
            all.extend(own);
        }
    }
    let key = |(group, node)| matcher.chosen.get(&node).copied().unwrap_or_else(|| unreferenced_key(group));
    let keys = nodes.iter().zip(0..).map(key).collect();
    InferredGraph { nodes, keys, edges }
}

/// Tells the groups of nodes from the plain tables of edges.
fn split_nodes_from_edges(
    groups: Vec<RecordGroup>,
    warnings: &mut Vec<Diagnostic>,
) -> (Vec<RecordGroup>, Vec<EdgeTable>) {
    let (mut nodes, mut tables) = (IndexMap::new(), Vec::new());
    let (suspects, others): (Vec<_>, _) = groups.into_iter().partition(|group| group.usual_ends.is_some());
    for group in others {
        group.join(&mut nodes);
    }
    for group in suspects {
        let is_end = |end: &ColumnProfile| {
            let candidates: Vec<_> =
                nodes.values().zip(0..).flat_map(|(group, node)| key_candidates(group, node)).collect();
            let known =
                end.values.iter().filter(|value| candidates.iter().any(|it| it.values.contains(value)));
            2 * known.count() >= end.values.len() && !nodes.is_empty()
        };
        let position =
            |name: &String| group.columns.get_index_of(name).filter(|&at| is_end(&group.columns[at]));
        if let Some([Some(from), Some(to)]) =
            group.usual_ends.as_ref().map(|ends| ends.each_ref().map(position))
        {
            tables.extend(EdgeTable::of(group, [from, to]));
            continue;
        }
        if named_key(&group, &KEY_NAMES).is_none() {
            let message =
                format!("{} is taken for nodes, since its ends are not keys in any other file", group.file);
            warnings.push(
                Diagnostic::warning(codes::UNSURE_INFERENCE, message)
                    .with_help("if it holds edges, add the files of their nodes"),
            );
        }
        group.join(&mut nodes);
    }
    let mut nodes: Vec<_> = nodes.into_values().collect();
    for position in (0..nodes.len()).rev() {
        if let Some(ends) = unusual_ends(position, &nodes) {
            tables.extend(EdgeTable::of(RecordGroup { usual_ends: None, ..nodes.remove(position) }, ends));
        }
    }
    (nodes, tables)
}

impl EdgeTable {
    fn of(mut group: RecordGroup, [from, to]: [usize; 2]) -> Option<Self> {
        let from_end = group.columns.shift_remove_index(from)?.1;
        let to_end = group.columns.shift_remove_index(to - usize::from(to > from))?.1;
        Some(Self { group: RecordGroup { kind: ElementKind::Edge, ..group }, ends: [from_end, to_end] })
    }
}

fn key_candidates(group: &RecordGroup, node: usize) -> impl Iterator<Item = KeyCandidate<'_>> {
    let keys = group.columns.values().enumerate().filter(|(_, column)| group.can_be_key(column));
    let keys = keys.map(move |(at, column)| KeyCandidate { node, column: Some(at), values: &column.values });
    keys.chain((!group.ids.is_empty()).then_some(KeyCandidate { node, column: None, values: &group.ids }))
}

/// The first two columns that refer to other tables, as `person_id` and `film_id` do, in one with no key of its own.
fn unusual_ends(position: usize, nodes: &[RecordGroup]) -> Option<[usize; 2]> {
    let group = Some(&nodes[position]).filter(|it| it.may_hold_edges() && it.ids.is_empty())?;
    let is_named_after_ends = end_types(group.name(), nodes).is_some();
    if named_key(group, &KEY_NAMES[..SURE_KEY_NAMES]).is_some() && !is_named_after_ends {
        return None;
    }
    let referred = |column: &ColumnProfile| {
        let others = nodes.iter().zip(0..).filter(|&(_, node)| node != position);
        others.flat_map(|(group, node)| key_candidates(group, node)).find(|target| {
            // Small numbers match keys by chance, so a column of numbers needs a further sign that it is a reference.
            let is_meant = is_named_after_ends
                || column.inferred.is_text()
                || group.columns.len() == 2
                || fold(column.name()).ends_with("id")
                || mentions(column.name(), &nodes[target.node]);
            let known = || column.values.intersection(target.values).count();
            is_meant && !column.values.is_empty() && 10 * known() >= 9 * column.values.len()
        })
    };
    let mut ends = group.columns.values().zip(0..).filter_map(|(column, at)| Some((at, referred(column)?)));
    let ((from, source), (to, target)) = (ends.next()?, ends.next()?);
    let is_own_key = |column: &ColumnProfile| column.name() != ROW_LABELS && group.can_be_key(column);
    let has_own_key = group.columns.values().take(from).any(is_own_key);
    // If the two match different columns of one table, this is a copy of that table's rows, and holds no edges.
    let is_copy = source.node == target.node && source.column != target.column;
    ((is_named_after_ends || !has_own_key) && !is_copy).then_some([from, to])
}

/// Whether a column or a file is named after the type, as `person_id` is after `Persons`.
fn mentions(name: &str, group: &RecordGroup) -> bool {
    let name = fold(name);
    stems(group).iter().any(|stem| stem.len() > 1 && name.contains(stem))
}

/// The type's name, and its singular if it is an English plural.
fn stems(group: &RecordGroup) -> Vec<String> {
    let name = fold(group.name());
    let endings = [("", ""), ("s", ""), ("es", ""), ("ies", "y"), ("people", "person")];
    endings.iter().filter_map(|(many, one)| Some([name.strip_suffix(many)?, one].concat())).collect()
}

/// Reads `Person_follows_Person` as the edge's name and the types at its ends.
fn end_types<'a>(name: &'a str, nodes: &[RecordGroup]) -> Option<(&'a str, [usize; 2])> {
    let node = |name: &str| nodes.iter().position(|group| fold(group.name()) == fold(name));
    let cuts = || name.match_indices('_').map(|(at, _)| at);
    cuts().find_map(|first| {
        let source = node(&name[..first])?;
        let mut later = cuts().filter(|&second| second > first + 1);
        later.find_map(|second| Some((&name[first + 1..second], [source, node(&name[second + 1..])?])))
    })
}

/// Cuts the name of a file such as `Person_follows_Person` down to the edge's. A label stays whole.
fn split_name(group: &mut RecordGroup, nodes: &[RecordGroup]) -> Option<[usize; 2]> {
    let (name, ends) = end_types(group.name(), nodes).filter(|_| !group.is_labelled)?;
    group.spellings = IndexSet::from([name.to_owned()]);
    Some(ends)
}

/// The column that can be a key and has the earliest of these names.
fn named_key(group: &RecordGroup, names: &[&str]) -> Option<usize> {
    let stems = stems(group);
    let is_named = |column: &ColumnProfile, name: &str| {
        let is_own = |rest: &str| rest.is_empty() || stems.iter().any(|stem| stem == rest);
        fold(column.name()).strip_suffix(name).is_some_and(is_own)
    };
    let find = |name| group.columns.values().position(|it| is_named(it, name) && group.can_be_key(it));
    names.iter().copied().find_map(find)
}

/// The key of a type that no table of edges refers to. A column may be unique by chance, so its name must fit too.
fn unreferenced_key(group: &RecordGroup) -> Option<usize> {
    let id = group.columns.values().position(|column| column.is_id && group.can_be_key(column));
    if !group.ids.is_empty() {
        return id.or_else(|| named_key(group, &KEY_NAMES[..SURE_KEY_NAMES]));
    }
    let is_id = |column: &ColumnProfile| fold(column.name()).ends_with("id") && group.can_be_key(column);
    let first = || group.columns.first().is_some_and(|(_, column)| is_id(column)).then_some(0);
    named_key(group, &KEY_NAMES[..SURE_KEY_NAMES]).or_else(first).or_else(|| named_key(group, &KEY_NAMES))
}

struct EndpointMatcher<'a> {
    nodes: &'a [RecordGroup],
    /// For each node type that edges refer to, the key column that the first of them used. Later ones must use it too.
    chosen: HashMap<usize, Option<usize>>,
    warnings: &'a mut Vec<Diagnostic>,
}

impl EndpointMatcher<'_> {
    fn type_pairs(&mut self, table: &mut EdgeTable) -> IndexSet<[usize; 2]> {
        let given = split_name(&mut table.group, self.nodes);
        let mut is_guess = false;
        let [sources, targets] =
            [0, 1].map(|side| self.cover(&table.ends[side], given.map(|ends| ends[side]), &mut is_guess));
        // Numbers under names such as `user_id` and `film_id` may belong to a table that is not among the files.
        let is_sure = |(end, types): (&ColumnProfile, &Vec<usize>)| {
            end.inferred.is_text() || types.iter().all(|&node| mentions(end.name(), &self.nodes[node]))
        };
        let are_sure = table.ends.iter().zip([&sources, &targets]).all(is_sure);
        is_guess |= given.is_none() && table.group.usual_ends.is_none() && !are_sure;
        if is_guess && let (Some(&from), Some(&to)) = (sources.first(), targets.first()) {
            let (edge, [from, to]) = (table.group.name(), [from, to].map(|node| self.nodes[node].name()));
            let message = format!(
                "the edges in {} are taken to lead from {} to {}, which their keys do not settle",
                table.group.file,
                quoted(from),
                quoted(to)
            );
            let help = format!("name the file after the types at its ends, as in `{from}_{edge}_{to}.csv`");
            self.warnings.push(Diagnostic::warning(codes::UNSURE_INFERENCE, message).with_help(help));
        }
        sources.iter().flat_map(|&from| targets.iter().map(move |&to| [from, to])).collect()
    }

    /// The fewest types whose keys account for an end's values.
    fn cover(&mut self, end: &ColumnProfile, given: Option<usize>, is_guess: &mut bool) -> Vec<usize> {
        let (mut left, mut found): (HashSet<u64>, _) = (end.values.clone(), Vec::new());
        while found.is_empty() || !left.is_empty() {
            let is_open = |it: &KeyCandidate<'_>| {
                given.is_none_or(|node| node == it.node)
                    && self.chosen.get(&it.node).is_none_or(|&column| column == it.column)
            };
            let open = self
                .nodes
                .iter()
                .zip(0..)
                .flat_map(|(group, node)| key_candidates(group, node))
                .filter(is_open);
            let ranked: Vec<_> = open.map(|target| (self.rank(end, &left, target), target)).collect();
            // Among equal ranks the type with the fewest nodes wins, and then the first.
            let best = ranked.iter().min_by_key(|(rank, it)| (std::cmp::Reverse(*rank), it.values.len()));
            let Some(&(rank, best)) = best.filter(|(rank, _)| rank.0 > 0 || left.is_empty()) else { break };
            *is_guess |= ranked.iter().any(|(other, it)| *other == rank && it.node != best.node);
            left.retain(|value| !best.values.contains(value));
            self.chosen.insert(best.node, best.column);
            found.push(best.node);
        }
        found
    }

    /// Ranks a candidate, higher being better: first by the values that it matches, and then by what the names suggest.
    fn rank(
        &self,
        end: &ColumnProfile,
        values: &ValueHashes,
        target: KeyCandidate<'_>,
    ) -> (usize, bool, bool, bool) {
        let group = &self.nodes[target.node];
        let has_its_name = target.column.is_some_and(|at| fold(group.columns[at].name()) == fold(end.name()));
        let is_its_key = target.column == unreferenced_key(group);
        (values.intersection(target.values).count(), mentions(end.name(), group), has_its_name, is_its_key)
    }
}
