//! Compiles the queries, so that one that does not fit the schema fails `cargo build`.

fn main() -> graphfold::Result<()> {
    graphfold::Project::new("../../fixtures/sample/schema.graphql").queries("queries").build("queries.rs")
}
