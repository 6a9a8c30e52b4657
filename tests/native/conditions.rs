//! Conditions and orders on declared properties, and index searches, against places on a line that are given here.

use std::cmp::Ordering;

use graphfold::native::{QueryConditionLogic, SearchQueryAlgorithm as Algorithm};
use graphfold::testing::TuneStore;
use graphfold::{
    Comparison as C, Date, DateTime, Db, DbKeyOrder, DbOptions, DbValue, Decimal, Import, Point,
    QueryBuilder as Q, Schema, SearchQuery, Timestamp,
};

use super::ids;

/// A value, and its place among the others of its line.
type Placed = (DbValue, i32);
type Operator = (fn(DbValue) -> C, fn(Ordering) -> bool);

const OPERATORS: [Operator; 6] = [
    (C::Equal, Ordering::is_eq),
    (C::NotEqual, Ordering::is_ne),
    (C::LessThan, Ordering::is_lt),
    (C::LessThanOrEqual, Ordering::is_le),
    (C::GreaterThan, Ordering::is_gt),
    (C::GreaterThanOrEqual, Ordering::is_ge),
];

fn parsed<T: std::str::FromStr<Err: std::fmt::Debug> + Into<DbValue>>(text: &str) -> DbValue {
    text.parse::<T>().unwrap().into()
}

fn database(schema: &str) -> Db {
    DbOptions::new().chunk_size(2).in_memory(&Schema::parse(schema).unwrap()).unwrap()
}

fn add(db: &mut Db, ty: Option<&str>, value: &DbValue) -> Option<i64> {
    let mut insert = Q::insert().nodes().values([[("v", value.clone()).into()]]).query();
    insert.of_type = ty.map(str::to_owned);
    db.exec_mut(insert).ok().map(|made| made.elements[0].id.0)
}

/// The hits of a scan, which an index search must find too.
#[track_caller]
fn hits(db: &Db, scan: SearchQuery) -> Result<Vec<i64>, String> {
    let run = |search| db.exec(search).map(|it| ids(&it)).map_err(|it| it.code().unwrap().to_owned());
    let (found, lookup) = (run(scan.clone()), SearchQuery { algorithm: Algorithm::Index, ..scan });
    assert_eq!(run(lookup.clone()), found, "{lookup:?}");
    found
}

fn having(comparison: C) -> SearchQuery {
    Q::search().elements().where_().key("v").value(comparison).query()
}

/// Gives each type every value that it can hold, and compares those with every value, under each kind of index.
fn check_line(types: &[&str], line: &[Placed]) {
    for index in ["@index", ""] {
        // Only the first type has an index of the schema, so the others are scanned or use the inserted one.
        let declare = |(n, ty)| format!("type T{n} {{ v: {ty} {} }}\n", if n == 0 { index } else { "" });
        let mut db = database(&types.iter().enumerate().map(declare).collect::<String>());
        let mut stored = Vec::new();
        for name in (0..types.len()).map(|n| format!("T{n}")) {
            let before = stored.len();
            stored
                .extend(line.iter().filter_map(|(value, at)| Some((add(&mut db, Some(&name), value)?, *at))));
            assert!(stored.len() > before + 1, "{name} of {types:?}");
        }
        if index.is_empty() {
            db.exec_mut(Q::insert().index("v").query()).unwrap();
        }
        for ((operand, place), (operator, holds)) in line.iter().flat_map(|it| OPERATORS.map(|op| (it, op))) {
            let expected =
                stored.iter().filter(|(_, own)| holds(own.cmp(place))).map(|&(id, _)| id).collect();
            let comparison = operator(operand.clone());
            assert_eq!(hits(&db, having(comparison.clone())), Ok(expected), "{types:?} {comparison:?}");
        }
        stored.sort_by_key(|&(_, place)| -place);
        let descending = Q::search().elements().order_by(DbKeyOrder::Desc("v".into())).query();
        assert!(ids(&db.exec(descending).unwrap()).iter().eq(stored.iter().map(|(id, _)| id)), "{types:?}");
    }
}

#[test]
fn numbers_of_every_variant_lie_on_one_line() {
    let line = [
        (f64::MIN.into(), -9),
        ((-3).into(), -3),
        ((-0.0).into(), 0),
        (0_u64.into(), 0),
        (0.1.into(), 1),
        (parsed::<Decimal>("0.1"), 1),
        (parsed::<Decimal>("0.10000000000000000000001"), 2),
        (2.into(), 3),
        (2.0.into(), 3),
        (parsed::<Decimal>("2"), 3),
        (2.5.into(), 4),
        (9_007_199_254_740_992.0.into(), 5),
        (9_007_199_254_740_993_i64.into(), 6),
        (u64::MAX.into(), 7),
    ];
    for types in [["Int", "Float", "Decimal"], ["Float", "Decimal", "Int"], ["Decimal", "Int", "Float"]] {
        check_line(&types, &line);
    }
}

