//! Finds which tables hold edges, which types those join, and which column is each type's key.
//!
//! Invariant: a column counts as an edge's end only if most of its values are keys of nodes.

use foldhash::{HashMap, HashSet};
use indexmap::{IndexMap, IndexSet};

use super::group::{Group, Profile, Values, unify_columns};
use super::unsure;
use crate::diagnostic::Diagnostic;
use crate::import::findings::quoted;
use crate::import::header::ROW_LABELS;
use crate::io::spelling::fold;
use crate::store::ElementKind;

/// What a type's own key is called, with or without the type's name before it. Best first.
const KEY_NAMES: [&str; 6] = ["id", "_id", "uuid", "key", "code", "name"];
/// How many of them mark a table as one of nodes.
const SURE_KEY_NAMES: usize = 4;

pub(super) struct Graph {
    pub(super) nodes: Vec<Group>,
    /// For each of `nodes`, the position of its key among its columns.
    pub(super) keys: Vec<Option<usize>>,
    pub(super) edges: Vec<Edge>,
}

pub(super) struct Edge {
    pub(super) group: Group,
    /// The positions in `nodes` of each source and target that it joins.
    pub(super) joins: IndexSet<[usize; 2]>,
    /// The columns of its ends, where their names are not among the usual.
    pub(super) end_names: [IndexSet<String>; 2],
}

/// A plain table of edges, with the columns of its ends taken out.
struct Table {
    group: Group,
    ends: [Profile; 2],
}

/// Values by which an edge could name the nodes of a type.
#[derive(Clone, Copy)]
struct Target<'a> {
    node: usize,
    /// `None` for the nodes' ids.
    column: Option<usize>,
    values: &'a Values,
}

pub(super) fn link(mut groups: Vec<Group>, warnings: &mut Vec<Diagnostic>) -> Graph {
    unify_columns(&mut groups);
    let (named, others): (Vec<_>, _) = groups.into_iter().partition(|group| group.kind == ElementKind::Edge);
    let (nodes, tables) = sort_tables(others, warnings);
    let mut linker = Linker { nodes: &nodes, chosen: HashMap::default(), warnings };
    let (mut merged, mut links) = (IndexMap::new(), Vec::new());
    let owners: HashMap<u64, usize> =
        nodes.iter().zip(0..).flat_map(|(group, node)| group.ids.iter().map(move |&id| (id, node))).collect();
    for mut group in named {
        split_name(&mut group, &nodes);
        let join = |[from, to]: [u64; 2]| Some([*owners.get(&from)?, *owners.get(&to)?]);
        let joins: IndexSet<_> = group.named_ends.drain(..).filter_map(join).collect();
        links.push((group.join(&mut merged), joins, None));
    }
    for mut table in tables {
        let joins = linker.joins(&mut table);
        let end_names = table.group.usual_ends.is_none().then(|| table.ends.map(|end| end.spellings));
        links.push((table.group.join(&mut merged), joins, end_names));
    }
    let new_edge = |group| Edge { group, joins: IndexSet::new(), end_names: Default::default() };
    let mut edges: Vec<_> = merged.into_values().map(new_edge).collect();
    for (edge, joins, end_names) in links {
        edges[edge].joins.extend(joins);
        edges[edge]
            .end_names
            .iter_mut()
            .zip(end_names.unwrap_or_default())
            .for_each(|(all, own)| all.extend(own));
    }
    let key = |(group, node)| linker.chosen.get(&node).copied().unwrap_or_else(|| unreferenced_key(group));
    let keys = nodes.iter().zip(0..).map(key).collect();
    Graph { nodes, keys, edges }
}

/// Tells the groups of nodes from the plain tables of edges.
fn sort_tables(groups: Vec<Group>, warnings: &mut Vec<Diagnostic>) -> (Vec<Group>, Vec<Table>) {
    let (mut nodes, mut tables) = (IndexMap::new(), Vec::new());
    let (suspects, others): (Vec<_>, _) = groups.into_iter().partition(|group| group.usual_ends.is_some());
    for group in others {
        group.join(&mut nodes);
    }
    for group in suspects {
        let is_end = |end: &Profile| {
            let targets: Vec<_> = nodes.values().zip(0..).flat_map(targets).collect();
            let known = end.values.iter().filter(|value| targets.iter().any(|it| it.values.contains(value)));
            2 * known.count() >= end.values.len() && !nodes.is_empty()
        };
        let position =
            |name: &String| group.columns.get_index_of(name).filter(|&at| is_end(&group.columns[at]));
        if let Some([Some(from), Some(to)]) =
            group.usual_ends.as_ref().map(|ends| ends.each_ref().map(position))
        {
            tables.extend(Table::of(group, [from, to]));
            continue;
        }
        if named_key(&group, &KEY_NAMES).is_none() {
            let message =
                format!("{} is taken for nodes, since its ends are not keys in any other file", group.file);
            warnings.push(unsure(message).with_help("if it holds edges, add the files of their nodes"));
        }
        group.join(&mut nodes);
    }
    let mut nodes: Vec<_> = nodes.into_values().collect();
    for position in (0..nodes.len()).rev() {
        if let Some(ends) = unusual_ends(position, &nodes) {
            tables.extend(Table::of(Group { usual_ends: None, ..nodes.remove(position) }, ends));
        }
    }
    (nodes, tables)
}

