//! A tantivy directory packed into one checksummed file, which is replaced whole or not at all.
//!
//! Tantivy's own directory maps its files and trusts them, so a damaged one could give a wrong answer or a
//! crash. Invariant: every byte that tantivy gets from here has passed its page's checksum.
//!
//! A file is the header's length and CRC-32, the header as JSON, and then the pages.

use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tantivy::HasLen;
use tantivy::directory::error::{DeleteError, OpenReadError, OpenWriteError};
use tantivy::directory::{
    Directory, FileHandle, FileSlice, OwnedBytes, WatchCallback, WatchHandle, WritePtr,
};

const PAGE_BYTES: usize = 4096;
const PREFIX_BYTES: usize = 8;

#[derive(Clone, Debug)]
pub(super) struct Pack {
    files: Vec<(PathBuf, Range<usize>)>,
    body: FileSlice,
    checksum: u32,
}

#[derive(Serialize, Deserialize)]
struct PackHeader<T> {
    version: String,
    label: T,
    files: Vec<(PathBuf, Range<usize>)>,
    page_checksums: Vec<u32>,
}

/// All that decides the bytes of a shard. One of any other version is rebuilt.
fn version() -> String {
    format!("1, Unicode {:?}, {}", char::UNICODE_VERSION, tantivy::version_string())
}

fn damaged() -> io::Error {
    io::ErrorKind::InvalidData.into()
}

impl Pack {
    /// Gives the pack, and the label that it was written with.
    pub(super) fn open<T: DeserializeOwned>(path: PathBuf) -> io::Result<(Self, T)> {
        let (mut file, mut prefix, mut json) = (open_regular(&path)?, [[0; 4]; 2], Vec::new());
        file.read_exact(prefix.as_flattened_mut())?;
        let [length, checksum] = prefix.map(u32::from_le_bytes);
        json.reserve(length.min(1 << 16) as usize);
        file.take(length.min(1 << 24).into()).read_to_end(&mut json)?;
        if crc32fast::hash(&json) != checksum {
            return Err(damaged());
        }
        let header: PackHeader<T> = serde_json::from_slice(&json)?;
        let size = header.page_checksums.len() * PAGE_BYTES;
        if header.version != version()
            || header.files.iter().any(|(_, at)| at.start > at.end || at.end > size)
        {
            return Err(damaged());
        }
        let body = Pages::slice(path, json.len(), header.page_checksums);
        Ok((Self { files: header.files, body, checksum }, header.label))
    }

    pub(super) fn write(
        label: impl Serialize,
        contents: Vec<(PathBuf, Vec<u8>)>,
        destination: PackDestination,
    ) -> io::Result<Self> {
        let (mut body, mut files) = (Vec::new(), Vec::new());
        for (name, bytes) in contents {
            files.push((name, body.len()..body.len() + bytes.len()));
            body.extend(bytes);
        }
        let PackDestination::File(mut draft) = destination else {
            return Ok(Self { files, body: FileSlice::from(body), checksum: 0 });
        };
        body.resize(body.len().next_multiple_of(PAGE_BYTES), 0);
        let page_checksums = body.chunks(PAGE_BYTES).map(crc32fast::hash).collect();
        let header = PackHeader { version: version(), label, files, page_checksums };
        let json = serde_json::to_vec(&header)?;
        let checksum = crc32fast::hash(&json);
        let prefix = [json.len() as u32, checksum].map(u32::to_le_bytes);
        // No sync: what a crash tears fails its checksum.
        for bytes in [prefix.as_flattened(), &json, &body] {
            draft.file.write_all(bytes)?;
        }
        fs::rename(&draft.path, &draft.target)?;
        draft.is_published = true;
        let body = Pages::slice(draft.target.clone(), json.len(), header.page_checksums);
        Ok(Self { files: header.files, body, checksum })
    }

    /// Tells two files apart.
    pub(super) fn checksum(&self) -> u32 {
        self.checksum
    }
}

/// Opening a named pipe would wait for ever.
fn open_regular(path: &Path) -> io::Result<File> {
    if path.metadata()?.is_file() { File::open(path) } else { Err(damaged()) }
}

pub(super) enum PackDestination {
    Memory,
    File(PendingFile),
}

/// A file that is being written beside its target. Its lock shows others that its writer is alive.
pub(super) struct PendingFile {
    file: File,
    path: PathBuf,
    target: PathBuf,
    is_published: bool,
}

