"""DuckDB with its PostgreSQL extension, whose defaults push filters and scan in parallel. See peer.ts."""

import json
import sys
import threading
import time
from pathlib import Path

import duckdb
import duckdb_extension_postgres_scanner as extension

federation = json.loads(sys.argv[1])
db = duckdb.connect()
db.execute(f"LOAD '{next(Path(extension.__path__[0]).rglob('*.duckdb_extension'))}'")
for source, tables in federation["sources"].items():
    db.execute(f"ATTACH '{federation['url']}?application_name={source}' AS {source} (TYPE postgres, READ_ONLY)")
    for table in tables:
        db.execute(f"CREATE VIEW {table} AS SELECT * FROM {source}.public.{table}")

for line in sys.stdin:
    limit_millis, query = line.split(" ", 1)
    limit = threading.Timer(int(limit_millis) / 1000, db.interrupt)
    limit.start()
    start = time.perf_counter()
    try:
        answer = {"rows": db.execute(query).fetchall()}
    except duckdb.InterruptException:
        answer = {"failure": "stopped"}
    answer["millis"] = (time.perf_counter() - start) * 1000
    limit.cancel()
    print(json.dumps(answer, default=str), flush=True)