impl Table {
    fn of(mut group: Group, [from, to]: [usize; 2]) -> Option<Self> {
        let from_end = group.columns.shift_remove_index(from)?.1;
        let to_end = group.columns.shift_remove_index(to - usize::from(to > from))?.1;
        Some(Self { group: Group { kind: ElementKind::Edge, ..group }, ends: [from_end, to_end] })
    }
}

fn targets((group, node): (&Group, usize)) -> impl Iterator<Item = Target<'_>> {
    let keys = group.columns.values().enumerate().filter(|(_, column)| group.can_be_key(column));
    let keys = keys.map(move |(at, column)| Target { node, column: Some(at), values: &column.values });
    keys.chain((!group.ids.is_empty()).then_some(Target { node, column: None, values: &group.ids }))
}

/// The first two columns that refer to other tables, as `person_id` and `film_id` do, in one with no key of its own.
fn unusual_ends(position: usize, nodes: &[Group]) -> Option<[usize; 2]> {
    let group = Some(&nodes[position]).filter(|it| it.is_plain() && it.ids.is_empty())?;
    let is_named_after_ends = end_types(group.name(), nodes).is_some();
    if named_key(group, &KEY_NAMES[..SURE_KEY_NAMES]).is_some() && !is_named_after_ends {
        return None;
    }
    let referred = |column: &Profile| {
        let others = nodes.iter().zip(0..).filter(|&(_, node)| node != position);
        others.flat_map(targets).find(|target| {
            // Small numbers lie among the keys by chance.
            let is_meant = is_named_after_ends
                || column.shape.is_text()
                || group.columns.len() == 2
                || fold(column.name()).ends_with("id")
                || mentions(column.name(), &nodes[target.node]);
            let known = || column.values.intersection(target.values).count();
            is_meant && !column.values.is_empty() && 10 * known() >= 9 * column.values.len()
        })
    };
    let mut ends = group.columns.values().zip(0..).filter_map(|(column, at)| Some((at, referred(column)?)));
    let ((from, source), (to, target)) = (ends.next()?, ends.next()?);
    let is_own_key = |column: &Profile| column.name() != ROW_LABELS && group.can_be_key(column);
    let has_own_key = group.columns.values().take(from).any(is_own_key);
    // Two columns that match two different ones of a table repeat its rows.
    let is_copy = source.node == target.node && source.column != target.column;
    ((is_named_after_ends || !has_own_key) && !is_copy).then_some([from, to])
}

/// Whether a column or a file is named after the type, as `person_id` is after `Persons`.
fn mentions(name: &str, group: &Group) -> bool {
    let name = fold(name);
    stems(group).iter().any(|stem| stem.len() > 1 && name.contains(stem))
}

/// The type's name, and its singular if it is an English plural.
fn stems(group: &Group) -> Vec<String> {
    let name = fold(group.name());
    let endings = [("", ""), ("s", ""), ("es", ""), ("ies", "y"), ("people", "person")];
    endings.iter().filter_map(|(many, one)| Some([name.strip_suffix(many)?, one].concat())).collect()
}

/// Reads `Person_follows_Person` as the edge's name and the types at its ends.
fn end_types<'a>(name: &'a str, nodes: &[Group]) -> Option<(&'a str, [usize; 2])> {
    let node = |name: &str| nodes.iter().position(|group| fold(group.name()) == fold(name));
    let cuts = || name.match_indices('_').map(|(at, _)| at);
    cuts().find_map(|first| {
        let source = node(&name[..first])?;
        let mut later = cuts().filter(|&second| second > first + 1);
        later.find_map(|second| Some((&name[first + 1..second], [source, node(&name[second + 1..])?])))
    })
}

