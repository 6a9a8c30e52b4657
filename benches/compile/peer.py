"""Prints the seconds that graphql-compiler's front end takes for the queries, at best of three runs."""

import json
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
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
    # The peer builds a schema by recursing along its edges, here through thousands of types.
    sys.setrecursionlimit(1_000_000)
    threading.stack_size(1 << 29)
    ThreadPoolExecutor().submit(main, *sys.argv[1:]).result()