#[test]
fn times_of_every_variant_and_their_texts_lie_on_one_line() {
    let line = [
        (parsed::<Timestamp>("1969-12-31T23:59:59Z"), 0),
        (parsed::<Date>("2020-03-01"), 1),
        (parsed::<DateTime>("2020-03-01T00:00:00"), 1),
        (parsed::<Timestamp>("2020-03-01T02:00:00+02:00"), 1),
        ("2020-03-01".into(), 1),
        ("2020-03-01T09:00:00+02:00".into(), 2),
        ("2020-03-01T08:00:00".into(), 3),
        (parsed::<DateTime>("2020-03-01T08:00:00.5"), 4),
        (parsed::<Date>("2020-03-02"), 5),
    ];
    for types in [["Date", "DateTime"], ["DateTime", "Timestamp"], ["Timestamp", "Date"]] {
        check_line(&types, &line);
    }
}

#[test]
fn ids_booleans_and_lists_compare_by_value() {
    check_line(&["ID"], &[(10.into(), 0), ("10".into(), 0), (9_u64.into(), 1), ("a".into(), 2)]);
    check_line(&["Boolean"], &[(false.into(), 0), (true.into(), 1)]);
    let lists = [
        (Vec::<&str>::new().into(), 0),
        (vec![1].into(), 1),
        (vec![1.0].into(), 1),
        (vec![1_u64, 2].into(), 2),
        (DbValue::List(vec![1.into(), 2.0.into()]), 2),
        (vec![1.5].into(), 3),
        (vec![2, 0].into(), 4),
    ];
    check_line(&["[Int]", "[Float]"], &lists);
}

#[test]
fn parts_are_sought_by_value_and_what_cannot_be_compared_is_refused() {
    let day = |text| parsed::<Date>(text);
    let refused = Err("type-mismatch");
    let cases: Vec<(&str, DbValue, C, Result<bool, &str>)> = vec![
        ("[Int]", vec![1, 2, 3].into(), C::Contains(2.0.into()), Ok(true)),
        ("[Int]", vec![1, 2, 3].into(), C::Contains(2.5.into()), Ok(false)),
        ("[Int]", vec![1, 2, 3].into(), C::Contains(vec![3.0, 1.0].into()), Ok(true)),
        ("[Int]", vec![1, 2, 3].into(), C::StartsWith(vec![1_u64, 2].into()), Ok(true)),
        ("[Int]", vec![1, 2, 3].into(), C::EndsWith(vec![1.0, 2.0].into()), Ok(false)),
        ("[Int]", vec![1].into(), C::EndsWith(vec![0, 1].into()), Ok(false)),
        ("[[Int]]", DbValue::List(vec![vec![1].into()]), C::Contains(vec![1.0].into()), Ok(true)),
        ("[Timestamp]", vec!["2020-03-01T00:00:00Z"].into(), C::EndsWith(day("2020-03-01")), Ok(true)),
        ("String", "harbour".into(), C::StartsWith(DbValue::List(vec!["ha".into(), "r".into()])), Ok(true)),
        ("String", "harbour".into(), C::StartsWith("hb".into()), Ok(false)),
        ("String", "harbour".into(), C::Contains(vec!["our", "arb"].into()), Ok(true)),
        ("String", "harbour".into(), C::NotEqual(DbValue::Null), Ok(true)),
        ("ID", 1234.into(), C::EndsWith(34.into()), Ok(true)),
        ("Rank", "LOW".into(), C::StartsWith("LO".into()), Ok(true)),
        ("Rank", "LOW".into(), C::GreaterThan("K".into()), Ok(true)),
        ("Float", 1.into(), C::LessThan(f64::INFINITY.into()), Ok(true)),
        ("Decimal", 10.into(), C::GreaterThan("9.5".into()), Ok(true)),
        ("Point", Point::new(1.0, 2.0).into(), C::Equal(Point::new(1.0, 2.0).into()), Ok(true)),
        ("JSON", vec![1].into(), C::Equal(vec![1_u64].into()), Ok(true)),
        ("Rank", "LOW".into(), C::NotEqual("LWO".into()), refused),
        ("Int", 1.into(), C::LessThan("5".into()), refused),
        ("Int", 1.into(), C::LessThan(DbValue::Null), refused),
        ("Int", 1.into(), C::LessThan(day("2020-03-01")), refused),
        ("Int", 1.into(), C::Contains(1.into()), refused),
        ("Int", 1.into(), C::NotEqual(vec![1].into()), refused),
        ("Float", 1.into(), C::LessThan(f64::NAN.into()), refused),
        ("String", "7".into(), C::GreaterThan(5.into()), refused),
        ("Boolean", true.into(), C::Equal(1_u64.into()), refused),
        ("Date", day("2020-03-01"), C::GreaterThan("2020-02-30".into()), refused),
        ("Date", day("2020-03-01"), C::StartsWith("2020".into()), refused),
        ("[Int]", vec![1].into(), C::Equal(1.into()), refused),
        ("[Int]", vec![1].into(), C::Contains("1".into()), refused),
        ("Point", Point::new(1.0, 2.0).into(), C::LessThan(Point::new(3.0, 0.0).into()), refused),
        ("JSON", 10.into(), C::LessThan(9.into()), refused),
    ];
    for (ty, stored, comparison, expected) in cases {
        let mut db = database(&format!("enum Rank {{ LOW HIGH }}  type T {{ v: {ty} }}"));
        add(&mut db, Some("T"), &stored).unwrap();
        db.exec_mut(Q::insert().index("v").query()).unwrap();
        let found = hits(&db, having(comparison.clone())).map(|found| found.len() == 1);
        assert_eq!(found, expected.map_err(str::to_owned), "{ty} {comparison:?}");
        let sorted = db.exec(Q::search().elements().order_by(DbKeyOrder::Asc("v".into())).query());
        assert_eq!(sorted.is_err(), matches!(ty, "Point" | "JSON"), "{ty}");
    }
}

