//! Parquet files that are damaged, or that claim more than they hold.

use std::sync::Arc;

use parquet::basic::Compression;
use parquet::data_type::{ByteArrayType, Int32Type};
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;

use super::Capped;

const SCHEMA: &str = "type Town { name: String  gates: [Int] }";
const QUERY: &str = "query --schema schema.graphql --data Town.parquet -e {Town{name@output}}";

/// Two rows, with a dictionary and a list.
fn table() -> parquet::errors::Result<Vec<u8>> {
    let schema = parquet::schema::parser::parse_message_type(
        "message m { required binary name (UTF8); optional group gates (LIST) { repeated int32 array; } }",
    )?;
    let properties = WriterProperties::builder().set_compression(Compression::SNAPPY).build();
    let mut file = SerializedFileWriter::new(Vec::new(), schema.into(), Arc::new(properties))?;
    let mut group = file.next_row_group()?;
    let mut names = group.next_column()?.unwrap();
    names.typed::<ByteArrayType>().write_batch(&["Alder".into(), "Birch".into()], None, None)?;
    names.close()?;
    let mut gates = group.next_column()?.unwrap();
    gates.typed::<Int32Type>().write_batch(&[4, 5], Some(&[2, 2, 1]), Some(&[0, 1, 0]))?;
    gates.close()?;
    group.close()?;
    file.into_inner()
}

#[test]
fn a_damaged_file_is_read_or_refused_in_a_few_words() {
    let (folder, whole, mut rng) =
        (Capped::with_schema(SCHEMA), table().unwrap(), fastrand::Rng::with_seed(1));
    folder.write("Town.parquet", &whole);
    assert_eq!(folder.run(0, QUERY)[0].lines().count(), 2);
    for length in [0, 7, 12, whole.len() / 2, whole.len() - 1] {
        folder.write("Town.parquet", &whole[..length]);
        folder.refuses(QUERY, "Parquet");
    }
    for at in (4..whole.len() - 4).step_by(3) {
        // The largest number that Thrift's 32 bits hold, or any byte.
        let damage = if rng.bool() { vec![0xFE, 0xFF, 0xFF, 0xFF, 0x0F] } else { vec![rng.u8(..)] };
        let mut file = whole.clone();
        file[at..].iter_mut().zip(damage).for_each(|(byte, new)| *byte = new);
        folder.write("Town.parquet", file);
        let (status, [_, err]) = folder.attempt(QUERY);
        assert!(matches!(status.code(), Some(0 | 1)) && !err.contains("panicked"), "at {at}: {status} {err}");
    }
}

#[test]
fn a_page_that_claims_two_billion_bytes_or_entries() {
    let (folder, whole) = (Capped::with_schema(SCHEMA), table().unwrap());
    // After the magic come the dictionary's kind, its size, its stored size and its entries, each after a head.
    assert_eq!([whole[4], whole[6], whole[8], whole[10], whole[11]], [0x15, 0x15, 0x15, 0x4C, 0x15]);
    for (at, words) in [(7, "256 MiB"), (12, "damaged")] {
        folder.write(
            "Town.parquet",
            [&whole[..at], &[0xFE, 0xFF, 0xFF, 0xFF, 0x0F], &whole[at + 1..]].concat(),
        );
        folder.refuses(QUERY, words);
    }
}

#[test]
fn groups_that_nest_a_hundred_thousand_deep() {
    // Version 1, and a list of 100,000 structs: each is required, is named `a`, and has one child.
    let start = [0x15, 2, 0x19, 0xFC, 0xA0, 0x8D, 0x06];
    let footer = [&start[..], &[0x35, 0, 0x18, 1, b'a', 0x15, 2, 0].repeat(100_000), &[0]].concat();
    let folder = Capped::with_schema(SCHEMA);
    folder.write(
        "Town.parquet",
        [b"PAR1", &footer[..], &(footer.len() as u32).to_le_bytes(), b"PAR1"].concat(),
    );
    folder.refuses(QUERY, "40 levels");
}
