//! Every diagnostic code, with what it means.
//!
//! Invariant: a code that was released keeps its name and meaning. `docs/diagnostics.md` lists the same.

macro_rules! codes {
    ($($constant:ident = $code:literal, $meaning:literal;)*) => {
        $(#[doc = $meaning] pub(crate) const $constant: &str = $code;)*

        /// Each code and its meaning.
        pub(super) const ALL: &[(&str, &str)] = &[$(($code, $meaning)),*];
    };
}

codes! {
    // Any text
    SYNTAX = "syntax", "The text does not follow its grammar.";
    BAD_ENCODING = "bad-encoding", "A file is neither UTF-8 nor UTF-16 with a byte order mark.";
    TOO_LARGE = "too-large", "A text is past its size limit, as written or with its fragments expanded.";
    TOO_DEEP = "too-deep", "Something nests more than 40 levels deep.";
    TOO_MANY_FINDINGS = "too-many-findings", "Only the first 1,000 findings about one input are kept.";

    // Schemas and queries
    UNKNOWN_TYPE = "unknown-type", "The schema has no type of this name.";
    UNKNOWN_DIRECTIVE = "unknown-directive", "A directive is neither built in nor declared by the schema.";
    MISPLACED_DIRECTIVE = "misplaced-directive", "A directive stands where it has no meaning.";
    REPEATED_DIRECTIVE = "repeated-directive", "A directive that is allowed once appears again.";
    UNKNOWN_ARGUMENT = "unknown-argument", "A directive or a field has no argument of this name.";
    MISSING_ARGUMENT = "missing-argument", "A required argument is left out.";
    REPEATED_ARGUMENT = "repeated-argument", "An argument is given twice.";
    INVALID_ARGUMENT = "invalid-argument", "An argument's value has the wrong type or is out of range.";
    DUPLICATE_DEFINITION = "duplicate-definition", "A name is defined twice.";
    RESERVED_NAME = "reserved-name", "A name starts with a prefix that is kept for built-in names.";

    // Schemas
    EMPTY_SCHEMA = "empty-schema", "The schema has no vertex type.";
    EMPTY_TYPE = "empty-type", "A type has no fields, members or values.";
    WRONG_KIND = "wrong-kind", "A type is of a kind that cannot be used here.";
    BROKEN_INTERFACE = "broken-interface", "A type does not keep the contract of an interface that it implements.";
    INVALID_KEY = "invalid-key", "A `@key` is the second of its type, or is on a field that cannot be a key.";
    INVALID_INDEX = "invalid-index", "An `@index` or a `@fulltext` is on a field that cannot have one.";

    // Queries
    SEVERAL_OPERATIONS = "several-operations", "A text holds more than one query.";
}
