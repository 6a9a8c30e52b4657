"""Has graphql-core, an independent GraphQL implementation, validate what `schema print` writes."""

import subprocess
import sys
from importlib import import_module
from pathlib import Path

CLASSIC = '{ Pot { name @output(out_name: "a") out_Pot_FiredWith @fold { _x_count } } }'
TRUSTFALL = '{ Pot(newest: 1) { name @filter(op: "is_null") @output @output(name: "b") } }'


def main(binary: str) -> int:
    # By name, since only this check's own environment has it.
    graphql = import_module("graphql")
    lines = Path("tests/ahead/queries.txt").read_text().splitlines()[1:]
    files = sorted(Path("fixtures/sample/queries").glob("*.graphql"))
    queries = {
        "fixtures/sample/schema.graphql": [line.split(" | ", 1)[1] for line in lines]
        + [file.read_text() for file in files],
        "fixtures/foreign/classic.graphql": [CLASSIC],
        "fixtures/foreign/trustfall.graphql": [TRUSTFALL],
        "tests/lang/library.graphql": ["{ Book { extra @output } }"],
    }
    faults = []
    for path, texts in queries.items():
        sdl = subprocess.check_output([binary, "schema", "print", "--schema", path], text=True)
        schema = graphql.build_schema(sdl)
        errors = list(graphql.validate_schema(schema))
        for text in texts:
            errors += graphql.validate(schema, graphql.parse(text))
        faults += [f"{path}: {error}" for error in errors]
    print("\n".join(faults) or f"{len(queries)} printed schemas and their queries are valid")
    return len(faults)


if __name__ == "__main__":
    sys.exit(min(main(sys.argv[1]), 1))
