"""Answers the category pages with DuckDB, in process, and writes its times and rows as JSON.

usage: duckdb_peer.py FOLDER

FOLDER holds the CSV files and pages.json. A query is timed until its rows are an Arrow table.
"""

import json
import statistics
import sys
import time
from pathlib import Path
from typing import Any

import duckdb

# What a careful user would store: whole cents, the tree's closure, and each link with its facet's family.
TABLES = {
    "named": "select id::int as id, name from 'Product.csv'",
    "placed": """select "from"::int as product, "to"::int as category from 'Product_category_Category.csv' order by category, product""",
    "within": """with recursive below(above, below) as (
            select id, id from 'Category.csv'
            union all select above, "from" from below join 'parent.csv' on "to" = below
        ) from below""",
    "price": """select "from"::int as product, priceList as list, currency, (priceWithTax::decimal(9, 2) * 100)::int as cents
        from 'Price.csv' join 'Product_price_Price.csv' on id = "to" order by product""",
    "linked": """select "from"::int as product, "to"::smallint as facet, 0::tinyint as family from 'Product_brand_Brand.csv'
        union all
        select o."from"::int, o."to"::smallint, g."to"::tinyint
        from 'Product_option_Option.csv' o join 'group.csv' g on g."from" = o."to"
        order by product""",
}


def main(folder: Path) -> None:
    with duckdb.connect(folder / "duckdb.db") as db:
        db.execute("set file_search_path = ?", [str(folder)])
        for name, select in TABLES.items():
            db.execute(f"create table {name} as {select}")
    sql = Path(__file__).with_name("page.sql").read_text()
    results: list[dict[str, Any]] = []
    for params in json.loads((folder / "pages.json").read_text()):
        start = time.perf_counter()
        with duckdb.connect(folder / "duckdb.db", read_only=True) as db:
            times: list[float] = []
            while len(times) < 8:
                table = db.sql(sql, params=params).to_arrow_table()
                times.append(time.perf_counter() - start)
                start = time.perf_counter()
        rows = list(zip(*(column.to_pylist() for column in table.columns), strict=True))
        results.append({"cold": times[0], "warm": statistics.median(times[1:]), "rows": rows})
    (folder / "duckdb.json").write_text(json.dumps(results))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
