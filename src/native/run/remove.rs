//! Runs the four removes. Each result is minus the number of things removed.

use super::resolve::{counted, elements, find, listed};
use super::{QueryMut, ReadContext, WriteContext};
use crate::error::Result;
use crate::native::{QueryResult, RemoveAliasesQuery, RemoveIndexQuery, RemoveQuery, RemoveValuesQuery};
use crate::value::DbValue;

impl QueryMut for RemoveQuery {
    fn write(&self, WriteContext { transaction, limits }: WriteContext<'_, '_>) -> Result<QueryResult> {
        let (ids, mut removed) =
            (listed(ReadContext::for_write(&transaction.snapshot(), limits), &self.0)?, 0);
        for id in ids.iter() {
            limits.check_time()?;
            let Some(element) = find(&transaction.snapshot().view(), id)? else { continue };
            transaction.remove(element)?;
            removed += 1;
        }
        Ok(counted(-removed))
    }
}

impl QueryMut for RemoveAliasesQuery {
    fn write(&self, WriteContext { transaction, .. }: WriteContext<'_, '_>) -> Result<QueryResult> {
        let mut removed = 0;
        for alias in &self.0 {
            let Some(node) = transaction.snapshot().view().node_with_alias(alias)? else { continue };
            transaction.remove_alias(node)?;
            removed += 1;
        }
        Ok(counted(-removed))
    }
}

impl QueryMut for RemoveIndexQuery {
    fn write(&self, WriteContext { transaction, .. }: WriteContext<'_, '_>) -> Result<QueryResult> {
        Ok(counted(-(transaction.drop_index(&self.0) as i64)))
    }
}

impl QueryMut for RemoveValuesQuery {
    fn write(&self, WriteContext { transaction, limits }: WriteContext<'_, '_>) -> Result<QueryResult> {
        let (targets, mut removed) =
            (elements(ReadContext::for_write(&transaction.snapshot(), limits), &self.0.ids)?, 0);
        for element in targets {
            limits.check_time()?;
            for key in &self.0.keys {
                removed += i64::from(transaction.set_value(element, key, &DbValue::Null)?);
            }
        }
        Ok(counted(-removed))
    }
}
