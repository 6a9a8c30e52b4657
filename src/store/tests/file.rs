use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use fastrand::Rng;
use tempfile::TempDir;

use super::{A, Model, Node, Store, options, schema};
use crate::error::{ErrorKind, Result};
use crate::store::address::{Address, ChunkSeries};
use crate::store::file::{File, Location};

fn database(commits: usize, chunk_bits: u32) -> (TempDir, PathBuf, Model) {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("graph.gf");
    let store = Store::create(&path, &schema(), options(chunk_bits)).unwrap();
    let (mut model, mut rng) = (Model::default(), Rng::with_seed(1));
    (0..commits).for_each(|_| model.commit_more(&store, &mut rng));
    (folder, path, model)
}

fn open(path: &Path) -> Result<Store> {
    Store::open(path, options(10))
}

fn read(path: &Path) -> Result<Model> {
    Model::read(&open(path)?.snapshot()?)
}

#[test]
fn reading_leaves_the_file_as_it_was() {
    let (_folder, path, model) = database(3, 2);
    let state = || (fs::read(&path).unwrap(), path.metadata().unwrap().modified().unwrap());
    let before = state();
    assert_eq!(read(&path).unwrap(), model);
    assert!(state() == before);
}

#[test]
fn handles_on_one_file_follow_each_other() {
    let (_folder, path, mut model) = database(1, 2);
    let (stores, mut rng) = ([(); 3].map(|()| open(&path).unwrap()), Rng::with_seed(2));
    let (first, first_model) = (stores[2].snapshot().unwrap(), model.clone());
    for round in 0..4 {
        model.commit_more(&stores[round % 2], &mut rng);
        for store in &stores {
            assert_eq!(Model::read(&store.snapshot().unwrap()).unwrap(), model);
            assert_eq!(store.snapshot().unwrap().state_id(), store.snapshot().unwrap().state_id());
        }
    }
    drop(stores);
    assert_eq!(Model::read(&first).unwrap(), first_model);
    assert_eq!(
        first.metadata().database_id(),
        open(&path).unwrap().snapshot().unwrap().metadata().database_id()
    );
}

#[test]
fn a_busy_reader_misses_no_commit_that_was_reported() {
    let (_folder, path, _) = database(0, 2);
    let (writer, reader, reported) = (open(&path).unwrap(), open(&path).unwrap(), AtomicU64::new(0));
    std::thread::scope(|scope| {
        let writing = scope.spawn(|| {
            for count in 1..=50 {
                let mut transaction = writer.begin().unwrap();
                transaction.allocate(Node, A, 1).unwrap();
                transaction.commit().unwrap();
                reported.store(count, Ordering::Release);
            }
        });
        while !writing.is_finished() {
            let least = reported.load(Ordering::Acquire);
            assert!(reader.snapshot().unwrap().metadata().count(Node, A) >= least);
        }
    });
}

#[test]
fn a_file_that_was_never_closed_is_repaired() {
    let (folder, path, mut model) = database(1, 2);
    let store = open(&path).unwrap();
    model.commit_more(&store, &mut Rng::with_seed(3));
    let copy = folder.path().join("crashed.gf");
    fs::copy(&path, &copy).unwrap();
    assert_eq!(read(&copy).unwrap(), model);
}

#[test]
fn values_of_every_size_replace_each_other_whole() {
    let (file, mut rng) = (Arc::new(File::in_memory().unwrap()), Rng::with_seed(4));
    let sizes = [1, 997, 1003, 4071, 4072, 4073, 8167, 8168, 65_512, 200_000];
    for _ in 0..4 {
        let mut values = sizes.map(|len| vec![0; len]);
        for value in &mut values {
            rng.fill(value);
        }
        rng.shuffle(&mut values);
        let addressed =
            || (0..).zip(&values).map(|(chunk, value)| (ChunkSeries::Ends.at(chunk), value.as_slice()));
        file.write().unwrap().commit(addressed().collect()).unwrap();
        let reader = file.read().unwrap();
        assert!(addressed().all(|(address, value)| reader.get(address).unwrap() == value));
        assert_eq!(reader.get(ChunkSeries::Ends.at(99)).unwrap_err().kind(), ErrorKind::Damaged);
    }
}

#[test]
fn a_newer_format_is_named() {
    let (_folder, path, _) = database(0, 2);
    Arc::new(File::open(&Location::new(&path)).unwrap())
        .write()
        .unwrap()
        .commit(vec![(Address::FORMAT, &[2])])
        .unwrap();
    let error = read(&path).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::NewerFormat);
    assert!(error.to_string().contains("format 2"), "{error}");
}

/// Whether the damage was noticed. If it was not, it must have hit nothing that is read.
fn is_refused(path: &Path, bytes: &[u8], model: &Model) -> bool {
    // Some file systems flush a file that is overwritten, which is slow.
    fs::remove_file(path).unwrap();
    fs::write(path, bytes).unwrap();
    match read(path) {
        Ok(found) => assert_eq!(&found, model),
        Err(error) => {
            assert_eq!(error.kind(), ErrorKind::Damaged, "{error}");
            return true;
        }
    }
    false
}

#[test]
fn a_damaged_file_gives_an_error_and_never_wrong_rows() {
    let (_folder, path, model) = database(1, 2);
    let (sound, mut rng) = (fs::read(&path).unwrap(), Rng::with_seed(5));
    let pages = (0..sound.len())
        .step_by(4096)
        .filter(|&start| sound[start..start + 4096].iter().any(|&byte| byte != 0));
    let mut refused = 0;
    for start in pages {
        // A page's first bytes hold its structure.
        let places =
            (0..8).chain((0..24).map(|n| rng.usize(..if n < 12 { 320 } else { 4096 }))).collect::<Vec<_>>();
        for at in places {
            let mut damaged = sound.clone();
            damaged[start + at] ^= 1 << rng.u8(..8);
            refused += usize::from(is_refused(&path, &damaged, &model));
        }
        let mut wiped = sound.clone();
        wiped[start..start + 4096].fill(0);
        refused += usize::from(is_refused(&path, &wiped, &model));
        refused += usize::from(is_refused(&path, &sound[..start + 100], &model));
    }
    assert!(refused > 50, "{refused}");
}
