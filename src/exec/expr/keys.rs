//! Evaluates the keys of a sort, a grouping or a join into bytes.

use super::evaluate::Evaluator;
use super::vector::Vector;
use crate::error::Result;
use crate::exec::batch::Batch;
use crate::exec::key::Keys;
use crate::plan::{ExprId, OrderKey};
use crate::value::{document, key};

/// The values of some keys for a batch of rows.
pub(crate) struct KeyColumns<'a> {
    pub(crate) values: Vec<Vector<'a>>,
    encodings: Vec<KeyEncoding>,
}

/// How the values of one key are encoded.
#[derive(Clone, Copy)]
struct KeyEncoding {
    /// Whether the values are ordered as documents. The plan says so by a call of `SortKey`, which this encoding
    /// replaces.
    is_document: bool,
    descending: bool,
}

impl KeyColumns<'_> {
    #[inline]
    pub(crate) fn write(&self, row: usize, bytes: &mut Vec<u8>) {
        for (values, encoding) in self.values.iter().zip(&self.encodings) {
            if encoding.is_document {
                document::encode(values.get(row), encoding.descending, bytes);
            } else {
                key::encode(values.get(row), encoding.descending, bytes);
            }
        }
    }

    pub(crate) fn append_to(&self, keys: &mut Keys, rows: usize) {
        for row in 0..rows {
            keys.push_with(|bytes| self.write(row, bytes));
        }
    }
}

impl<'a> Evaluator<'a> {
    pub(crate) fn key_columns(
        self,
        keys: impl Iterator<Item = OrderKey>,
        rows: &Batch,
    ) -> Result<KeyColumns<'a>> {
        let mut columns = KeyColumns { values: Vec::new(), encodings: Vec::new() };
        for OrderKey { value, descending } in keys {
            let document = self.run.plan().sorted_document(value);
            columns.values.push(self.vector(document.unwrap_or(value), rows)?);
            columns.encodings.push(KeyEncoding { is_document: document.is_some(), descending });
        }
        Ok(columns)
    }

    /// For each row, the key that these expressions make.
    pub(crate) fn encoded_keys(self, exprs: impl IntoIterator<Item = ExprId>, rows: &Batch) -> Result<Keys> {
        let mut keys = Keys::default();
        self.key_columns(exprs.into_iter().map(OrderKey::ascending), rows)?.append_to(&mut keys, rows.len);
        Ok(keys)
    }
}
