//! A schema as JSON, for programs that show it.

use serde_json::{Value, json};

use super::{Direction, EdgeField, EdgeType, Property, Schema, TypeKind, VertexType};

impl Schema {
    /// An object with the `roots`, the vertex `types` and the `edges`, each in schema order.
    ///
    /// ```
    /// let schema = graphfold::Schema::parse("type Town { name: String! @key  out_road: [Town] }")?.to_json();
    /// assert_eq!(schema["types"][0]["properties"][0]["type"], "String!");
    /// assert_eq!(schema["edges"][0]["ends"][0]["to"], "Town");
    /// # Ok::<(), graphfold::Error>(())
    /// ```
    pub fn to_json(&self) -> Value {
        let roots = self.roots().map(|root| json!({ "name": root.name, "target": root.target }));
        json!({
            "roots": roots.collect::<Value>(),
            "types": self.vertex_types().map(vertex_type).collect::<Value>(),
            "edges": self.edge_types().map(edge_type).collect::<Value>(),
        })
    }
}

fn vertex_type(ty: &VertexType) -> Value {
    let kind = match ty.kind {
        TypeKind::Object => "object",
        TypeKind::Interface => "interface",
        TypeKind::Union => "union",
    };
    json!({
        "name": ty.name, "kind": kind, "objects": ty.objects,
        "properties": ty.properties().map(property).collect::<Value>(),
        "edge_fields": ty.edge_fields().map(edge_field).collect::<Value>(),
    })
}

fn edge_type(ty: &EdgeType) -> Value {
    json!({
        "name": ty.name,
        "ends": ty.ends.iter().map(|(from, to)| json!({ "from": from, "to": to })).collect::<Value>(),
        "properties": ty.properties.values().map(property).collect::<Value>(),
    })
}

fn property(property: &Property) -> Value {
    json!({
        "name": property.name, "type": property.ty.to_string(),
        "key": property.key, "indexed": property.indexed, "fulltext": property.fulltext.is_some(),
    })
}

fn edge_field(field: &EdgeField) -> Value {
    let direction = match field.direction {
        Direction::Out => "out",
        Direction::In => "in",
        Direction::Both => "both",
    };
    json!({
        "name": field.name, "edge": field.edge_type, "direction": direction, "target": field.target,
        "list": field.is_list,
    })
}
