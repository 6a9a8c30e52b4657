//! The part of the metadata that only a migration changes: the schema, and the numbers of its names.
//!
//! Invariant: a name keeps its number for ever, even after it leaves the schema.

use indexmap::IndexSet;

use crate::error::{Error, Result};
use crate::schema::{Property, Schema, TypeKind};
use crate::store::address::{Address, ElementKind, TypeId};
use crate::store::bytes::{Decoded, Decoder, Encoder, ensure};

type Names = IndexSet<String, foldhash::fast::RandomState>;

#[derive(Clone, Debug)]
pub(in crate::store) struct Definitions {
    /// Counts migrations.
    pub(super) version: u64,
    pub(super) database_id: u128,
    pub(super) chunk_bits: u32,
    pub(super) schema: Schema,
    /// For nodes and for edges. The untyped type's name is empty.
    pub(super) types: [Names; 2],
    pub(super) columns: Names,
}

impl Definitions {
    pub(in crate::store) fn new(schema: &Schema, chunk_bits: u32, database_id: u128) -> Self {
        let types = [(); 2].map(|()| Names::from_iter([String::new()]));
        let columns = Names::default();
        let mut definitions =
            Self { version: 0, database_id, chunk_bits, schema: schema.clone(), types, columns };
        definitions.number_new_names();
        definitions
    }

    pub(super) fn replace_schema(&mut self, schema: &Schema) {
        self.version += 1;
        self.schema = schema.clone();
        self.number_new_names();
    }

    fn number_new_names(&mut self) {
        for object in self.schema.vertex_types().filter(|ty| ty.kind == TypeKind::Object) {
            self.types[ElementKind::Node as usize].insert(object.name.clone());
            self.columns.extend(object.properties().map(|property| property.name.clone()));
        }
        for edge in self.schema.edge_types() {
            self.types[ElementKind::Edge as usize].insert(edge.name.clone());
            self.columns.extend(edge.properties.keys().cloned());
        }
    }

    pub(super) fn type_name(&self, kind: ElementKind, ty: TypeId) -> &str {
        self.types[kind as usize].get_index(ty.0 as usize).map_or("", String::as_str)
    }

    pub(super) fn properties(&self, kind: ElementKind, ty: TypeId) -> Vec<&Property> {
        let name = self.type_name(kind, ty);
        match kind {
            ElementKind::Node => self.schema.vertex_type(name).map(|ty| ty.properties().collect()),
            ElementKind::Edge => self.schema.edge_type(name).map(|ty| ty.properties.values().collect()),
        }
        .unwrap_or_default()
    }

    pub(in crate::store) fn encode(&self) -> Vec<u8> {
        let mut out = Encoder::default();
        out.uint(self.version);
        out.word(self.database_id as u64);
        out.word((self.database_id >> 64) as u64);
        out.uint(self.chunk_bits);
        for names in self.types.iter().chain([&self.columns]) {
            out.list(names, |out, name| out.text(name));
        }
        out.text(self.schema.source());
        out.0
    }

    pub(super) fn decode(bytes: &[u8]) -> Result<Self> {
        let names = |input: &mut Decoder<'_>| -> Decoded<Names> {
            Ok(input.list(|input| input.text().map(String::from))?.into_iter().collect())
        };
        let fields = |mut input: Decoder<'_>| {
            let (version, low, high) = (input.uint()?, input.word()?, input.word()?);
            let chunk_bits = input.uint()?;
            ensure((1..=16).contains(&chunk_bits), "has an impossible chunk size")?;
            let (types, columns) = ([names(&mut input)?, names(&mut input)?], names(&mut input)?);
            let schema = Schema::parse(input.text()?);
            input.finish()?;
            let database_id = u128::from(high) << 64 | u128::from(low);
            Ok(schema.map(|schema| Self { version, database_id, chunk_bits, schema, types, columns }))
        };
        let decoded: Decoded<Result<Self>> = fields(Decoder(bytes));
        let mut definitions = decoded
            .map_err(|fault| fault.at(Address::DEFINITIONS))?
            .map_err(|error| Error::damaged(format!("its schema does not load: {error}")))?;
        definitions.number_new_names();
        Ok(definitions)
    }
}
