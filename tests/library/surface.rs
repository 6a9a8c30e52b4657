//! What callers may rely on in the public types, beyond their signatures. A lost trait fails to compile.

use std::fmt::Debug;

use graphfold::{
    CancelToken, CheckReport, CompiledProject, CompiledQuery, Compiler, Constraint, Db, DbError, DbInfo,
    DbOptions, DbValue, Diagnostic, Diagnostics, Error, Explanation, Export, ExportReport, Import,
    ImportReport, InferredSchema, Migration, ParamLines, Params, Project, QueryError, QueryResult, QueryType,
    ResultWriter, Row, Rows, RunOptions, Schema, Transaction, ValueError,
};

macro_rules! assert_traits {
    ([$($bounds:tt)+] for $($ty:ty),+) => {
        const _: () = {
            const fn holds<T: $($bounds)+>() {}
            $(holds::<$ty>();)+
        };
    };
}

assert_traits!([Clone + Debug + Send + Sync + 'static] for
    CancelToken, CheckReport, CompiledProject, CompiledQuery, Compiler, Constraint, Db, DbInfo, DbOptions, DbValue,
    Diagnostic, Explanation, Export, ExportReport, Import, ImportReport, InferredSchema, Migration, ParamLines, Params, Project,
    QueryResult, QueryType, Row, RunOptions, Schema);
#[cfg(any(feature = "parquet", feature = "postgres"))]
assert_traits!([Clone + Debug + Send + Sync + 'static] for graphfold::Engine);
assert_traits!([std::error::Error + Send + Sync + 'static] for DbError, Diagnostics, Error, QueryError, ValueError);
assert_traits!([Debug + Send + Sync] for ResultWriter<Vec<u8>>, Transaction);
assert_traits!([Debug + Send + 'static] for Rows);

#[test]
fn a_text_that_names_no_language_is_told_by_its_start() {
    let db = super::load(
        "type Town { name: String! @key  out_road: [Town] }",
        [("Town.csv", "name\nAlder\nBirch".into()), ("road.csv", "from,to\nAlder,Birch".into())],
    );
    for text in [
        "{ Town { out_road { name @output } } }",
        "// near\nfor v in outbound 'Town/Alder' road return v.name",
        "/* near */ LET start = 'Town/Alder' FOR v IN OUTBOUND start road RETURN v.name",
        "WITH Town FOR v IN OUTBOUND 'Town/Alder' road RETURN v.name",
        "n().re().n(as next) return next.name",
        "with 'Birch' as wanted find().nodes({name == wanted}) as town return town.name",
        "find().nodes({name > 'B'}) as town return town.name",
    ] {
        let rows = db.run(&db.compile(text).unwrap(), &Params::new()).unwrap();
        let values: Vec<_> = rows.map(|row| row.unwrap().values()[0].to_json()).collect();
        assert_eq!(values, ["Birch"], "{text}");
    }
    let named = Compiler::new(&db.schema()).language(graphfold::Language::Directive);
    assert!(named.compile("n().re().n()").is_err());
}
