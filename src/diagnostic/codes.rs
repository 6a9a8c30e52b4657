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
    BAD_ENCODING = "bad-encoding", "A file is not text, or its encoding cannot be told.";
    ASSUMED_FORM = "assumed-form", "Warning: a file leaves its form open, such as its code page or where its header is, and the likeliest is taken.";
    TOO_LARGE = "too-large", "A text is past its size limit, as written or with its fragments expanded.";
    TOO_DEEP = "too-deep", "Something nests more than 40 levels deep.";
    TOO_MANY_FINDINGS = "too-many-findings", "Only the first 1,000 findings about a text are kept, and the first 20 errors of an import.";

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
    INVALID_CATALOG = "invalid-catalog", "A catalog directive does not fit its field, or the fields and types that it names.";

    // Data files
    UNKNOWN_FORMAT = "unknown-format", "A data file has a format that cannot be imported.";
    INVALID_OPTION = "invalid-option", "An import is given an encoding or a delimiter that it cannot use.";
    BAD_HEADER = "bad-header", "A table's header, with the file's name, does not say what the table holds.";
    REPEATED_COLUMN = "repeated-column", "A header or a record names one property twice.";
    WRONG_CELL_COUNT = "wrong-cell-count", "A row has more or fewer cells than the header.";
    UNKNOWN_LABEL = "unknown-label", "A record's label is not an object type or an edge type of the schema.";
    BAD_VALUE = "bad-value", "A value does not fit its type.";
    AMBIGUOUS_VALUE = "ambiguous-value", "A date or a number has two readings, and its column settles neither.";
    MISSING_VALUE = "missing-value", "A record lacks its label, an end, its key or a property marked `!`.";
    DUPLICATE_ID = "duplicate-id", "Two nodes have the same `~id` or `~ref`.";
    DUPLICATE_KEY = "duplicate-key", "Two nodes of one type have the same `@key`.";
    DUPLICATE_GLOBAL = "duplicate-global", "Two nodes have the same value of a `@globalUnique` property.";
    UNKNOWN_NODE = "unknown-node", "An edge names a node that does not exist.";
    AMBIGUOUS_NODE = "ambiguous-node", "An edge names a key that nodes of several types have.";
    WRONG_ENDS = "wrong-ends", "An edge joins types that the schema does not declare for it.";
    TOO_MANY_EDGES = "too-many-edges", "A node gets a second edge for a field that is not a list.";
    UNDECLARED_COLUMN = "undeclared-column", "Warning: a column is not a property of its type, and is kept apart.";
    REPEATED_HEADER = "repeated-header", "Warning: a row is the same as the header, and is skipped.";
    TOTALS_ROW = "totals-row", "Warning: a table's last row looks like its totals, and is read as data.";
    SKIPPED_FILE = "skipped-file", "Warning: a file or a folder adds nothing to an import.";
    UNSURE_INFERENCE = "unsure-inference", "Warning: the data fits more than one schema, or a better one if it is mended.";
    // Running a query
    MISSING_PARAMETER = "missing-parameter", "A parameter of the query is given no value.";
    UNKNOWN_PARAMETER = "unknown-parameter", "A value is given for a name that is no parameter of the query.";
    INVALID_PARAMETER = "invalid-parameter", "A parameter's value is null, or not of its type.";
    SCHEMA_MISMATCH = "schema-mismatch", "A query or a schema does not fit the schema that the database holds.";
    INTERNAL_ERROR = "internal-error", "A fault of graphfold's own. Please report it.";

    // Queries
    SEVERAL_OPERATIONS = "several-operations", "A text holds more than one query.";
    NOT_A_QUERY = "not-a-query", "The operation is a mutation or a subscription.";
    VARIABLE_DEFINITION = "variable-definition", "The query declares GraphQL variables. Parameters need no declaration.";
    INVALID_ROOT = "invalid-root", "The query does not start at exactly one field.";
    UNKNOWN_DIALECT = "unknown-dialect", "The name is not `classic`, `relaxed` or `trustfall`.";
    UNKNOWN_LANGUAGE = "unknown-language", "The name is not that of a query language.";
    NOT_IN_DIALECT = "not-in-dialect", "Only another dialect has this form.";
    TOO_MANY_SCOPES = "too-many-scopes", "The query has more than 1,000 scopes.";
    UNKNOWN_FIELD = "unknown-field", "The type has no such field, or the schema no such root.";
    DUPLICATE_FIELD = "duplicate-field", "A scope selects a field twice without distinct aliases.";
    MISPLACED_FIELD = "misplaced-field", "An `_x_` field stands where it has no value.";
    INVALID_SELECTION = "invalid-selection", "A property has braces, or a vertex field lacks them.";
    MISPLACED_COERCION = "misplaced-coercion", "A coercion is not alone in its scope, or stands where none can.";
    IMPOSSIBLE_COERCION = "impossible-coercion", "No vertex of the scope can have the type.";
    UNKNOWN_FRAGMENT = "unknown-fragment", "A spread names a fragment that is not defined.";
    FRAGMENT_CYCLE = "fragment-cycle", "A fragment spreads itself, directly or through others.";
    CONFLICTING_DIRECTIVES = "conflicting-directives", "Two directives cannot share an edge.";
    FORBIDDEN_NESTING = "forbidden-nesting", "A directive cannot stand inside the scope of another.";
    INVALID_FOLD = "invalid-fold", "A classic fold branches, does nothing, or outputs or counts before its last scope.";
    INVALID_RECURSION = "invalid-recursion", "The enclosing vertex is not of the type that the recursed edge yields.";
    INVALID_NAME = "invalid-name", "The name of an output, a tag or a parameter is empty, too long, or has a character that it may not.";
    NO_OUTPUT = "no-output", "The query outputs nothing.";
    DUPLICATE_OUTPUT = "duplicate-output", "Two outputs have one name.";
    HIDDEN_ORDER_KEY = "hidden-order-key", "Rows that `@distinct` or `@aggregate` merges are ordered by a field that is not output.";
    UNKNOWN_TAG = "unknown-tag", "A filter uses a tag that is not defined.";
    DUPLICATE_TAG = "duplicate-tag", "Two tags have one name.";
    TAG_BEFORE_DEFINITION = "tag-before-definition", "A filter uses a tag that comes later.";
    CIRCULAR_TAG = "circular-tag", "A tag filters its own field, or the fold that it counts.";
    UNKNOWN_OPERATOR = "unknown-operator", "The dialect has no such filter operator or aggregate.";
    MISPLACED_OPERATOR = "misplaced-operator", "An operator for properties is on a vertex, or the reverse.";
    WRONG_OPERAND_COUNT = "wrong-operand-count", "A filter has too many or too few operands.";
    INVALID_OPERAND = "invalid-operand", "An operand is of a form that the operator does not take.";
    TYPE_MISMATCH = "type-mismatch", "An operator, an aggregate, an order or a tag does not fit the type of the field.";
    PARAMETER_CONFLICT = "parameter-conflict", "A parameter is used with two types.";
    NO_TEXT_INDEX = "no-text-index", "A full-text search has no `@fulltext` property to search.";
    EDGE_ARGUMENTS = "edge-arguments", "A query with edge arguments was run. It compiles, but only a Trustfall adapter can run it.";
    UNKNOWN_NAME = "unknown-name", "A statement reads a variable or an alias that is not in scope, or an element where there is none.";
    UNKNOWN_FUNCTION = "unknown-function", "The traversal statement has no function of this name.";
    UNKNOWN_GRAPH = "unknown-graph", "The schema has no `@graph` of this name.";

    // Catalog queries
    UNKNOWN_CONSTRAINT = "unknown-constraint", "A catalog query has no constraint of this name.";
    MISPLACED_CONSTRAINT = "misplaced-constraint", "A constraint stands where it has no meaning.";
    REPEATED_CONSTRAINT = "repeated-constraint", "A constraint or a name that is allowed once appears again, or beside one that excludes it.";
    MISSING_CONSTRAINT = "missing-constraint", "A constraint needs another that the query lacks, such as a collection, a locale or a currency.";
    MISSING_DIRECTIVE = "missing-directive", "A constraint needs a key, prices, facets or a hierarchy that the schema does not declare.";
    NOT_ONE_NODE = "not-one-node", "A menu must start at one node, and the query gives none or several.";

    // Native queries
    UNKNOWN_ELEMENT = "unknown-element", "An id or an alias names no node or edge.";
    WRONG_ELEMENT = "wrong-element", "An element is not of the kind or the type that the query needs.";
    INVALID_ALIAS = "invalid-alias", "An alias is empty.";
    COUNT_MISMATCH = "count-mismatch", "Ids, aliases and sets of values do not match in number.";
    MISSING_KEY = "missing-key", "A listed element lacks a key, or the alias, that the query selects.";
    READ_ONLY = "read-only", "An insert or a remove is run where only reads can be.";
    DUPLICATE_INDEX = "duplicate-index", "The key already has an index.";
    UNKNOWN_INDEX = "unknown-index", "An index search names no key, or a key that has no index.";
    INVALID_SEARCH = "invalid-search", "A search has an origin, a condition or a logic that would have no effect.";

    // Compiling ahead of time, and checking
    INVALID_PLAN = "invalid-plan", "A plan file is damaged, or was edited into a plan that cannot run.";
    NEWER_PLAN = "newer-plan", "A plan file has a version or a word that only a later release can know.";
    DUPLICATE_QUERY = "duplicate-query", "Two query files would get the same plan file or Rust module.";
    NAME_PARAMETER = "name-parameter", "A parameter supplies a name, so the query cannot be compiled ahead of time.";
    BREAKING_CHANGE = "breaking-change", "A change since the baseline is not safe for queries, or not for stored data.";
    SAFE_CHANGE = "safe-change", "Note: a change since the baseline is safe for queries and for stored data.";
    BROKEN_QUERY = "broken-query", "A change since the baseline stops a query from compiling, changes its types, or voids its plan file.";

    // Exports and other engines
    UNSUPPORTED_BY_ENGINE = "unsupported-by-engine", "PostgreSQL or Spark cannot run the query with the native answers.";
    INVALID_MAPPING = "invalid-mapping", "`@sqlTable`, `@sqlColumn` or `@sqlJoin` is misplaced or incomplete, or a schema that has them is exported to PostgreSQL.";
    INVALID_URL = "invalid-url", "The URL of a PostgreSQL server is malformed.";
    EXPORT_EXISTS = "export-exists", "An export would overwrite files or tables.";
    NOT_EXPORTED = "not-exported", "The form of an export has no place for something in the graph.";

    // Migrations
    DATA_LOSS = "data-loss", "A migration would drop values, nodes or edges. As a warning, it did.";

    // Warnings
    UNUSED_TAG = "unused-tag", "No filter uses the tag.";
    UNUSED_FRAGMENT = "unused-fragment", "The fragment is never spread.";
    DEPRECATED_FIELD = "deprecated-field", "The schema marks the field `@deprecated`.";
    IMPOSSIBLE_FILTER = "impossible-filter", "No row can pass the filter, alone or with the others of its scope, or its result never depends on the values.";
    INVALID_START = "invalid-start", "A traversal starts at what is no vertex id, and so finds no paths.";
    NULL_RESULT = "null-result", "An operator, a function or an aggregate gave null for a value that it cannot use, or always will.";
    ROUNDED_NUMBER = "rounded-number", "A number inside JSON has more digits than 64 bits or a double can keep. A native query refuses it.";
    EDGE_PAIR_MISMATCH = "edge-pair-mismatch", "The `out_` and `in_` fields of one edge type disagree on the types at its ends.";
}

#[cfg(test)]
mod tests {
    use super::ALL;

    #[test]
    fn the_manual_lists_each_code_with_its_meaning() {
        let manual = include_str!("../../docs/diagnostics.md");
        let listed: Vec<_> = manual.lines().filter(|line| line.starts_with("| `")).collect();
        let rows: Vec<_> = ALL.iter().map(|(code, meaning)| format!("| `{code}` | {meaning} |")).collect();
        for row in &rows {
            assert!(listed.contains(&row.as_str()), "docs/diagnostics.md lacks this row:\n{row}");
        }
        assert_eq!(listed.len(), rows.len(), "docs/diagnostics.md lists a code that does not exist");
    }
}
