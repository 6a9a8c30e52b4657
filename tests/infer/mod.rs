//! The schemas that are inferred from data files.

mod lossless;

use graphfold::{DateOrder, Db, Export, Import, Schema};

fn import_of(files: &[(&str, &str)]) -> Import {
    files.iter().fold(Import::new(), |import, (name, text)| import.text(*name, *text))
}

/// The schema on one line, and the codes of the warnings.
fn inferred(import: &Import) -> (String, Vec<String>) {
    let inferred = Schema::infer(import).unwrap();
    let codes = inferred.warnings().iter().map(|warning| warning.code().to_owned()).collect();
    (inferred.sdl().split_whitespace().collect::<Vec<_>>().join(" "), codes)
}

#[track_caller]
fn check(files: &[(&str, &str)], expected: &[&str]) {
    let (sdl, warnings) = inferred(&import_of(files));
    assert_eq!((&sdl, warnings), (&expected.join(" "), vec![]));
    Db::in_memory(&Schema::parse(&sdl).unwrap()).unwrap().import_with(import_of(files)).unwrap();
}

#[test]
fn a_column_gets_the_narrowest_type_that_loses_nothing() {
    for (cells, ty) in [
        ("1 -2 9007199254740993", "Int!"),
        ("1 2.5 1e-3", "Float!"),
        ("0.5 9007199254740993", "Decimal!"),
        ("0.10000000000000000001", "Decimal!"),
        ("1.0 2.00", "Float!"),
        ("1,5 1.200,25", "Float!"),
        ("1,000 2,000,000", "Int!"),
        ("1 007", "String!"),
        ("1 +44", "String!"),
        ("12E3 45", "String!"),
        ("1 100000000000000000000", "String!"),
        ("TRUE false", "Boolean!"),
        ("true 1", "String!"),
        ("1 \"\"", "Int"),
        ("a \"\"", "String!"),
        ("\"\"", "String!"),
        ("03.04.2020 31.03.2020", "Date!"),
        ("2020-03-31 2020-03-31T07:05", "DateTime!"),
        ("2020-03-31T07:05:00+01:00", "Timestamp!"),
        ("2020-03-31T07:05:00Z 2020-03-31T07:05:00", "String!"),
        ("1;2 3", "[Int!]!"),
        ("a;b 007 \"\"", "[String!]"),
        ("a\\;b", "String!"),
        ("a;;b", "String!"),
        ("[[1],[2.5,null]] []", "[[Float]]!"),
        ("[x] a;b", "String!"),
        (r#"{"x":1,"y":2}"#, "Point!"),
        (r#"{"x":1} [2]"#, "JSON!"),
        ("NA ok", "String!"),
    ] {
        let rows: Vec<_> = cells.split(' ').map(|cell| ["x\t", cell, "\n"].concat()).collect();
        let sdl = inferred(&import_of(&[("T.tsv", &format!("a\tv\n{}", rows.concat()))]));
        assert_eq!(sdl, (format!("type T {{ a: String! v: {ty} }}"), vec![]), "{cells}");
    }
}

#[test]
fn json_keeps_its_own_types() {
    let records = r#"{"a": "1", "b": 1, "c": "2020-03-31", "d": [], "e": 1, "f": 18446744073709551616, "g": true}
        {"a": "2", "b": "x", "c": null, "d": ["x"], "e": 1.5, "f": 1, "g": "x"}"#;
    check(
        &[("T.jsonl", records)],
        &["type T { a: String! b: ID! c: Date d: [String!]! e: Float! f: ID! g: JSON! }"],
    );
}

#[test]
fn what_an_option_would_settle_stays_text_and_names_it() {
    let import = import_of(&[("T.csv", "day,size,cost\n03/04/2020,NA,\"1,234\"\n05/06/2020,4,7")]);
    let warnings = Schema::infer(&import).unwrap().warnings().clone();
    for (warning, option) in warnings.iter().zip(["--date-order", "--null 'NA'", "--decimal-mark"]) {
        assert!(warning.help().unwrap().contains(option), "{warning}");
    }
    assert_eq!(warnings.len(), 3);
    assert_eq!(inferred(&import).0, "type T { day: String! size: String! cost: String! }");
    let settled =
        import.date_order(DateOrder::DayFirst).null("NA").decimal_mark(graphfold::DecimalMark::Point);
    assert_eq!(inferred(&settled), ("type T { day: Date! size: Int cost: Int! }".into(), vec![]));
}

#[test]
fn a_stray_cell_among_numbers_is_named() {
    let inferred = Schema::infer(&import_of(&[("T.csv", "size\n1\n#DIV/0!\n2.5")])).unwrap();
    assert!(
        inferred.sdl().contains("size: String!") && inferred.warnings()[0].message().contains("`#DIV/0!`")
    );
}

#[test]
fn the_tables_of_data_frames_and_of_ldbc() {
    let towns = "type Town { id: Int! @key out_road: [Town] in_road: [Town] }";
    check(&[("Town.csv", "id\n1.0\n2.0"), ("road.csv", "src,dst\n1,2.0")], &[towns]);
    check(&[("Town_0_0.csv", "id\n1\n2"), ("Town_road_Town_0_0.csv", "Town.id|Town.id\n1|2")], &[towns]);
}

#[test]
fn the_key_is_the_column_that_edges_use() {
    check(
        &[
            ("road.csv", "Target,Source,km\n007,7,4"),
            ("Town-1.csv", "id,code\n1,007"),
            ("Town-2.csv", "Code,ID,size\n7,2,3"),
        ],
        &[
            "type Town { id: Int! code: String! @key size: Int out_road: [Town] in_road: [Town] }",
            "type road @edge { km: Int! }",
        ],
    );
}

#[test]
fn names_tell_apart_the_types_whose_keys_overlap() {
    let [people, films] = [("people.csv", "id\n1\n2"), ("films.csv", "id\n1\n2\n3")];
    let types =
        "type people { id: Int! @key out_cast: [films] } type films { id: Int! @key in_cast: [people] }";
    check(&[people, films, ("people_cast_films.csv", "from,to\n1,2")], &[types]);
    check(
        &[people, films, ("cast.csv", "person_id,film_id\n1,2\n1,1")],
        &[types, r#"type cast @edge @written(from: "person_id", to: "film_id")"#],
    );
    for files in
        [&[people, films, ("cast.csv", "from,to\n1,2")][..], &[films, ("seen.csv", "user_id,film_id\n1,2")]]
    {
        assert_eq!(inferred(&import_of(files)).1, ["unsure-inference"]);
    }
}

#[test]
fn a_table_with_a_key_or_with_foreign_ends_holds_nodes() {
    check(
        &[
            ("Town.csv", "name\nAlder\nBirch"),
            ("Trip.csv", "trip_id,home,away\n1,Alder,Birch"),
            ("Shift.csv", "id,start,end\n1,9,17"),
        ],
        &[
            "type Town { name: String! @key }",
            "type Trip { trip_id: Int! @key home: String! away: String! }",
            "type Shift { id: Int! @key start: Int! end: Int! }",
        ],
    );
}

#[test]
fn labels_give_types_and_several_targets_a_union() {
    check(
        &[
            ("n.csv", "~id,~label,zip:string,cows:int\na,Town,150,\nb,Farm,,3\nc,Well,,"),
            ("e.csv", "~id,~from,~to,~label\n1,a,b,road\n2,a,a,road"),
        ],
        &[
            "type Town { zip: String! out_road: [Town_or_Farm] in_road: [Town] }",
            "type Farm { cows: Int! in_road: [Town] }",
            "type Well { _x_id: Int }",
            "union Town_or_Farm = Town | Farm",
        ],
    );
}

#[test]
fn neo4j_has_id_spaces_and_several_labels() {
    check(
        &[
            ("a.csv", "code:ID(Farm),tags:string[]\n1,a"),
            ("b.csv", "n:ID(P),:LABEL,size:float\n1,Place;Town,2\n2,Place,"),
            ("c.csv", ":START_ID(Farm),:END_ID(P),:TYPE\n1,1,NEAR"),
        ],
        &[
            "interface Place { n: Int! }",
            "type Farm { code: Int! @key tags: [String!]! out_NEAR: [Town] }",
            r#"type Town implements Place @written(as: "Place;Town") { n: Int! @key size: Float! in_NEAR: [Farm] }"#,
            r#"type PlaceOnly implements Place @written(as: "Place") { n: Int! @key }"#,
        ],
    );
}

#[test]
fn any_name_becomes_one_that_graphql_takes() {
    check(
        &[("Date.csv", "First Name,Länge (km),2020,имя,a,A,__b\nx,1,1,x,1,1,1")],
        &[
            r#"type Date_2 @written(as: "Date") { first_name: String! lange_km: Int! @written(as: "Länge (km)")"#,
            r#"_2020: Int! @written(as: "2020") column: String! @written(as: "имя") a: Int! A: Int!"#,
            r#"b: Int! @written(as: "__b") }"#,
        ],
    );
}

#[test]
fn what_the_import_would_refuse_is_a_warning() {
    let files = [("Town.csv", "id\n1\n2"), ("road.csv", "from,to\n1,2\n2,1\n1,9")];
    assert_eq!(inferred(&import_of(&files)).1, ["unknown-node", "unsure-inference"]);
    assert!(Schema::infer(&import_of(&[("road.csv", "~from,~to\na,b")])).is_err());
}

#[test]
fn the_sample_and_its_exports_import_under_their_inferred_schemas() {
    let sample = concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/sample");
    let db = Db::in_memory(&Schema::load(format!("{sample}/schema.graphql")).unwrap()).unwrap();
    let original = db.import([sample]).unwrap();
    let check = |folder: &std::path::Path| {
        let inferred = Schema::infer(&Import::new().path(folder)).unwrap();
        let copy = Db::in_memory(inferred.schema()).unwrap().import([folder]).unwrap();
        assert_eq!(
            (copy.nodes(), copy.edges(), copy.warnings().len()),
            (original.nodes(), original.edges(), 0)
        );
    };
    check(sample.as_ref());
    let exports: &[fn(std::path::PathBuf) -> Export] = &[
        Export::json_lines,
        Export::csv,
        #[cfg(feature = "parquet")]
        Export::parquet,
    ];
    for export in exports {
        let folder = tempfile::tempdir().unwrap();
        db.export(&export(folder.path().to_owned())).unwrap();
        check(folder.path());
    }
}
