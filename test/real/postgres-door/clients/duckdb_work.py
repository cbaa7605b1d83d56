"""Usage: duckdb_work.py STATEMENT... Loads the PostgreSQL extension, and prints each statement's rows."""

import sys
from pathlib import Path

import duckdb
import duckdb_extension_postgres_scanner as extension

db = duckdb.connect()
db.execute(f"LOAD '{next(Path(extension.__path__[0]).rglob('*.duckdb_extension'))}'")
for statement in sys.argv[1:]:
    print(db.execute(statement).fetchall())
