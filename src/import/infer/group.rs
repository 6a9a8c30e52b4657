//! What is known of the records of one type, from one file or from several.

use std::hash::BuildHasher;

use foldhash::HashSet;
use foldhash::quality::FixedState;
use indexmap::map::Entry;
use indexmap::{IndexMap, IndexSet};

use super::column_type::InferredType;
use crate::io::spelling::fold;
use crate::store::ElementKind;

/// A set of ids or keys, of which only the hashes are kept. If a collision ever misleads the inference, the dry run
/// of the import reports it.
pub(super) type ValueHashes = HashSet<u64>;

/// Hashes `12.0` as `12`, since both name the same key.
pub(super) fn hash(text: &str) -> u64 {
    FixedState::default().hash_one(text.trim().strip_suffix(".0").unwrap_or(text.trim()))
}

pub(super) struct RecordGroup {
    pub(super) kind: ElementKind,
    /// Its labels as written, or else the names of its files. There is at least one.
    pub(super) spellings: IndexSet<String>,
    /// The first file that has such records, for messages.
    pub(super) file: String,
    /// Its name is a label, and not a file's.
    pub(super) is_labelled: bool,
    /// The columns with names such as `from` and `to`.
    pub(super) usual_ends: Option<[String; 2]>,
    pub(super) count: u64,
    pub(super) columns: IndexMap<String, ColumnProfile>,
    /// The nodes' `~id` and `~ref`.
    pub(super) ids: ValueHashes,
    /// The ids at each edge's ends.
    pub(super) named_ends: Vec<[u64; 2]>,
}

#[derive(Default)]
pub(super) struct ColumnProfile {
    /// Its names as written. There is at least one.
    pub(super) spellings: IndexSet<String>,
    pub(super) inferred: InferredType,
    /// Kept for as long as the column may be a key or an edge's end.
    pub(super) values: ValueHashes,
    /// It is Neo4j's `name:ID`.
    pub(super) is_id: bool,
}

impl RecordGroup {
    pub(super) fn new(kind: ElementKind, name: &str, file: String) -> Self {
        Self {
            kind,
            spellings: IndexSet::from([name.to_owned()]),
            file,
            is_labelled: false,
            usual_ends: None,
            count: 0,
            columns: IndexMap::new(),
            ids: ValueHashes::default(),
            named_ends: Vec::new(),
        }
    }

    pub(super) fn name(&self) -> &str {
        &self.spellings[0]
    }

    /// Whether it may yet turn out to be a table of edges.
    pub(super) fn may_hold_edges(&self) -> bool {
        self.kind == ElementKind::Node && !self.is_labelled
    }

    /// The parts of Neo4j's `Place;Town`.
    pub(super) fn labels(&self) -> Vec<&str> {
        let parts = self.name().split(';').map(str::trim).filter(|label| !label.is_empty());
        let parts: Vec<_> = parts.collect();
        if self.kind == ElementKind::Node && !parts.is_empty() { parts } else { vec![self.name()] }
    }

    /// What all the spellings of its type have in common.
    pub(super) fn identity(&self) -> String {
        let mut labels: Vec<_> = self.labels().into_iter().map(fold).collect();
        labels.sort();
        labels.dedup();
        labels.join(";")
    }

    pub(super) fn column(&mut self, name: &str) -> &mut ColumnProfile {
        let position = self.columns.get_index_of(name).unwrap_or_else(|| {
            let profile =
                ColumnProfile { spellings: IndexSet::from([name.to_owned()]), ..ColumnProfile::default() };
            self.columns.insert_full(name.to_owned(), profile).0
        });
        &mut self.columns[position]
    }

    /// Whether each record has a value of its own there, of a type that suits a key.
    pub(super) fn can_be_key(&self, column: &ColumnProfile) -> bool {
        column.values.len() as u64 == self.count && column.inferred.as_key().is_some()
    }

    /// Merges it into the group of the same type, or adds it. Returns that group's position.
    pub(super) fn join(self, groups: &mut IndexMap<String, Self>) -> usize {
        let entry = groups.entry(self.identity());
        let position = entry.index();
        match entry {
            Entry::Vacant(vacant) => drop(vacant.insert(self)),
            Entry::Occupied(known) => known.into_mut().absorb(self),
        }
        position
    }

    fn absorb(&mut self, other: Self) {
        self.spellings.extend(other.spellings);
        self.is_labelled |= other.is_labelled;
        self.count += other.count;
        self.ids.extend(other.ids);
        self.named_ends.extend(other.named_ends);
        for (name, column) in other.columns {
            let own = self.columns.entry(name).or_default();
            own.spellings.extend(column.spellings);
            own.inferred.absorb(column.inferred);
            own.values.extend(column.values);
            own.is_id |= column.is_id;
        }
    }
}

impl ColumnProfile {
    pub(super) fn name(&self) -> &str {
        &self.spellings[0]
    }
}

/// Gives columns such as `First Name` and `first_name` one name, so that they merge, unless some file has both.
pub(super) fn unify_columns(groups: &mut [RecordGroup]) {
    let mut rivals = HashSet::default();
    for group in &*groups {
        let mut seen = HashSet::default();
        rivals.extend(group.columns.keys().filter_map(|name| seen.replace(fold(name))));
    }
    let unified = |name: String| Some(fold(&name)).filter(|it| !rivals.contains(it)).unwrap_or(name);
    for group in groups {
        group.columns = group.columns.drain(..).map(|(name, column)| (unified(name), column)).collect();
        group.usual_ends = group.usual_ends.take().map(|ends| ends.map(unified));
    }
}
