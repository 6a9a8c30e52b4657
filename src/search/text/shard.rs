//! One region's texts as a tantivy index of one segment, with the stamps of the chunks that it was built from.
//!
//! Invariant: a shard never changes. Tantivy sees only words that are already split and lower-cased, so neither
//! its tokenizers nor its query syntax have a say in an answer.

use std::io;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Serialize};
use tantivy::directory::RamDirectory;
use tantivy::postings::TermInfo;
use tantivy::schema::{Field, IndexRecordOption, Schema, TextFieldIndexing, TextOptions};
use tantivy::{
    Directory, Index, IndexSettings, InvertedIndexReader, SegmentReader, SingleSegmentIndexWriter,
    TantivyDocument,
};

use super::pack::{Pack, PackDestination};
use super::words::{Word, for_each_word};
use super::{REGION_CHUNKS, Region, TermStatistics, Words};
use crate::store::{ColumnChunk, Snapshot};
use crate::value::ValueRef;

const WORDS: Field = Field::from_field_id(0);
/// A longer word is cut to this many bytes, or up to 3 fewer, as tantivy would drop a very long one.
const LONGEST_TERM: usize = 256;
/// Chunks that would take the builder past this are left out, and always scanned.
const MOST_BUILD_BYTES: usize = 1 << 30;

/// The stamp of each chunk of a region.
pub(super) type Stamps = [u64; REGION_CHUNKS as usize];

pub(super) struct Shard {
    chunks: Arc<[ChunkEntry]>,
    pack: Pack,
    reader: OnceLock<tantivy::Result<Arc<InvertedIndexReader>>>,
}

/// What a shard knows of one chunk.
#[derive(Debug, Default, Serialize, Deserialize)]
struct ChunkEntry {
    stamp: u64,
    /// Its slots are documents, and start a block of 64 so that their bits are whole words. `None` if left out.
    blocks: Option<Range<usize>>,
    texts: u64,
    words: u64,
}

/// The matches of one query in a shard.
#[derive(Debug)]
pub(super) struct Hits {
    chunks: Arc<[ChunkEntry]>,
    held: u64,
    /// A bit for each document, or empty if none matches.
    bits: Vec<u64>,
}

impl Hits {
    /// A bit for each slot that matches, if the index holds the chunk. Missing words are 0.
    #[inline]
    pub(super) fn in_chunk(&self, chunk: u32) -> Option<&[u64]> {
        let offset = chunk % REGION_CHUNKS;
        let entry = self.chunks.get(offset as usize).filter(|_| self.held >> offset & 1 == 1)?;
        Some(entry.bits_in(&self.bits))
    }
}

impl ChunkEntry {
    fn bits_in<'a>(&self, bits: &'a [u64]) -> &'a [u64] {
        self.blocks.clone().and_then(|blocks| bits.get(blocks)).unwrap_or_default()
    }
}

impl Shard {
    /// Reads the stamps, and nothing else until it is searched.
    pub(super) fn open(path: PathBuf, database_id: u128) -> io::Result<Self> {
        let (pack, (owner, chunks)) = Pack::open::<(u128, Vec<ChunkEntry>)>(path)?;
        if owner != database_id {
            return Err(io::ErrorKind::InvalidData.into());
        }
        Ok(Self { chunks: chunks.into(), pack, reader: OnceLock::new() })
    }

    pub(super) fn build(
        snapshot: &Snapshot,
        region: Region,
        stamps: &Stamps,
        destination: PackDestination,
    ) -> tantivy::Result<Self> {
        let directory = RamDirectory::create();
        let (mut builder, mut chunks) = (ShardBuilder::new(directory.clone())?, Vec::new());
        for (chunk, &stamp) in (region.number * REGION_CHUNKS..).zip(stamps) {
            let (view, mut entry) = (snapshot.view(), ChunkEntry { stamp, ..ChunkEntry::default() });
            if stamp != 0 {
                let texts = view.column(region.kind, region.column).get(chunk).map_err(io::Error::other)?;
                builder.add(texts, &mut entry)?;
            }
            chunks.push(entry);
        }
        let mut files = Vec::new();
        for name in builder.writer.finalize()?.directory().list_managed_files() {
            let bytes = directory.atomic_read(&name)?;
            files.push((name, bytes));
        }
        let pack = Pack::write((snapshot.metadata().database_id(), &chunks), files, destination)?;
        Ok(Self { chunks: chunks.into(), pack, reader: OnceLock::new() })
    }

    /// False if a word is so long that its term may have been cut.
    pub(super) fn can_answer(words: &Words) -> bool {
        words.iter().all(|word| word.text.len() < LONGEST_TERM - 3)
    }

    pub(super) fn checksum(&self) -> u32 {
        self.pack.checksum()
    }

    /// The chunks that have not changed since it was built.
    pub(super) fn current(&self, stamps: &Stamps) -> u64 {
        self.chunks_where(|offset, entry| entry.stamp != 0 && entry.stamp == stamps[offset])
    }

    /// The chunks that it can answer for.
    pub(super) fn held(&self, stamps: &Stamps) -> u64 {
        self.current(stamps) & self.chunks_where(|_, entry| entry.blocks.is_some())
    }

