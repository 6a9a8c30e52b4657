//! A pipe that can be read again from its start, because it keeps what it has given.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

/// Clones share the bytes, and each has its own position.
#[derive(Clone)]
pub(super) struct Pipe {
    shared: Arc<Mutex<Buffer>>,
    at: usize,
}

struct Buffer {
    path: PathBuf,
    /// Opened at the first read, since opening waits for a writer.
    source: Option<File>,
    bytes: Vec<u8>,
    has_ended: bool,
}

impl Pipe {
    pub(super) fn new(path: &Path) -> Self {
        let buffer = Buffer { path: path.to_owned(), source: None, bytes: Vec::new(), has_ended: false };
        Self { shared: Arc::new(Mutex::new(buffer)), at: 0 }
    }
}

impl Read for Pipe {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let buffer = &mut *self.shared.lock().unwrap_or_else(PoisonError::into_inner);
        if self.at == buffer.bytes.len() && !buffer.has_ended && !out.is_empty() {
            let source = match &mut buffer.source {
                Some(source) => source,
                unopened => unopened.insert(File::open(&buffer.path)?),
            };
            buffer.has_ended = source.take(out.len() as u64).read_to_end(&mut buffer.bytes)? < out.len();
        }
        let len = (&buffer.bytes[self.at..]).read(out)?;
        self.at += len;
        Ok(len)
    }
}
