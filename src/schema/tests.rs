use std::fs;

use super::{Direction, Schema};

const SDL: &str = "
    union Either = B | A
    interface Named { id: ID @key  bio: String @fulltext(name: \"about\") }
    type A implements Named { id: ID  bio: String  out_x: [B]  in_y: Named  both_z: [B]  plain: A  out_: A }
    type B implements Named { id: ID  bio: String  in_x: [A]  _x_count: Int }
    type y @edge { weight: Float @index }";

#[test]
fn abstract_types_list_their_objects_in_schema_order() {
    let schema = Schema::parse(SDL).unwrap();
    let objects: Vec<_> =
        schema.vertex_types().map(|ty| format!("{}={}", ty.name, ty.objects.join("+"))).collect();
    assert_eq!(objects, ["Either=A+B", "Named=A+B", "A=A", "B=B"]);
}

#[test]
fn indexes_are_inherited_and_built_in_fields_are_not_stored() {
    let schema = Schema::parse(SDL).unwrap();
    let b = schema.vertex_type("B").unwrap();
    assert!(b.key().is_some_and(|key| key.name == "id" && key.indexed));
    assert_eq!(b.property("bio").unwrap().fulltext.as_deref(), Some("about"));
    assert!(b.property("_x_count").is_none());
}

#[test]
fn field_names_give_edge_types_and_their_ends() {
    use Direction::{Both, In, Out};
    let schema = Schema::parse(SDL).unwrap();
    let fields = schema.vertex_type("A").unwrap().edge_fields();
    let fields: Vec<_> =
        fields.map(|field| (field.edge_type.as_str(), field.direction, field.is_list)).collect();
    assert_eq!(
        fields,
        [("x", Out, true), ("y", In, false), ("z", Both, true), ("plain", Out, false), ("out_", Out, false)]
    );
    let ends = |name| {
        schema
            .edge_type(name)
            .unwrap()
            .ends
            .iter()
            .map(|(from, to)| format!("{from}>{to}"))
            .collect::<Vec<_>>()
    };
    assert_eq!(["x", "y", "z"].map(ends), [&["A>B"][..], &["Named>A"], &["A>B", "B>A"]]);
    assert!(schema.edge_type("y").unwrap().properties["weight"].indexed);
}

#[test]
fn the_source_of_a_folder_loads_as_the_same_schema() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("a.graphql"), "\u{feff}type First { n: Int } # no final line break")
        .unwrap();
    fs::write(folder.path().join("b.graphql"), SDL).unwrap();
    let schema = Schema::load(folder.path()).unwrap();
    let types = |schema: &Schema| format!("{:?} {:?}", schema.0.vertex_types, schema.0.edge_types);
    assert_eq!(types(&Schema::parse(schema.source()).unwrap()), types(&schema));
}
