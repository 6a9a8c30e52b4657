//! A disk that fails at each write in turn, under the same locks and commits as a real one.

use std::path::Path;
use std::sync::{Arc, Mutex};
use std::{fs, io};

use fastrand::Rng;
use redb::backends::FileBackend;
use redb::{BackendError, StorageBackend};

use super::{Model, Store, options, schema};
use crate::error::{ErrorKind, Result};
use crate::store::file::{File, Location, forward_locks};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Fault {
    /// This write and all later ones never happen.
    CutOff,
    /// Only a part of it happens, and a power cut also loses some of the earlier ones that were not synced.
    Torn,
    /// It fails as on a full disk, and later ones succeed.
    Refused,
}

#[derive(Debug)]
enum Change {
    Write(usize, Vec<u8>),
    Resize(usize),
    Sync,
}

/// What the device has been given.
#[derive(Debug)]
struct Device {
    fault: Fault,
    /// The number of the change that fails.
    failing: usize,
    attempts: usize,
    changes: Vec<Change>,
}

#[derive(Debug)]
struct FailingDisk(FileBackend, Arc<Mutex<Device>>);

impl FailingDisk {
    fn admit(&self, change: Change) -> Result<(), BackendError> {
        let mut device = self.1.lock().unwrap();
        let number = device.attempts;
        device.attempts += 1;
        if number < device.failing || (number > device.failing && device.fault == Fault::Refused) {
            device.changes.push(change);
            return Ok(());
        }
        if let (Change::Write(at, mut bytes), true) =
            (change, number == device.failing && device.fault == Fault::Torn)
        {
            bytes.truncate(Rng::with_seed(number as u64).usize(1..bytes.len()));
            device.changes.push(Change::Write(at, bytes));
        }
        Err(io::Error::from(io::ErrorKind::StorageFull).into())
    }
}

impl StorageBackend for FailingDisk {
    fn len(&self) -> Result<u64, BackendError> {
        self.0.len()
    }

    fn read(&self, offset: u64, out: &mut [u8]) -> Result<(), BackendError> {
        self.0.read(offset, out)
    }

    fn set_len(&self, len: u64) -> Result<(), BackendError> {
        self.admit(Change::Resize(len as usize)).and_then(|()| self.0.set_len(len))
    }

    fn sync_data(&self) -> Result<(), BackendError> {
        self.admit(Change::Sync)
    }

    fn write(&self, offset: u64, data: &[u8]) -> Result<(), BackendError> {
        self.admit(Change::Write(offset as usize, data.to_vec())).and_then(|()| self.0.write(offset, data))
    }

    forward_locks!(0);
}

impl Device {
    /// The file's bytes after the failure.
    fn remains(&self, mut bytes: Vec<u8>) -> Vec<u8> {
        let synced = self.changes.iter().rposition(|change| matches!(change, Change::Sync)).unwrap_or(0);
        let mut rng = Rng::with_seed(self.failing as u64);
        for (number, change) in self.changes.iter().enumerate() {
            let may_be_lost =
                self.fault == Fault::Torn && number >= synced && number + 1 < self.changes.len();
            match change {
                Change::Write(at, data) if !(may_be_lost && rng.bool()) => {
                    bytes[*at..at + data.len()].copy_from_slice(data);
                }
                Change::Resize(len) => bytes.resize(*len, 0),
                _ => {}
            }
        }
        bytes
    }
}

/// Commits twice, or until a failure. Returns the state last acknowledged, and then that of a commit in doubt.
fn write_through(path: &Path, device: &Arc<Mutex<Device>>, start: &Model) -> Vec<Model> {
    let file = fs::File::options().read(true).write(true).open(path).unwrap();
    let (mut states, mut rng) = (vec![start.clone()], Rng::with_seed(2));
    let mut write = || -> Result<()> {
        let file = File::open_through(
            &Location::new(path),
            FailingDisk(FileBackend::new(file.try_clone().unwrap()), Arc::clone(device)),
        )?;
        let store = Store::load(&Arc::new(file), options(4))?;
        for _ in 0..2 {
            let (mut transaction, mut next) = (store.begin()?, states[0].clone());
            next.add_nodes(&mut transaction, super::A, 5, &mut rng);
            next.add_edges(&mut transaction, super::E, 9, &mut rng);
            states.push(next);
            transaction.commit()?;
            states.remove(0);
        }
        Ok(())
    };
    if let Err(error) = write() {
        assert_eq!(error.kind(), ErrorKind::Io, "{error}");
    }
    states
}

fn survives_at_every_write(fault: Fault) {
    let folder = tempfile::tempdir().unwrap();
    let [first, live, crashed] = ["first", "live", "crashed"].map(|name| folder.path().join(name));
    let (store, mut start) = (Store::create(&first, &schema(), options(4)).unwrap(), Model::default());
    let mut transaction = store.begin().unwrap();
    start.add_nodes(&mut transaction, super::A, 3, &mut Rng::with_seed(1));
    transaction.commit().unwrap();
    drop(store);
    let (sound, mut outcomes) = (fs::read(first).unwrap(), Vec::new());
    for failing in 0.. {
        fs::write(&live, &sound).unwrap();
        let device = Arc::new(Mutex::new(Device { fault, failing, attempts: 0, changes: Vec::new() }));
        let (states, device) = (write_through(&live, &device, &start), device.lock().unwrap());
        fs::write(&crashed, device.remains(sound.clone())).unwrap();
        let found = Store::open(&crashed, options(4)).and_then(|store| {
            let snapshot = store.snapshot()?;
            snapshot.verify().and_then(|()| Model::read(&snapshot))
        });
        let found = found.unwrap_or_else(|error| panic!("after change {failing}: {error}"));
        assert!(states.contains(&found), "after change {failing}");
        outcomes.push(found.nodes.len());
        [&live, &crashed].map(fs::remove_file).into_iter().for_each(Result::unwrap);
        if device.attempts <= failing {
            break;
        }
    }
    outcomes.sort_unstable();
    outcomes.dedup();
    assert_eq!(outcomes, [3, 8, 13], "failures fell before, between and after the commits");
}

#[test]
fn a_disk_that_is_cut_off_loses_no_commit() {
    survives_at_every_write(Fault::CutOff);
}

#[test]
fn a_torn_write_loses_no_commit() {
    survives_at_every_write(Fault::Torn);
}

#[test]
fn a_full_disk_loses_no_commit() {
    survives_at_every_write(Fault::Refused);
}