#[test]
fn each_element_compares_by_the_rule_of_its_own_type() {
    let mut db = database("type N { v: Int @index }  type S { v: String }  type U { other: Int }");
    let values = [
        (Some("N"), 2.into()),
        (Some("S"), "2".into()),
        (Some("U"), 2.0.into()),
        (None, 2.into()),
        (None, f64::NAN.into()),
        (None, 1_u64.into()),
    ];
    let [int, text, float, loose_int, nan, unsigned] =
        values.map(|(ty, value)| add(&mut db, ty, &value).unwrap());
    for has_inserted_index in [false, true] {
        for (comparison, mut expected) in [
            (C::Equal(2.0.into()), vec![int, float]),
            (C::Equal(2.into()), vec![int, loose_int]),
            (C::Equal("2".into()), vec![text]),
            (C::NotEqual(2.into()), vec![text, float, nan, unsigned]),
            (C::GreaterThan(2.into()), vec![float, nan, unsigned]),
            (C::LessThan(2.5.into()), vec![int, float, loose_int, unsigned]),
        ] {
            expected.sort_unstable();
            assert_eq!(hits(&db, having(comparison.clone())), Ok(expected), "{comparison:?}");
        }
        let only_ints = Q::search().elements().where_().key("v").value("2").and().of_type("N").query();
        assert_eq!(hits(&db, only_ints), Err("type-mismatch".to_owned()));
        if !has_inserted_index {
            db.exec_mut(Q::insert().index("v").query()).unwrap();
        }
    }
    let sorted = db.exec(Q::search().elements().order_by(DbKeyOrder::Asc("v".into())).query()).unwrap();
    assert_eq!(ids(&sorted), [unsigned, loose_int, int, float, nan, text]);
}

