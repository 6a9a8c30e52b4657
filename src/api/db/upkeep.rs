//! Looking after a database: verifying, copying, compacting and migrating it, as `docs/operations.md` describes.

use std::path::Path;

use crate::api::Db;
use crate::diagnostic::Diagnostics;
use crate::error::Result;
use crate::schema::Schema;
use crate::store::Store;

impl Db {
    /// Reads the whole database, and checks its checksums and the graph's invariants. It blocks no writer.
    /// The first fault is an error of [`ErrorKind::Damaged`](crate::ErrorKind::Damaged).
    pub fn verify(&self) -> Result<()> {
        self.store().snapshot_at_path()?.verify()
    }

    /// Writes the latest commit to a new database file, while writers go on. It fails if `path` exists.
    pub fn backup(&self, path: impl AsRef<Path>) -> Result<()> {
        self.store().backup(path.as_ref())
    }

    /// Shrinks a database file to what its data needs. It fails with
    /// [`ErrorKind::Locked`](crate::ErrorKind::Locked) while any process has the database open, this one too.
    pub fn compact(path: impl AsRef<Path>) -> Result<()> {
        Store::compact(path.as_ref())
    }

    /// Changes the schema, and the data with it, in one transaction.
    ///
    /// ```
    /// use graphfold::{Db, Import, Migration, Schema};
    ///
    /// let db = Db::in_memory(&Schema::parse("type Town { name: String  size: Int }")?)?;
    /// db.import_with(Import::new().text("Town.csv", "name,size\nAlder,40"))?;
    /// db.migrate(&Migration::to(&Schema::parse("type Town { name: String! @key  size: Float }")?))?;
    ///
    /// let without_size = Migration::to(&Schema::parse("type Town { name: String! @key }")?);
    /// assert!(db.migrate(&without_size).is_err());
    /// assert_eq!(db.migrate(&without_size.drop_data(true))?.warnings().len(), 1);
    /// # Ok::<(), graphfold::Error>(())
    /// ```
    pub fn migrate(&self, migration: &Migration) -> Result<MigrationReport> {
        let mut transaction = self.store().begin()?;
        let warnings = transaction.migrate(&migration.schema, migration.drop_data)?;
        transaction.commit()?;
        self.catch_up_text_index();
        Ok(MigrationReport { warnings })
    }
}

/// A change of schema, for [`Db::migrate`].
#[derive(Clone, Debug)]
pub struct Migration {
    schema: Schema,
    drop_data: bool,
}

impl Migration {
    /// It is refused, with the elements named, if it would lose data or break a constraint.
    pub fn to(schema: &Schema) -> Self {
        Self { schema: schema.clone(), drop_data: false }
    }

    /// Drops the values, nodes and edges that the new schema cannot hold, in place of refusing.
    pub fn drop_data(self, drop_data: bool) -> Self {
        Self { drop_data, ..self }
    }
}

/// What a migration did.
#[derive(Clone, Debug)]
pub struct MigrationReport {
    warnings: Diagnostics,
}

impl MigrationReport {
    /// What it dropped, with one warning for each cause.
    pub fn warnings(&self) -> &Diagnostics {
        &self.warnings
    }
}
