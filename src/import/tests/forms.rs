use std::io::Write;

use super::{Files, import, import_bytes, places};

#[track_caller]
fn check(imports: &[Files<'_>], graph: &[&str], warnings: &[&str]) {
    let (found, findings) = import(imports);
    assert_eq!(places(&findings), warnings, "{findings:#?}");
    assert_eq!(found.lines().collect::<Vec<_>>(), graph);
}

#[test]
fn every_form_gives_the_same_graph_with_edges_first() {
    let graph = [r#"Town0 @a id=1 name="Alder" -road km=4-> Farm0 -road-> Town0"#, r#"Farm0 @7 code="007""#];
    let records = [
        r#"{"~label": "road", "~from": "a", "~to": 7, "km": 4, "~id": "e"}"#,
        r#"{"~id": "a", "~label": "town", "id": 1, "Name": "Ald\u0065r", "area": null}"#,
        r#"{"~to": "a", "~from": "a", "~label": "road"}"#,
        r#"{"~id": 7, "~label": "Farm", "code": "007"}"#,
    ];
    let (lines, array) = (records.join("\r\n\r\n"), format!(" [\n{}]\n", records.join(" ,")));
    let gremlin = [
        ("e.csv", "~id,~from,~to,~label,km:Int\ne,a,7,road,4\ne,a,a,road,\n"),
        ("n.csv", "~id,~label,id:string,name:String(single),code:int\na,Town,1,Alder,\n7,Farm,,,007"),
    ];
    let neo4j = [
        ("e.csv", ":START_ID,km:long,:END_ID,:TYPE,note:IGNORE\na,4,7,road,x\na,,a,road,y\n"),
        ("n.csv", ":ID,:LABEL,id:int,name,code\na,Place;Town,1,Alder,\n7,Farm,,,007"),
    ];
    let plain = [
        ("road.tsv", " From \tTO\tkm\n1\t007\t4\n1\t1\t\n"),
        ("Town/part-0.csv", "~id;ID;name\na;1;Alder"),
        ("farm_2.csv", "code|~id\n007|7\n"),
    ];
    for files in
        [&[("g.jsonl", &*lines)][..], &[("g.json", &*array)], &[("g", &*array)], &gremlin, &neo4j, &plain]
    {
        check(&[files], &graph, &[]);
    }
}

#[test]
fn cells_are_read_as_written() {
    let towns = "id,name,area,founded,tags,coastal,size\n\
        9007199254740993,NA, 1.5 ,2001-02-03,a\\;b;c,TRUE,SMALL\n\
        2,\"\",\"\",,\"\",,\n\
        \n,,,,,,\n\
        3,\"a, \"\"b\"\"\r\nc\",,,\"[\"\"x\"\"]\",false,\n\
        4, 5\" wide ,,,,,\n";
    let graph = [
        r#"Town0 id=9007199254740993 name="NA" area=1.5 founded="2001-02-03" tags=["a;b","c"] coastal=true size="SMALL""#,
        r#"Town1 id=2 name="" tags=[]"#,
        r#"Town2 id=3 name="a, \"b\"\r\nc" tags=["x"] coastal=false"#,
        r#"Town3 id=4 name=" 5\" wide ""#,
    ];
    check(&[&[("Town.csv", towns)]], &graph, &[]);
}

#[test]
fn spaces_after_the_delimiter_are_padding_if_the_header_has_them() {
    let graph = [r#"Town0 id=1 name="a b""#, r#"Town1 id=2 name=" c,\nd""#, "Town2 id=3"];
    check(&[&[("Town.csv", "id, \"name\"\n1, a b\n2,  \" c,\nd\"\n3, ")]], &graph, &[]);
}

#[test]
fn marks_encodings_line_ends_and_gzip_change_nothing() {
    let gzip = |bytes: &[u8]| {
        let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        encoder.write_all(bytes).unwrap();
        encoder.finish().unwrap()
    };
    // Long enough that characters of two units lie across the decoder's reads.
    let name = format!("é{}", "𝄞".repeat(5000));
    let text = format!("\u{feff}\"id\",name,\n1,{name},\n");
    let utf16 = |unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect::<Vec<_>>();
    let (start, end) = text.as_bytes().split_at(9);
    let variants = [
        text.clone().into_bytes(),
        text.replace('\n', "\r\n").into_bytes(),
        text.replace('\n', "\r").into_bytes(),
        utf16(u16::to_le_bytes),
        gzip(&utf16(u16::to_be_bytes)),
        [gzip(start), gzip(end)].concat(),
    ];
    for bytes in variants {
        assert_eq!(
            import_bytes(&[vec![("Town.csv.gz", bytes)]]),
            (format!("Town0 id=1 name=\"{name}\"\n"), vec![])
        );
    }
}

#[test]
fn empty_files_import_nothing() {
    let files =
        [("x.csv", ""), ("y.csv", "\u{feff}\r\n"), ("x.jsonl", " \n"), ("x.json", "[ ]"), ("Town.csv", "id")];
    check(&[&files], &[], &[]);
}

#[test]
fn undeclared_values_and_untyped_elements_are_kept() {
    let json = r#"{"~ref": "r", "~label": null, "z": true, "a": [1, "b"]}
        {"~id": "t", "~label": "Town", "id": 1, "mayor": "Ash"}
        {"~label": "Town", "id": 2, "mayor": 18446744073709551615}
        {"~label": null, "~from": "r", "~to": "t", "w": 1}"#;
    let graph = [
        r#"0 +z=U64(1) +a=List([I64(1), String("b")]) - +w=I64(1)-> Town0"#,
        r#"Town0 @t id=1 +mayor=String("Ash")"#,
        "Town1 id=2 +mayor=U64(18446744073709551615)",
        r#"Farm0 code="f" +cows=I64(3) +rdf:type=String("04")"#,
    ];
    let warnings = [
        "undeclared-column g.jsonl:2:58",
        "undeclared-column Farm.csv:2:3",
        "undeclared-column Farm.csv:2:5",
    ];
    check(&[&[("g.jsonl", json), ("Farm.csv", "code,cows:int,rdf:type,unused\nf,3,04,")]], &graph, &warnings);
}

#[test]
fn id_spaces_keep_equal_ids_apart() {
    let files = [
        ("a.csv", "id:ID(Town){id-type:long}\n1"),
        ("b.csv", "code:ID(F),:LABEL\n1,Farm"),
        ("road.csv", ":START_ID(Town),:END_ID(F)\n1,1"),
    ];
    check(&[&files], &["Town0 @Town/1 id=1 -road-> Farm0", r#"Farm0 @F/1 code="1""#], &[]);
}

#[test]
fn a_file_name_settles_what_a_table_holds() {
    let files = [
        ("Town.csv", "id\n1"),
        ("Farm.csv", "code\n1"),
        ("Town_road_Farm.csv", "to,from\n1,1"),
        ("Letter.csv", "from,to\nme,you"),
        ("County.csv", "~ref,name\nc,Fen"),
        ("county.csv", "from,to\n1,c"),
    ];
    let graph = [
        "Town0 id=1 -road-> Farm0 -county-> County0",
        r#"Farm0 code="1""#,
        r#"County0 name="Fen""#,
        r#"Letter0 from="me" to="you""#,
    ];
    check(&[&files], &graph, &[]);
}

#[test]
fn a_later_import_names_earlier_nodes_by_alias_or_key() {
    // Keys that count up, keys with small gaps, and keys far apart each have their own look-up.
    for [a, b, c] in [[5, 6, 7], [9, 5, 7], [i64::MAX, i64::MIN, 0]] {
        let (towns, roads) = (format!("id\n{a}\n{b}\n{c}"), format!("from,to\n{c},1\n1,{b}\n1,{a}"));
        let first = [("Town.csv", "~id,id\nold,1")];
        let second = [("Town.csv", &*towns), ("road.csv", &*roads), ("road.1.csv", "~from,~to\nold,old")];
        let graph = [
            "Town0 @old id=1 -road-> Town2 -road-> Town1 -road-> Town0".to_owned(),
            format!("Town1 id={a}"),
            format!("Town2 id={b}"),
            format!("Town3 id={c} -road-> Town0"),
        ];
        check(&[&first, &second], &graph.each_ref().map(String::as_str), &[]);
    }
}

#[test]
fn a_header_among_the_rows_is_skipped_with_a_warning() {
    let graph = [r#"Letter0 from="from" to="to""#];
    check(
        &[&[("Letter.csv", "from,to\n\u{feff}from,to\n\"from\",to")]],
        &graph,
        &["repeated-header Letter.csv:2:1"],
    );
}
