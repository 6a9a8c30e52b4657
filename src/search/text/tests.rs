//! The index in every state that it can be found in, against a naive search of the same texts.

use std::cell::Cell;
use std::fs;
use std::path::PathBuf;

use fastrand::Rng;
use serde_json::json;
use tempfile::TempDir;

use super::{Matcher, Scorer, TextField, Words};
use crate::store::ElementKind::Node;
use crate::store::{Element, NewElements, Snapshot, Transaction, TypeId};
use crate::testing::TuneStore;
use crate::value::ValueRef;
use crate::{Db, DbOptions, DbValue, Import, Params, RunOptions, Schema};

thread_local! {
    /// The texts that this thread has split to answer a query, which is how a test sees that the index was used.
    pub(super) static SPLIT: Cell<usize> = const { Cell::new(0) };
}

const SCHEMA: &str = "
    type Note { n: Int! @key  text: String @fulltext  out_cites: [Note] }
    type cites @edge { text: String @fulltext }";
const NOTE: TypeId = TypeId(1);
const BY_NODE: &str = r#"Note { n @output text @filter(op_name: "matches", value: ["$words"]) }"#;

/// A database and the texts that it should hold. Note `n` cites itself, by an edge with the same text.
struct Notes {
    db: Db,
    texts: Vec<Option<String>>,
    home: TempDir,
}

impl Notes {
    /// 600 notes in chunks of 4 make three shards a column.
    fn new(seed: u64) -> Self {
        let mut notes = Self::empty(true);
        notes.import(seed, 600);
        notes
    }

    fn empty(on_disk: bool) -> Self {
        let (home, schema) = (TempDir::new().unwrap(), Schema::parse(SCHEMA).unwrap());
        let options = DbOptions::new().chunk_size(4);
        let db = if on_disk {
            options.create(home.path().join("notes.gf"), &schema)
        } else {
            options.in_memory(&schema)
        };
        Self { db: db.unwrap(), texts: Vec::new(), home }
    }

    fn file(&self) -> PathBuf {
        self.home.path().join("notes.gf")
    }

    fn folder(&self) -> PathBuf {
        self.home.path().join("notes.gf.fulltext")
    }

    fn shards(&self) -> Vec<PathBuf> {
        fs::read_dir(self.folder()).unwrap().map(|entry| entry.unwrap().path()).collect()
    }

    fn reopen(&mut self) {
        self.db = Db::open(self.file()).unwrap();
    }

    fn import(&mut self, seed: u64, count: usize) {
        let (mut rng, mut lines) = (Rng::with_seed(seed), Vec::new());
        for n in self.texts.len()..self.texts.len() + count {
            let (text, id) = ((rng.u8(..8) > 0).then(|| phrase(&mut rng, 7)), n.to_string());
            lines.push(json!({"~label": "Note", "~id": id, "n": n, "text": text}).to_string());
            lines.push(json!({"~label": "cites", "~from": id, "~to": id, "text": text}).to_string());
            self.texts.push(text);
        }
        self.db.import_with(Import::new().text("notes.jsonl", lines.join("\n"))).unwrap();
    }

    /// Commits notes and leaves the index as it is, as a crash straight after the commit would.
    fn commit(&mut self, text: &str, count: usize) {
        let mut transaction = self.db.store().begin().unwrap();
        add_notes(&mut transaction, text, count);
        transaction.commit().unwrap();
        self.texts.extend(vec![Some(text.to_owned()); count]);
    }

    fn run(&self, query: &str, words: &str) -> Vec<Vec<DbValue>> {
        let query = self.db.compile(&format!("query @relaxed {{ {query} }}")).unwrap();
        let rows =
            self.db.run_with(&query, &Params::new().with("words", words), &RunOptions::new().threads(1));
        rows.unwrap().map(|row| row.unwrap().into_values()).collect()
    }

    /// Checks the answer, and tells how many texts were split for it.
    #[track_caller]
    fn search_by(&self, query: &str, words: &str) -> usize {
        SPLIT.set(0);
        let found = self.run(query, words);
        let matching = (0i64..).zip(&self.texts).filter(|(_, text)| naive_match(text.as_deref(), words));
        assert_eq!(found, matching.map(|(n, _)| vec![n.into()]).collect::<Vec<_>>(), "{words:?}");
        SPLIT.get()
    }

    #[track_caller]
    fn search(&self) -> usize {
        self.search_by(BY_NODE, "owl gra*")
    }

