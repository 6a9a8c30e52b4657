//! Schemas and queries that come from files.

use std::fs;

use graphfold::{Compiler, ErrorKind, Schema};

use super::{LIBRARY, verdict};

#[test]
fn a_folder_is_one_schema_whose_errors_name_their_files() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| fs::write(folder.path().join(name), text).unwrap();
    assert_eq!(verdict(&Schema::load(folder.path())), "empty-schema");

    fs::create_dir(folder.path().join("more")).unwrap();
    write("a.graphql", "extend type B { a: A } # no final line break");
    write("more/b.gql", "type A { n: Int }\ntype B { n: Int }");
    write("blank.graphqls", "# to come");
    write("README.md", "not GraphQL");
    write(".draft.graphql", "not GraphQL");
    let schema = Schema::load(folder.path()).unwrap();
    assert_eq!(verdict(&Compiler::new(&schema).compile("{ B { a { n @output } } }")), "ok");

    write("z.graphql", "\ntype A { n: Int }");
    let error = Schema::load(folder.path()).unwrap_err();
    let finding = &error.diagnostics().unwrap()[0];
    assert!(finding.file().unwrap().ends_with("z.graphql") && finding.line() == Some(2), "{error}");
    assert!(error.to_string().contains("b.gql:1:6"), "{error}");
}

#[test]
fn a_query_file_may_be_utf_16() {
    let folder = tempfile::tempdir().unwrap();
    let (path, compiler) = (folder.path().join("q.graphql"), Compiler::new(&LIBRARY));
    assert_eq!(compiler.compile_file(&path).unwrap_err().kind(), ErrorKind::Io);

    let units = "\u{feff}{ Book { name @output } }".encode_utf16();
    fs::write(&path, units.flat_map(u16::to_le_bytes).collect::<Vec<_>>()).unwrap();
    assert_eq!(compiler.compile_file(&path).unwrap().outputs()[0].name(), "name");
}
