"""Runs the workload on one peer, warm and in process, and writes its times and answers as JSON.

usage: peers.py duckdb|ladybug FOLDER

FOLDER holds the CSV files, their tables.json and workload.json. A query is timed until its rows are an Arrow table.
"""

import json
import statistics
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import duckdb
import ladybug

Ask = Callable[[dict[str, Any], dict[str, Any]], Any]


def load_duckdb(folder: Path, nodes: dict[str, str], edges: dict[str, str]) -> Ask:
    db = duckdb.connect(folder / "duckdb.db")
    for name, columns in nodes.items():
        db.execute(f"create table {name} ({columns})")
        db.execute(f"insert into {name} from read_csv(?)", [str(folder / f"{name}.csv")])
        db.execute(f"alter table {name} add primary key (id)")
    for name in edges:
        # Sorted edges let DuckDB skip row groups when it starts from a key.
        ordered = 'select "from" as src, "to" as dst from read_csv(?) order by src'
        db.execute(f"create table {name} as {ordered}", [str(folder / f"{name}.csv")])
    db.execute("checkpoint")
    return lambda question, params: db.sql(question["sql"], params=params).to_arrow_table()


def load_ladybug(folder: Path, nodes: dict[str, str], edges: dict[str, str]) -> Ask:
    db: Any = ladybug.Connection(ladybug.Database(str(folder / "ladybug.db")))
    for name, columns in nodes.items():
        db.execute(f"create node table {name} ({columns}, primary key (id))")
    for name, columns in edges.items():
        db.execute(f"create rel table {name} ({columns})")
    for name in [*nodes, *edges]:
        db.execute(f"copy {name} from {json.dumps(str(folder / name) + '.csv')} (header = true, auto_detect = false)")
    db.execute("checkpoint")
    return lambda question, params: db.execute(question["cypher"], params).get_as_arrow()


def seconds_for_each(ask: Callable[[dict[str, Any]], Any], sets: list[dict[str, Any]]) -> float:
    """The median of five rounds, or of fewer once they have taken three seconds."""
    rounds: list[float] = []
    while len(rounds) < 5 and sum(rounds) < 3:
        start = time.perf_counter()
        for params in sets:
            ask(params)
        rounds.append(time.perf_counter() - start)
    return statistics.median(rounds) / len(sets)


def main(peer: str, folder: Path) -> None:
    start = time.perf_counter()
    ask = {"duckdb": load_duckdb, "ladybug": load_ladybug}[peer](folder, **json.loads((folder / "tables.json").read_text()))
    times = {"import": time.perf_counter() - start}
    for number, question in enumerate(json.loads((folder / "workload.json").read_text())):
        with (folder / f"{peer}-{number}.jsonl").open("w") as answer:
            for params in question["sets"]:
                columns = [column.to_pylist() for column in ask(question, params).columns]
                answer.writelines(json.dumps(row) + "\n" for row in zip(*columns, strict=True))
        times[question["name"]] = seconds_for_each(partial(ask, question), question["sets"])
    (folder / f"{peer}.json").write_text(json.dumps(times))


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