/// Cuts the name of a file such as `Person_follows_Person` down to the edge's. A label stays whole.
fn split_name(group: &mut Group, nodes: &[Group]) -> Option<[usize; 2]> {
    let (name, ends) = end_types(group.name(), nodes).filter(|_| !group.is_labelled)?;
    group.spellings = IndexSet::from([name.to_owned()]);
    Some(ends)
}

/// The column that can be a key and has the earliest of these names.
fn named_key(group: &Group, names: &[&str]) -> Option<usize> {
    let stems = stems(group);
    let is_named = |column: &Profile, name: &str| {
        let is_own = |rest: &str| rest.is_empty() || stems.iter().any(|stem| stem == rest);
        fold(column.name()).strip_suffix(name).is_some_and(is_own)
    };
    let find = |name| group.columns.values().position(|it| is_named(it, name) && group.can_be_key(it));
    names.iter().copied().find_map(find)
}

/// The key of a type that no plain table refers to. Values that differ by chance make none.
fn unreferenced_key(group: &Group) -> Option<usize> {
    let id = group.columns.values().position(|column| column.is_id && group.can_be_key(column));
    if !group.ids.is_empty() {
        return id.or_else(|| named_key(group, &KEY_NAMES[..SURE_KEY_NAMES]));
    }
    let is_id = |column: &Profile| fold(column.name()).ends_with("id") && group.can_be_key(column);
    let first = || group.columns.first().is_some_and(|(_, column)| is_id(column)).then_some(0);
    named_key(group, &KEY_NAMES[..SURE_KEY_NAMES]).or_else(first).or_else(|| named_key(group, &KEY_NAMES))
}

struct Linker<'a> {
    nodes: &'a [Group],
    /// By node, once an edge has named its nodes: the column that it used, which later edges must use too.
    chosen: HashMap<usize, Option<usize>>,
    warnings: &'a mut Vec<Diagnostic>,
}

impl Linker<'_> {
    fn joins(&mut self, table: &mut Table) -> IndexSet<[usize; 2]> {
        let given = split_name(&mut table.group, self.nodes);
        let mut is_guess = false;
        let [sources, targets] =
            [0, 1].map(|side| self.cover(&table.ends[side], given.map(|ends| ends[side]), &mut is_guess));
        // Numbers under names such as `user_id` and `film_id` may belong to a table that is not among the files.
        let is_sure = |(end, types): (&Profile, &Vec<usize>)| {
            end.shape.is_text() || types.iter().all(|&node| mentions(end.name(), &self.nodes[node]))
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
            self.warnings.push(unsure(message).with_help(help));
        }
        sources.iter().flat_map(|&from| targets.iter().map(move |&to| [from, to])).collect()
    }

    /// The fewest types whose keys account for an end's values.
    fn cover(&mut self, end: &Profile, given: Option<usize>, is_guess: &mut bool) -> Vec<usize> {
        let (mut left, mut found): (HashSet<u64>, _) = (end.values.clone(), Vec::new());
        while found.is_empty() || !left.is_empty() {
            let is_open = |it: &Target<'_>| {
                given.is_none_or(|node| node == it.node)
                    && self.chosen.get(&it.node).is_none_or(|&column| column == it.column)
            };
            let open = self.nodes.iter().zip(0..).flat_map(targets).filter(is_open);
            let ranked: Vec<_> = open.map(|target| (self.rank(end, &left, target), target)).collect();
            // Of equals the first wins, and before it the type of which the edges leave fewest nodes out.
            let best = ranked.iter().min_by_key(|(rank, it)| (std::cmp::Reverse(*rank), it.values.len()));
            let Some(&(rank, best)) = best.filter(|(rank, _)| rank.0 > 0 || left.is_empty()) else { break };
            *is_guess |= ranked.iter().any(|(other, it)| *other == rank && it.node != best.node);
            left.retain(|value| !best.values.contains(value));
            self.chosen.insert(best.node, best.column);
            found.push(best.node);
        }
        found
    }

    /// More is better: the values that it accounts for, then what the names say.
    fn rank(&self, end: &Profile, values: &Values, target: Target<'_>) -> (usize, bool, bool, bool) {
        let group = &self.nodes[target.node];
        let has_its_name = target.column.is_some_and(|at| fold(group.columns[at].name()) == fold(end.name()));
        let is_its_key = target.column == unreferenced_key(group);
        (values.intersection(target.values).count(), mentions(end.name(), group), has_its_name, is_its_key)
    }
}
