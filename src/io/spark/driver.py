"""The Spark application that graphfold submits. It answers statements until graphfold hangs up.

A request is one line of JSON. Its answer is a JSON object a line for each row, and then a JSON array:
["done"], ["refused", why], ["overflow"] or ["failed", why].
"""

import json
import os
import socket
from collections.abc import Iterator
from typing import Any

from pyspark.errors import PySparkException
from pyspark.sql import SparkSession, functions
from pyspark.sql.types import ArrayType, DataType, DecimalType

MOST_DIGITS = 38
OVERFLOWS = ("[ARITHMETIC_OVERFLOW", "[CAST_OVERFLOW", "[NUMERIC_VALUE_OUT_OF_RANGE")
# What the answers depend on. All else is the user's to configure.
SETTINGS = {
    "spark.sql.ansi.enabled": "true",
    "spark.sql.session.timeZone": "UTC",
    "spark.sql.parquet.datetimeRebaseModeInRead": "CORRECTED",
    "spark.sql.parquet.inferTimestampNTZ.enabled": "true",
    # Below this, a sort with a limit reserves room for that many rows.
    "spark.sql.execution.topKSortFallbackThreshold": "100000",
}
JSON_OPTIONS = {
    "ignoreNullFields": "false",
    "timestampFormat": "yyyy-MM-dd'T'HH:mm:ss.SSSSSS'Z'",
    "timestampNTZFormat": "yyyy-MM-dd'T'HH:mm:ss.SSSSSS",
}


class Refusal(Exception):
    """The statement would not give the native answer."""


class Tables:
    """The exported files, each of which becomes a view when it is first needed."""

    def __init__(self, spark: SparkSession, location: str) -> None:
        self.spark = spark
        self.location = location.rstrip("/")
        self.types: dict[str, dict[str, DataType]] = {}

    def rows(self, request: dict[str, Any]) -> Iterator[str]:
        for name in request["tables"]:
            if name not in self.types:
                table = self.spark.read.parquet(f"{self.location}/{name}.parquet")
                table.createOrReplaceTempView(f"`{name}`")
                self.types[name] = {field.name: field.dataType for field in table.schema}
        self.check_decimals(request["decimal_columns"], *request["digits"])
        result = self.spark.sql(request["text"], args=request["values"])
        lines = result.select(functions.to_json(functions.struct("*"), JSON_OPTIONS))
        return (row[0] for row in lines.toLocalIterator(prefetchPartitions=True))

    def check_decimals(self, columns: list[list[str]], whole: int, fraction: int) -> None:
        """Where Decimals meet, Spark gives them one type, and rounds them if none holds all."""
        for table, column in columns:
            kind = self.types[table][column]
            while isinstance(kind, ArrayType):
                kind = kind.elementType
            if not isinstance(kind, DecimalType):
                raise Refusal(f"hold `{column}` of `{table}`, which has over {MOST_DIGITS} digits")
            whole, fraction = max(whole, kind.precision - kind.scale), max(fraction, kind.scale)
        if whole + fraction > MOST_DIGITS:
            raise Refusal(f"hold this query's Decimals, which need {whole + fraction} digits together")


def ending(error: Exception) -> list[str]:
    if isinstance(error, Refusal):
        return ["refused", str(error)]
    text = str(error)
    if any(code in text for code in OVERFLOWS):
        return ["overflow"]
    # Spark's own errors go on with the plan, and those from Java with the stack.
    lines = [line for line in text.splitlines() if line.strip() and not line.startswith("\t")]
    return ["failed", " ".join(lines[: 1 if isinstance(error, PySparkException) else 4])[:2000] or repr(error)]


def main() -> None:
    port, token, location = json.loads(os.environ["GRAPHFOLD_SPARK"])
    spark = SparkSession.builder.getOrCreate()
    for key, value in SETTINGS.items():
        spark.conf.set(key, value)
    tables = Tables(spark, location)
    with socket.create_connection(("127.0.0.1", port)) as peer, peer.makefile("wb") as answers:
        answers.write(token.encode())
        answers.flush()
        for request in peer.makefile("rb"):
            end = ["done"]
            try:
                answers.writelines(f"{row}\n".encode() for row in tables.rows(json.loads(request)))
            except Exception as error:  # noqa: BLE001 - whatever it is, graphfold reports it
                end = ending(error)
            answers.write(f"{json.dumps(end)}\n".encode())
            answers.flush()
    spark.stop()


if __name__ == "__main__":
    main()
