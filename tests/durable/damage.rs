//! Writes to damaged files that are too large to be checked whole. They run in a child process, as a fault would abort.

use std::fs::{self, File};
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::Path;
use std::process::Command;

use fastrand::Rng;
use graphfold::{Db, ErrorKind, QueryBuilder as Q, QueryError};

use super::files::FIXTURE;

const PAGE: usize = 4096;
const LARGE: u64 = 17 << 20;
const IN_CHILD: &str = "GRAPHFOLD_TEST_IN_CHILD";

#[test]
fn a_write_to_a_large_damaged_file_is_an_error_and_never_an_abort() {
    if std::env::var_os(IN_CHILD).is_some() {
        return damage_and_write();
    }
    let name = "durable::damage::a_write_to_a_large_damaged_file_is_an_error_and_never_an_abort";
    let mut child = Command::new(std::env::current_exe().unwrap());
    let output = child.args(["--exact", name]).env(IN_CHILD, "1").output().unwrap();
    let said = String::from_utf8_lossy(&output.stdout);
    assert!(output.status.success() && said.contains("1 passed"), "{}\n{said}", output.status);
}

fn damage_and_write() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.gf");
    fs::write(&path, fs::read(FIXTURE).unwrap()).unwrap();
    // These commits fill the tables of freed pages.
    for _ in 0..3 {
        write(&mut Db::open(&path).unwrap()).unwrap();
    }
    let sound = fs::read(&path).unwrap();
    let mut refused = [0; 2];
    for seed in 0..160 {
        let (mut rng, is_open) = (Rng::with_seed(seed), seed % 2 == 1);
        fs::remove_file(&path).unwrap();
        fs::write(&path, &sound).unwrap();
        // The file is made large by free pages, which cost no time.
        File::options().write(true).open(&path).unwrap().set_len(LARGE).unwrap();
        let mut opened = is_open.then(|| Db::open(&path).unwrap());
        if let Some(db) = &mut opened {
            write(db).unwrap();
            // Another writer's commit makes this handle read redb's tables again.
            write(&mut Db::open(&path).unwrap()).unwrap();
        }
        damage(&path, sound.len(), &mut rng);
        let was_readable = !is_open && Db::open(&path).is_ok();
        let Ok(mut db) = opened.map_or_else(|| Db::open(&path), Ok) else { continue };
        for outcome in [write(&mut db), write(&mut db)] {
            if let Err(error) = outcome {
                assert_eq!(error.kind(), ErrorKind::Damaged, "seed {seed}: {error}");
                refused[usize::from(is_open)] += 1;
            }
        }
        drop(db);
        assert!(!was_readable || Db::open(&path).is_ok(), "seed {seed}: the write made the file unreadable");
    }
    assert!(refused.iter().all(|&count| count >= 20), "{refused:?}");
}

fn write(db: &mut Db) -> Result<(), QueryError> {
    db.exec_mut(Q::insert().nodes().values([[("note", "more").into()]]).query()).map(drop)
}

/// Garbles a few bytes near the start of a page that holds something, where its structure is.
fn damage(path: &Path, used_bytes: usize, rng: &mut Rng) {
    let mut file = File::options().read(true).write(true).open(path).unwrap();
    let mut bytes = Vec::new();
    (&file).take(2 * used_bytes as u64).read_to_end(&mut bytes).unwrap();
    let starts: Vec<_> = (PAGE..bytes.len()).step_by(PAGE).filter(|&start| bytes[start] != 0).collect();
    let reach = rng.choice([8, 64, 400]).unwrap();
    let at = rng.choice(starts).unwrap() + rng.usize(..reach);
    let garbled: Vec<u8> = bytes[at..].iter().take(rng.usize(1..5)).map(|byte| byte ^ rng.u8(1..)).collect();
    file.seek(SeekFrom::Start(at as u64)).unwrap();
    file.write_all(&garbled).unwrap();
}
