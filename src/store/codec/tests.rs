use fastrand::Rng;

use super::fuzzing::decode_and_read;
use super::{decode, encode};
use crate::schema::Schema;
use crate::store::ElementKind;
use crate::store::address::{Address, ChunkSeries, ElementKind::Node, TypeId};
use crate::store::bytes::{Decoder, Encoder};
use crate::store::chunk::{Chunk, Ends, IndexNode, Segment};
use crate::store::column::builder::ColumnBuilder;
use crate::store::column::chunk::PhysicalType;
use crate::store::graph::adjacency::{AdjacencyChunk, Side};
use crate::store::metadata::{Definitions, Metadata};
use crate::value::{Date, DateTime, DbValue, Decimal, Point, Timestamp, ValueRef};

const SCHEMA: &str =
    "type T { int: Int flag: Boolean day: Date time: DateTime instant: Timestamp float: Float
    text: String price: Decimal place: Point json: JSON list: [[Int]] out_e: [T] }";
const T: TypeId = TypeId(1);

fn metadata() -> Metadata {
    let mut metadata = Metadata::new(Definitions::new(&Schema::parse(SCHEMA).unwrap(), 9, 0));
    metadata.allocate(Node, T, 1000).unwrap();
    metadata.allocate(ElementKind::Edge, T, 1000).unwrap();
    metadata
}

/// `spread` is how many bits of randomness it has.
fn value_of(property: &str, spread: u32, rng: &mut Rng) -> DbValue {
    let int = rng.i64(..) >> (64 - spread);
    match property {
        "int" => int.into(),
        "flag" => rng.bool().into(),
        "day" => Date::from_unix_days((int % 700_000) as i32).unwrap().into(),
        "time" => DateTime::from_unix_micros(int % (1 << 55)).unwrap().into(),
        "instant" => Timestamp::from_unix_micros(int % (1 << 55)).unwrap().into(),
        "float" if spread.is_multiple_of(2) => (int as f64 / 1000.0).into(),
        "float" => [-0.0, f64::MAX, f64::MIN_POSITIVE, rng.f64()][rng.usize(..4)].into(),
        "text" => "é語"
            .repeat(int.rem_euclid(3) as usize)
            .chars()
            .chain(format!("{}", int / 3).chars().skip(1))
            .collect::<String>()
            .into(),
        "price" => format!("{int}e{}", rng.i8(-30..30)).parse::<Decimal>().unwrap().into(),
        "place" => Point::new(rng.f64(), -1.5).into(),
        "json" => serde_json::json!({ "a": [int, null, "x", rng.f64()] }).into(),
        _ => DbValue::List(vec![DbValue::List(vec![int.into(), DbValue::Null]), DbValue::List(Vec::new())]),
    }
}

fn column(metadata: &Metadata, name: &str, values: &[DbValue]) -> (Address, Chunk) {
    let id = metadata.column_id(name).unwrap();
    let physical_type = PhysicalType::of(&metadata.property(Node, T, id).unwrap().ty);
    let chunk = ColumnBuilder::chunk_of(physical_type, values.iter().map(ValueRef::from)).unwrap();
    (ChunkSeries::Column(Node, id).at(1), Chunk::Column(chunk))
}

#[test]
fn columns_come_back_as_they_were() {
    let (metadata, mut rng) = (metadata(), Rng::with_seed(1));
    for (_, property) in metadata.properties(Node, T) {
        for spread in [1, 2, 7, 8, 9, 16, 17, 31, 32, 33, 63, 64] {
            let (len, nulls) = (rng.usize(..=512), rng.u8(..3));
            let mut next = || {
                if rng.u8(..4) < nulls { DbValue::Null } else { value_of(&property.name, spread, &mut rng) }
            };
            let values: Vec<DbValue> = (0..len).map(|_| next()).collect();
            let (address, chunk) = column(&metadata, &property.name, &values);
            let Ok(Chunk::Column(read)) = decode(&encode(&chunk), address, &metadata) else {
                panic!("{values:?}")
            };
            assert_eq!((0..len).map(|slot| read.get(slot).to_value()).collect::<Vec<_>>(), values);
        }
    }
}

#[test]
fn integers_of_every_width_and_trend_come_back() {
    let mut rng = Rng::with_seed(2);
    for len in [0, 1, 23, 24, 127, 128, 129, 151, 152, 1000] {
        for bits in 1..=32 {
            for trend in [0, 1, 1000, u32::MAX] {
                let base = rng.u32(..);
                let values: Vec<u32> = (0..len)
                    .map(|n: u32| {
                        base.wrapping_add(n.wrapping_mul(trend)).wrapping_add(rng.u32(..) >> (32 - bits))
                    })
                    .collect();
                let mut out = Encoder::default();
                out.packed(&values);
                let mut input = Decoder(&out.0);
                assert_eq!(input.packed(values.len()), Ok(values));
                assert_eq!(input.finish(), Ok(()));
            }
        }
    }
}