#[test]
fn an_index_search_applies_all_its_parts_or_is_refused() {
    let mut db = database(
        "type Cat { n: Int! @key  age: Int @index  legs: Int  out_likes: [Toy] }
         type Toy { n: Int! @key  age: Int }  type likes @edge { n: Int @index }",
    );
    let files =
        Import::new().text("Cat.csv", "n,age,legs\n1,5,4\n2,3,3\n3,9,4\n4,1,4").text("Toy.csv", "n,age\n1,7");
    db.import_with(files.text("likes.csv", "from,to,n\n1,1,1")).unwrap();
    let (search, by_age) = (|| Q::search().indexed(), DbKeyOrder::Desc("age".into()));
    let key = |name: &str, comparison: C| search().where_().key(name).value(comparison);
    let (one, over_one) = (|| C::Equal(1.into()), || C::GreaterThan(1.into()));
    let with = |mut query: SearchQuery, change: fn(&mut SearchQuery)| {
        change(&mut query);
        query
    };
    let cases: [(SearchQuery, Result<&[i64], &str>); 17] = [
        (key("n", one()).query(), Ok(&[1, 1, 1])),
        (key("n", one()).and().edge().query(), Ok(&[1])),
        (key("n", one()).and().not().of_type("Toy").query(), Ok(&[1, 1])),
        (search().where_().of_type("Cat").and().key("n").value(over_one()).query(), Ok(&[2, 3, 4])),
        (key("legs", C::Equal(4.into())).and().key("n").value(over_one()).query(), Ok(&[3, 4])),
        (key("n", C::Equal(2.into())).or().key("age").value(C::LessThan(4.into())).query(), Ok(&[2, 4])),
        (search().offset(1).limit(1).where_().key("n").value(over_one()).query(), Ok(&[3])),
        (search().order_by(by_age).limit(3).where_().key("age").value(over_one()).query(), Ok(&[3, 1, 1])),
        (key("age", over_one()).and().of_type("Toy").query(), Err("unknown-index")),
        (key("n", one()).or().key("legs").value(3).query(), Err("unknown-index")),
        (search().where_().not().key("n").value(1).query(), Err("unknown-index")),
        (search().query(), Err("unknown-index")),
        (key("n", one()).and().distance(0).query(), Err("invalid-search")),
        (key("n", one()).and().beyond().node().query(), Err("invalid-search")),
        (with(key("n", one()).query(), |it| it.origin = 2.into()), Ok(&[1, 1, 1])),
        (
            with(key("n", one()).query(), |it| it.conditions[0].logic = QueryConditionLogic::Or),
            Ok(&[1, 1, 1]),
        ),
        (Q::search().elements().where_().not_beyond().key("n").value(1).query(), Err("invalid-search")),
    ];
    for (search, expected) in cases {
        let found = db.exec(Q::select().values("n").ids(search.clone()).query());
        let numbers =
            found.map(|it| it.elements.iter().map(|hit| hit.required("n").unwrap()).collect::<Vec<_>>());
        assert_eq!(numbers.as_deref().map_err(|error| error.code().unwrap()), expected, "{search:?}");
        if expected.is_err() {
            assert!(db.exec_mut(Q::remove().ids(search).query()).is_err());
        }
    }
    assert_eq!(db.exec(Q::search().elements().query()).unwrap().result, 6);
}

#[test]
fn a_remove_takes_nothing_by_a_mismatch_or_by_a_part_without_effect() {
    let mut db = database("type N { v: Int }  type S { v: String }  type Unused { v: Boolean }");
    let [int, text] =
        [("N", DbValue::from(5)), ("S", "x".into())].map(|(ty, v)| add(&mut db, Some(ty), &v).unwrap());
    let scan = || Q::search().elements().where_();
    let joined_by_or = |mut search: SearchQuery| {
        search.conditions[0].logic = QueryConditionLogic::Or;
        search
    };
    let other_than = |text: &str| C::NotEqual(text.into());
    for (search, code) in [
        (having(other_than("5")), "type-mismatch"),
        (having(C::Equal(true.into())), "type-mismatch"),
        (scan().not().key("v").value(C::LessThan("9".into())).query(), "type-mismatch"),
        (scan().not().where_().node().and().key("v").value("5").query(), "type-mismatch"),
        (scan().of_type("N").and().key("v").value("5").or().of_type("S").query(), "type-mismatch"),
        (joined_by_or(scan().ids(int).query()), "invalid-search"),
        (scan().not_beyond().ids(int).query(), "invalid-search"),
        (SearchQuery { origin: int.into(), ..scan().node().query() }, "invalid-search"),
    ] {
        assert_eq!(
            db.exec_mut(Q::remove().ids(search.clone()).query()).unwrap_err().code(),
            Some(code),
            "{search:?}"
        );
    }
    assert_eq!(ids(&db.exec(having(other_than("5"))).unwrap()), [int, text]);
    let texts_or_edges = scan().of_type("S").and().key("v").value(other_than("5")).or().edge().query();
    assert_eq!(db.exec_mut(Q::remove().ids(texts_or_edges).query()).unwrap().result, -1);
}

#[test]
fn null_items_signed_zeros_and_empty_lists_compare_by_value() {
    let mut lists = database("type T { v: [Int] @index }");
    let with_null = add(&mut lists, Some("T"), &DbValue::List(vec![1.into(), DbValue::Null])).unwrap();
    add(&mut lists, Some("T"), &DbValue::List(vec![1.into()])).unwrap();
    assert_eq!(hits(&lists, having(C::Contains(DbValue::Null))), Ok(vec![with_null]));

    let mut points = database("type T { v: Point }");
    let zeros = [0.0, -0.0].map(|x| add(&mut points, Some("T"), &Point::new(x, 0.0).into()).unwrap());
    points.exec_mut(Q::insert().index("v").query()).unwrap();
    assert_eq!(hits(&points, having(C::Equal(Point::new(0.0, 0.0).into()))), Ok(zeros.to_vec()));

    let mut texts = database("type T { v: String @index }");
    add(&mut texts, Some("T"), &"a".into()).unwrap();
    assert_eq!(
        hits(&texts, having(C::Contains(DbValue::VecI64(Vec::new())))),
        Err("type-mismatch".to_owned())
    );
}