impl PackDestination {
    /// Fails at once if another process is writing the same target.
    pub(super) fn claim(target: PathBuf, database: &Path) -> io::Result<Self> {
        let (path, permissions) = (target.with_extension("draft"), database.metadata()?.permissions());
        if let Some(folder) = target.parent() {
            fs::create_dir_all(folder)?;
        }
        if let Ok(leftover) = open_regular(&path) {
            leftover.try_lock()?;
            fs::remove_file(&path)?;
        }
        let draft = PendingFile { file: File::create_new(&path)?, path, target, is_published: false };
        // Without the lock, the worst outcome is work done twice.
        let _ = draft.file.try_lock();
        // The words are as private as the database.
        draft.file.set_permissions(permissions)?;
        Ok(Self::File(draft))
    }
}

impl Drop for PendingFile {
    fn drop(&mut self) {
        if !self.is_published {
            // If it stays, the next writer removes it.
            let _ = fs::remove_file(&self.path);
        }
    }
}

/// The pages of a file. It is opened for each read, since an index may have more shards than a process may have
/// open files. If it was replaced meanwhile, the checksums fail.
#[derive(Debug)]
struct Pages {
    path: PathBuf,
    start: usize,
    checksums: Vec<u32>,
    /// The last read and where it starts: the terms of a prefix lie side by side.
    last: Mutex<(usize, OwnedBytes)>,
}

impl Pages {
    fn slice(path: PathBuf, header_bytes: usize, checksums: Vec<u32>) -> FileSlice {
        let (start, last) = (PREFIX_BYTES + header_bytes, Mutex::new((0, OwnedBytes::empty())));
        FileSlice::new(Arc::new(Self { path, start, checksums, last }))
    }

    fn read(&self, pages: Range<usize>) -> io::Result<OwnedBytes> {
        let (mut file, mut bytes) = (open_regular(&self.path)?, vec![0; pages.len() * PAGE_BYTES]);
        file.seek(SeekFrom::Start((self.start + pages.start * PAGE_BYTES) as u64))?;
        file.read_exact(&mut bytes)?;
        let expected = self.checksums.get(pages).ok_or_else(damaged)?.iter().copied();
        let is_sound = bytes.chunks(PAGE_BYTES).map(crc32fast::hash).eq(expected);
        if is_sound { Ok(OwnedBytes::new(bytes)) } else { Err(damaged()) }
    }
}

impl HasLen for Pages {
    fn len(&self) -> usize {
        self.checksums.len() * PAGE_BYTES
    }
}

impl FileHandle for Pages {
    fn read_bytes(&self, range: Range<usize>) -> io::Result<OwnedBytes> {
        let last = || self.last.lock().unwrap_or_else(PoisonError::into_inner);
        let (mut start, mut bytes) = last().clone();
        if range.start < start || range.end > start + bytes.len() {
            let pages = range.start / PAGE_BYTES..range.end.div_ceil(PAGE_BYTES);
            (start, bytes) = (pages.start * PAGE_BYTES, self.read(pages)?);
            *last() = (start, bytes.clone());
        }
        Ok(bytes.slice(range.start - start..range.end - start))
    }
}

fn read_only() -> io::Error {
    io::ErrorKind::ReadOnlyFilesystem.into()
}

impl Directory for Pack {
    fn get_file_handle(&self, path: &Path) -> Result<Arc<dyn FileHandle>, OpenReadError> {
        match self.files.iter().find(|(name, _)| name == path) {
            Some((_, range)) => Ok(Arc::new(self.body.slice(range.clone()))),
            None => Err(OpenReadError::FileDoesNotExist(path.to_owned())),
        }
    }

    fn exists(&self, path: &Path) -> Result<bool, OpenReadError> {
        Ok(self.get_file_handle(path).is_ok())
    }

    fn atomic_read(&self, path: &Path) -> Result<Vec<u8>, OpenReadError> {
        let bytes = self.open_read(path)?.read_bytes();
        Ok(bytes.map_err(|error| OpenReadError::wrap_io_error(error, path.to_owned()))?.to_vec())
    }

    fn delete(&self, path: &Path) -> Result<(), DeleteError> {
        Err(DeleteError::IoError { io_error: read_only().into(), filepath: path.to_owned() })
    }

    fn open_write(&self, path: &Path) -> Result<WritePtr, OpenWriteError> {
        Err(OpenWriteError::wrap_io_error(read_only(), path.to_owned()))
    }

    fn atomic_write(&self, _: &Path, _: &[u8]) -> io::Result<()> {
        Err(read_only())
    }

    fn sync_directory(&self) -> io::Result<()> {
        Ok(())
    }

    fn watch(&self, _: WatchCallback) -> tantivy::Result<WatchHandle> {
        Ok(WatchHandle::empty())
    }
}