#[test]
fn regular_data_packs_small() {
    let metadata = metadata();
    let size = |name, value: fn(i32) -> DbValue| {
        encode(&column(&metadata, name, &(0..512).map(value).collect::<Vec<_>>()).1).len()
    };
    assert!(size("int", |n| (1_000_000 + n).into()) < 32);
    assert!(size("float", |n| (f64::from(n * n % 1000) / 100.0).into()) < 512 * 11 / 8);
    assert!(size("text", |n| ["north", "south"][n as usize % 2].into()) < 100);
}

fn every_kind_of_value() -> Vec<DbValue> {
    let mut rng = Rng::with_seed(3);
    let names = ["int", "flag", "day", "time", "instant", "float", "text", "price", "place", "json", "list"];
    let mut values: Vec<DbValue> = names.iter().map(|name| value_of(name, 64, &mut rng)).collect();
    values.extend([
        vec![0_u8, 255].into(),
        u64::MAX.into(),
        f64::NAN.into(),
        vec![i64::MIN].into(),
        "".into(),
    ]);
    values.extend([vec![7_u64].into(), vec![-0.0].into(), vec!["", "a"].into(), Decimal::from(-5).into()]);
    values
}

fn one_of_each_chunk(metadata: &Metadata) -> Vec<(Address, Chunk)> {
    let mut rng = Rng::with_seed(4);
    let mut ids = |len| (0..len).map(|_| rng.u32(512..1500)).collect::<Vec<_>>();
    let edges = AdjacencyChunk { offsets: vec![0, 0, 30, 31, 140], targets: ids(140) };
    let keys =
        ColumnBuilder::chunk_of(PhysicalType::Texts, ["a", "é"].into_iter().map(ValueRef::Text)).unwrap();
    let pairs = every_kind_of_value().into_iter().map(|value| (value.clone(), value)).collect();
    let mut chunks = vec![
        (ChunkSeries::Targets(T, Side::In).at(1), Chunk::Segment(Segment { followers: 2, edges })),
        (ChunkSeries::EdgeIds(T, Side::In).at(1), Chunk::Ids(ids(140))),
        (ChunkSeries::Ends.at(1), Chunk::Ends(Ends { from: ids(30), to: ids(30) })),
        (ChunkSeries::Removed(Node).at(1), Chunk::Words(vec![5; 8])),
        (ChunkSeries::Pairs(Node).at(0), Chunk::Pairs(vec![Vec::new(), pairs])),
        (
            ChunkSeries::Index(0).at(0),
            Chunk::IndexNode(IndexNode {
                level: 1,
                keys,
                ids: ids(2),
                children: vec![0, 0],
                counts: vec![3, 4],
            }),
        ),
    ];
    for (_, property) in metadata.properties(Node, T) {
        for spread in [3, 40] {
            let len = if PhysicalType::of(&property.ty) == PhysicalType::Any { 3 } else { 30 };
            let mut values: Vec<_> = (0..len).map(|_| value_of(&property.name, spread, &mut rng)).collect();
            values[1] = DbValue::Null;
            chunks.push(column(metadata, &property.name, &values));
        }
    }
    chunks
}

#[test]
fn every_kind_of_chunk_comes_back() {
    let metadata = metadata();
    for (address, chunk) in one_of_each_chunk(&metadata) {
        let read = decode(&encode(&chunk), address, &metadata).unwrap();
        assert_eq!(format!("{read:?}"), format!("{chunk:?}"));
    }
}

#[test]
fn damaged_bytes_are_refused_or_still_well_formed() {
    let metadata = metadata();
    for (address, chunk) in one_of_each_chunk(&metadata) {
        let bytes = encode(&chunk);
        for at in 0..bytes.len() {
            assert!(decode(&bytes[..at], address, &metadata).is_err(), "{address} cut at {at}");
            for flipped in [0x01, 0x20, 0x80, 0xFF] {
                let mut damaged = bytes.clone();
                damaged[at] ^= flipped;
                decode_and_read(&damaged, address, &metadata);
            }
        }
    }
}

#[test]
fn a_column_of_another_type_is_refused() {
    let metadata = metadata();
    let address_of = |name| ChunkSeries::Column(Node, metadata.column_id(name).unwrap()).at(1);
    for (written, read) in [("int", "day"), ("text", "float"), ("price", "list"), ("list", "json")] {
        let (_, chunk) = column(&metadata, written, &[value_of(written, 8, &mut Rng::with_seed(5))]);
        assert!(decode(&encode(&chunk), address_of(read), &metadata).is_err(), "{written} as {read}");
    }
}