    fn chunks_where(&self, holds: impl Fn(usize, &ChunkEntry) -> bool) -> u64 {
        let entries = self.chunks.iter().take(REGION_CHUNKS as usize).enumerate();
        entries.fold(0, |set, (offset, entry)| set | u64::from(holds(offset, entry)) << offset)
    }

    pub(super) fn hits(&self, words: &Words, held: u64) -> tantivy::Result<Hits> {
        let mut bits = Vec::new();
        for (position, word) in words.iter().enumerate() {
            let mut own = self.documents_with(word)?;
            if position > 0 {
                for (own, so_far) in own.iter_mut().zip(&bits) {
                    *own &= so_far;
                }
            }
            bits = if own.iter().any(|&block| block != 0) { own } else { Vec::new() };
            if bits.is_empty() {
                break;
            }
        }
        Ok(Hits { chunks: Arc::clone(&self.chunks), held, bits })
    }

    /// Adds nothing if it fails.
    pub(super) fn add_statistics(
        &self,
        words: &Words,
        chunks: u64,
        statistics: &mut TermStatistics,
    ) -> tantivy::Result<()> {
        let entries = || {
            let all = (0..REGION_CHUNKS).zip(self.chunks.iter());
            all.filter_map(|(offset, entry)| (chunks >> offset & 1 == 1).then_some(entry))
        };
        let mut sum = statistics.clone();
        for (word, holding) in words.iter().zip(&mut sum.holding) {
            let bits = self.documents_with(word)?;
            let blocks = entries().flat_map(|entry| entry.bits_in(&bits));
            *holding += blocks.map(|block| u64::from(block.count_ones())).sum::<u64>();
        }
        sum.texts += entries().map(|entry| entry.texts).sum::<u64>();
        sum.words += entries().map(|entry| entry.words).sum::<u64>();
        *statistics = sum;
        Ok(())
    }

    /// A bit for each document, or empty if none has the word.
    fn documents_with(&self, word: &Word) -> tantivy::Result<Vec<u64>> {
        let (reader, mut bits) = (self.reader()?, Vec::new());
        let blocks = self.chunks.iter().rev().find_map(|entry| entry.blocks.as_ref()).map_or(0, |it| it.end);
        let mut mark = |term: &TermInfo| {
            bits.resize(blocks, 0);
            let mut postings = reader.read_block_postings_from_terminfo(term, IndexRecordOption::Basic)?;
            while !postings.docs().is_empty() {
                for &document in postings.docs() {
                    if let Some(block) = bits.get_mut(document as usize / 64) {
                        *block |= 1 << (document % 64);
                    }
                }
                postings.advance();
            }
            io::Result::Ok(())
        };
        if word.is_prefix {
            // No UTF-8 has this byte.
            let end = [word.text.as_bytes(), &[0xFF]].concat();
            let mut terms = reader.terms().range().ge(&word.text).lt(end).into_stream()?;
            while terms.advance() {
                mark(terms.value())?;
            }
        } else if let Some(term) = reader.terms().get(&word.text)? {
            mark(&term)?;
        }
        Ok(bits)
    }

    fn reader(&self) -> tantivy::Result<&InvertedIndexReader> {
        let open = || {
            let segments = Index::open(self.pack.clone())?.searchable_segments()?;
            let segment = segments.first().ok_or_else(|| io::Error::from(io::ErrorKind::InvalidData))?;
            SegmentReader::open(segment)?.inverted_index(WORDS)
        };
        self.reader.get_or_init(open).as_deref().map_err(Clone::clone)
    }
}

struct ShardBuilder {
    writer: SingleSegmentIndexWriter,
    documents: usize,
}

impl ShardBuilder {
    fn new(directory: RamDirectory) -> tantivy::Result<Self> {
        /// Sizes the first table of terms, which grows.
        const START_BYTES: usize = 1 << 20;
        let indexing = TextFieldIndexing::default().set_tokenizer("whitespace").set_fieldnorms(false);
        let mut schema = Schema::builder();
        schema.add_text_field("words", TextOptions::default().set_indexing_options(indexing));
        let settings =
            IndexSettings { docstore_compress_dedicated_thread: false, ..IndexSettings::default() };
        let index = Index::builder().schema(schema.build()).settings(settings);
        Ok(Self { writer: index.single_segment_index_writer(directory, START_BYTES)?, documents: 0 })
    }

    fn add(&mut self, texts: &ColumnChunk, entry: &mut ChunkEntry) -> tantivy::Result<()> {
        let (first_block, mut terms) = (self.documents / 64, String::new());
        for slot in 0..texts.len.next_multiple_of(64) {
            if self.writer.mem_usage() > MOST_BUILD_BYTES {
                return Ok(());
            }
            terms.clear();
            if let ValueRef::Text(text) = texts.get(slot) {
                entry.texts += 1;
                for_each_word(text, |word, _| {
                    entry.words += 1;
                    terms.push_str(&word[..word.floor_char_boundary(LONGEST_TERM)]);
                    terms.push(' ');
                });
            }
            let mut document = TantivyDocument::with_capacity(terms.len() + 8);
            document.add_text(WORDS, &terms);
            self.writer.add_document(document)?;
            self.documents += 1;
        }
        entry.blocks = Some(first_block..self.documents / 64);
        Ok(())
    }
}