    fn scores(&self, words: &str) -> Vec<Vec<DbValue>> {
        self.run(r#"Note { _x_score @output text @filter(op_name: "matches", value: ["$words"]) }"#, words)
    }

    /// The first search may scan, and after it the index has caught up, also for the next process.
    #[track_caller]
    fn assert_recovers(&mut self) {
        assert!(self.search() > 0);
        assert_eq!(self.search(), 0);
        self.reopen();
        assert_eq!(self.search(), 0);
    }
}

fn add_notes(transaction: &mut Transaction<'_>, text: &str, len: usize) {
    let first = transaction.metadata().count(Node, NOTE) as i64;
    let mut nodes = NewElements { len, ..NewElements::new(transaction.metadata(), Node, NOTE) };
    for row in 0..len {
        nodes.columns[0].put(row, (&DbValue::I64(first + row as i64)).into());
        nodes.columns[1].put(row, ValueRef::Text(text));
    }
    let ids = transaction.allocate(Node, NOTE, len).unwrap();
    transaction.fill_nodes(&ids, &nodes).unwrap();
}

fn phrase(rng: &mut Rng, most: usize) -> String {
    const WORDS: &str =
        "owl Owl graph GRAPHS grain a 42 4 İstanbul i̇ istanbul ΟΔΟΣ οδος οδοσ Straße ǅ 日本語 日本 AND OR";
    const GAPS: [&str; 12] = [" ", " ", " ", "* ", "*", ", ", " -", ":", "\"", "\n", "\u{a0}", "\u{301}"];
    let count = rng.usize(..=most);
    let word = |_| {
        let word = match rng.u8(..16) {
            // Around the length at which a term is cut.
            0 => "x".repeat(rng.usize(..3)) + &"É".repeat(rng.usize(124..131)),
            _ => rng.choice(WORDS.split(' ').collect::<Vec<_>>()).unwrap().to_owned(),
        };
        word + rng.choice(GAPS).unwrap()
    };
    (0..count).map(word).collect()
}

fn naive_match(text: Option<&str>, query: &str) -> bool {
    let split = |text: &str| -> Vec<(String, bool)> {
        let lower =
            |part: &str| part.replace(|c: char| !c.is_alphanumeric(), "").to_lowercase().replace('ς', "σ");
        let parts = text.split_inclusive(|c: char| !c.is_alphanumeric());
        parts
            .map(|part| (lower(part), part.ends_with('*')))
            .filter(|(word, _): &(String, _)| !word.is_empty())
            .collect()
    };
    let (found, wanted) = (split(text.unwrap_or("")), split(query));
    let has = |(word, is_prefix): &(String, bool)| {
        found.iter().any(|(own, _)| own == word || (*is_prefix && own.starts_with(word)))
    };
    !wanted.is_empty() && wanted.iter().all(has)
}

/// How many notes of a snapshot match, and the score of a text of just these words.
fn count_and_score(snapshot: &Snapshot, words: &str) -> (usize, f64) {
    let column = snapshot.metadata().column_id("text").unwrap();
    let ids: Vec<u32> = snapshot.metadata().id_ranges(Node, NOTE).iter().cloned().flatten().collect();
    let answers = Matcher::from(Words::parse(words)).check(snapshot, Node, column, &ids).unwrap();
    let field = TextField { kind: Node, types: &[NOTE], column };
    let scorer = Scorer::new(snapshot, field, Words::parse(words), || Ok(())).unwrap();
    (answers.into_iter().filter(|&matches| matches).count(), scorer.score(words))
}

#[test]
fn the_index_and_the_scan_agree_on_random_texts() {
    let (indexed, mut scanned, mut rng) = (Notes::new(1), Notes::empty(true), Rng::with_seed(2));
    fs::write(scanned.folder(), "a file where the folder should be").unwrap();
    scanned.import(1, 600);
    let mut from_the_index = 0;
    for words in (0..24).map(|_| phrase(&mut rng, 3)) {
        from_the_index += usize::from(indexed.search_by(BY_NODE, &words) == 0);
        assert_eq!(indexed.scores(&words), scanned.scores(&words), "{words:?}");
    }
    assert!(from_the_index > 16);
    assert!(scanned.search() > 400);
}

#[test]
fn words_of_any_length_are_found_whole_and_by_prefix() {
    let mut notes = Notes::empty(true);
    for length in [252, 253, 256, 257, 70_000] {
        notes.commit(&"z".repeat(length), 4);
    }
    super::catch_up(&notes.db.snapshot().unwrap());
    for length in [1, 252, 253, 256, 257, 258, 70_000] {
        for end in ["", "*"] {
            assert_eq!(notes.search_by(BY_NODE, &("Z".repeat(length) + end)) == 0, length <= 252);
        }
    }
}

#[test]
fn a_query_is_words_and_never_syntax() {
    let notes = Notes::new(3);
    for words in [
        "owl OR graph",
        "owl -graph",
        "\"owl graph\"",
        "words:owl",
        "*",
        "",
        "*owl",
        "owl~2",
        "[a TO z]",
        "((",
    ] {
        assert_eq!(notes.search_by(BY_NODE, words), 0);
    }
}

#[test]
fn edge_filters_alternatives_and_negations_turn_to_the_index() {
    let notes = Notes::new(4);
    for query in [
        r#"Note { n @output out_cites { _x_edge { text @filter(op_name: "matches", value: ["$words"]) } } }"#,
        r#"Note @where(expr: "{n < 0 || ~text CONTAINS $words}") { n @output }"#,
        r#"Note @where(expr: "{!(n >= 0 && !(~text CONTAINS $words))}") { n @output }"#,
        r#"Note { out_cites @recurse(min: 1, depth: 1, paths: true, step: "{~text CONTAINS $words}") { n @output } }"#,
    ] {
        assert!(notes.search_by(query, "owl") < 30, "{query}");
    }
    let others = notes.run(r#"Note @where(expr: "{!(~text CONTAINS $words)}") { n @output }"#, "owl");
    assert_eq!(others.len() + notes.run(BY_NODE, "owl").len(), 600);
}

#[test]
fn in_memory_the_first_search_builds_the_index() {
    let mut notes = Notes::empty(false);
    notes.import(5, 600);
    assert!((1..150).contains(&notes.search()));
    assert_eq!(notes.search(), 0);
}

#[test]
fn a_small_commit_is_scanned_until_that_has_cost_enough() {
    let mut notes = Notes::new(6);
    let contents =
        |notes: &Notes| notes.shards().iter().map(|shard| fs::read(shard).unwrap()).collect::<Vec<_>>();
    let before = contents(&notes);
    notes.import(7, 2);
    notes.commit("owl graph", 2);
    assert!((2..=8).contains(&notes.search()));
    assert!(before == contents(&notes));
    assert!((0..300).any(|_| count_split(|| notes.run(BY_NODE, "nothing")) == 0));
    assert_eq!(notes.search(), 0);
}

fn count_split<T>(work: impl FnOnce() -> T) -> usize {
    SPLIT.set(0);
    work();
    SPLIT.get()
}

#[test]
fn a_commit_that_the_index_missed_is_found_with_the_same_scores() {
    let mut notes = Notes::new(8);
    notes.commit("owl graph", 6);
    let while_stale = notes.scores("owl gra*");
    fs::remove_dir_all(notes.folder()).unwrap();
    notes.reopen();
    assert_eq!(notes.scores("owl gra*"), while_stale);
    assert_eq!(notes.search(), 0);
    assert_eq!(notes.scores("owl gra*"), while_stale);
    notes.commit("grain owl", 300);
    notes.reopen();
    notes.assert_recovers();
}

#[test]
fn a_transaction_and_an_old_snapshot_each_see_their_own_texts() {
    let mut notes = Notes::new(9);
    notes.commit("heron", 2);
    let old = notes.db.snapshot().unwrap();
    let old_answer = count_and_score(&old, "heron");
    assert_eq!(old_answer.0, 2);
    let mut transaction = notes.db.store().begin().unwrap();
    add_notes(&mut transaction, "heron", 300);
    assert!(count_split(|| assert_eq!(count_and_score(&transaction.snapshot(), "heron").0, 302)) < 700);
    drop(transaction);
    assert_eq!(count_and_score(&notes.db.snapshot().unwrap(), "heron"), old_answer);
    notes.import(10, 300);
    for _ in 0..200 {
        assert_eq!(count_and_score(&old, "heron"), old_answer);
    }
    assert_eq!(notes.search(), 0, "the old snapshot took the index back");
}

#[test]
fn changed_and_removed_texts_are_no_longer_found() {
    let mut notes = Notes::empty(true);
    notes.commit("owl graph", 40);
    super::catch_up(&notes.db.snapshot().unwrap());
    assert_eq!(notes.search(), 0);
    let mut transaction = notes.db.store().begin().unwrap();
    let first = transaction.metadata().id_ranges(Node, NOTE)[0].start;
    let note = |n| Element { kind: Node, id: first + n };
    transaction.set_value(note(3), &"text".into(), &"owl".into()).unwrap();
    transaction.remove(note(20)).unwrap();
    transaction.commit().unwrap();
    (notes.texts[3], notes.texts[20]) = (None, None);
    assert!((1..=8).contains(&notes.search()));
}

#[test]
fn a_deleted_index_comes_back() {
    let mut notes = Notes::new(11);
    assert_eq!(notes.search(), 0);
    fs::remove_dir_all(notes.folder()).unwrap();
    notes.search_by(BY_NODE, "istanbul 42 a");
    notes.search();
    notes.reopen();
    fs::remove_dir_all(notes.folder()).ok();
    notes.assert_recovers();
}

#[test]
fn a_damaged_index_gives_right_answers_and_is_rebuilt() {
    let (mut notes, mut rng) = (Notes::new(12), Rng::with_seed(13));
    let sound: Vec<_> = notes.shards().into_iter().map(|path| (fs::read(&path).unwrap(), path)).collect();
    for round in 0..8 {
        notes.reopen();
        for (bytes, path) in &sound {
            let (mut bytes, place) = (bytes.clone(), rng.usize(..bytes.len()));
            match round % 4 {
                0 => bytes.truncate(place),
                1 => bytes[place..].fill(0xFF),
                _ => bytes[place] ^= 1 << rng.u8(..8),
            }
            fs::write(path, bytes).unwrap();
        }
        notes.search();
        assert_eq!(notes.search(), 0);
    }
}

#[test]
fn the_index_of_another_database_is_replaced() {
    let (mut notes, other) = (Notes::new(14), Notes::new(15));
    fs::remove_dir_all(notes.folder()).unwrap();
    fs::rename(other.folder(), notes.folder()).unwrap();
    fs::write(notes.folder().join("mine.txt"), "kept").unwrap();
    notes.reopen();
    notes.assert_recovers();
    assert_eq!(fs::read(notes.folder().join("mine.txt")).unwrap(), b"kept");
}

#[test]
fn a_restored_copy_does_not_see_the_texts_that_came_after_it() {
    let mut notes = Notes::new(16);
    let copy = fs::read(notes.file()).unwrap();
    notes.import(17, 300);
    notes.db = Notes::empty(false).db;
    fs::write(notes.file(), copy).unwrap();
    notes.texts.truncate(600);
    notes.reopen();
    notes.search();
    // The same ids and the same number of commits, with other texts.
    notes.commit("owl graph", 300);
    notes.assert_recovers();
}

#[test]
fn a_search_does_not_wait_for_another_writer_and_clears_up_after_a_dead_one() {
    let mut notes = Notes::new(18);
    let lock = |shard: &PathBuf| {
        fs::remove_file(shard).unwrap();
        let draft = fs::File::create(shard.with_extension("draft")).unwrap();
        draft.lock().unwrap();
        draft
    };
    let drafts: Vec<_> = notes.shards().iter().map(lock).collect();
    notes.reopen();
    let writer = Db::open(notes.file()).unwrap();
    let transaction = writer.store().begin().unwrap();
    assert!(notes.search() > 400);
    drop(drafts);
    notes.reopen();
    notes.assert_recovers();
    drop(transaction);
}

#[test]
fn a_handle_takes_up_the_shards_that_another_built() {
    let mut notes = Notes::new(19);
    let first = Db::open(notes.file()).unwrap();
    count_and_score(&first.snapshot().unwrap(), "owl");
    notes.import(20, 300);
    notes.db = first;
    assert_eq!(notes.search(), 0);
}

#[test]
fn a_key_look_up_builds_nothing() {
    let mut notes = Notes::new(21);
    fs::remove_dir_all(notes.folder()).unwrap();
    notes.reopen();
    notes.run(r#"Note @where(expr: "{n == 7 && ~text CONTAINS $words}") { n @output }"#, "owl");
    assert!(!notes.folder().exists());
}

#[test]
fn a_database_without_full_text_gets_no_folder() {
    let (home, schema) = (TempDir::new().unwrap(), Schema::parse("type Note { text: String }").unwrap());
    let db = Db::create(home.path().join("notes.gf"), &schema).unwrap();
    db.import_with(Import::new().text("Note.csv", "text\nowl")).unwrap();
    assert_eq!(fs::read_dir(home.path()).unwrap().count(), 1);
}

#[cfg(unix)]
#[test]
fn shards_are_as_private_as_the_database_and_need_no_write_access() {
    use std::os::unix::fs::PermissionsExt;
    let mut notes = Notes::empty(true);
    fs::set_permissions(notes.file(), fs::Permissions::from_mode(0o600)).unwrap();
    notes.import(22, 300);
    assert!(
        notes.shards().iter().all(|shard| shard.metadata().unwrap().permissions().mode() & 0o777 == 0o600)
    );
    fs::set_permissions(notes.folder(), fs::Permissions::from_mode(0o500)).unwrap();
    notes.reopen();
    assert_eq!(notes.search(), 0);
    notes.import(23, 300);
    assert!(notes.search() <= 350);
    fs::set_permissions(notes.folder(), fs::Permissions::from_mode(0o700)).unwrap();
}
