"""Prints the seconds that graphql-compiler's front end takes for the queries, at best of three runs."""

import json
import sys
import time
from importlib import import_module
from pathlib import Path


def main(schema_file: str, queries_file: str) -> None:
    # By name, since only the benchmark's own environment has them.
    graphql = import_module("graphql")
    front_end = import_module("graphql_compiler.compiler.compiler_frontend")
    schema = graphql.build_ast_schema(graphql.parse(Path(schema_file).read_text()))
    queries = json.loads(Path(queries_file).read_text())
    runs = []
    for _ in range(3):
        start = time.perf_counter()
        for query in queries:
            front_end.graphql_to_ir(schema, query)
        runs.append(time.perf_counter() - start)
    print(min(runs))


if __name__ == "__main__":
    main(*sys.argv[1:])
