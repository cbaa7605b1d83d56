"""Usage: python_work.py CLIENT URL [SCHEMA]. Prints what the client sees, a line for each step.

Without SCHEMA it does a day's work on the shop. With one it lists, reads and writes that schema's table "stop".
"""

import asyncio
import datetime as dt
import sys
import uuid
from decimal import Decimal

client, url, *schema = sys.argv[1:]

VALUES = [
    True, -7, 2**40, 0.1, Decimal("-12345.678900"), "it's \\ 😀", b"\x00\xff", dt.date(1, 1, 1), dt.time(1, 2, 3, 4),
    dt.datetime(1969, 12, 31, 23, 59, 59, 1), dt.datetime(2024, 3, 31, 1, tzinfo=dt.timezone.utc),
    dt.timedelta(days=-3, microseconds=5), uuid.UUID(int=7), [1, None, 3], [[1.5, 2.5], [3.5, 4.5]],
]


def psycopg_on_shop():
    import psycopg
    from psycopg.types.json import Jsonb

    with psycopg.connect(url) as db:
        for binary in (False, True):
            cursor = db.execute("SELECT * FROM shop.kinds ORDER BY id", binary=binary)
            print([(c.name, c.type_code, c.precision, c.scale) for c in cursor.description], cursor.fetchall())
            for value in [*VALUES, Jsonb({"a": [1]})]:
                print(db.execute("SELECT %b" if binary else "SELECT %t", [value], binary=binary).fetchone())
        for day in range(1, 9):  # From the sixth time on it is a named statement.
            print(db.execute("SELECT count(*), sum(total) FROM shop.orders WHERE placed < %s AND id = ANY(%s)",
                             [dt.date(2025, 1, day), [1, 2, 5]]).fetchone())
        cursor = db.cursor()
        cursor.executemany("INSERT INTO shop.notes (body) VALUES (%s) RETURNING body", [["a"], ["b"]], returning=True)
        print(cursor.fetchone(), cursor.statusmessage, db.info.transaction_status)
        try:
            with db.transaction():
                db.execute("UPDATE shop.notes SET body = 'lost'")
                db.execute("INSERT INTO shop.orders (id, customer_id) VALUES (999, 999)")
        except psycopg.errors.ForeignKeyViolation as error:
            print(error.sqlstate)
        with cursor.copy("COPY shop.notes (body) FROM STDIN") as copy:
            for body in ["tab\there", None, "\\N"]:
                copy.write_row([body])
        with cursor.copy("COPY (SELECT body FROM shop.notes ORDER BY id) TO STDOUT (FORMAT binary)") as copy:
            copy.set_types(["text"])
            print(list(copy.rows()))
        with db.cursor("paged") as paged:
            paged.execute("SELECT id FROM shop.orders WHERE id > %s ORDER BY id", [290])
            print(paged.fetchmany(3), paged.fetchall())
        with db.pipeline():
            counts = [db.execute("DELETE FROM shop.notes WHERE body = %s", [body]) for body in "abc"]
        print([each.rowcount for each in counts])
        db.rollback()
        print(db.execute("SELECT count(*) FROM shop.notes").fetchone())


def psycopg_on_stops(schema):
    import psycopg

    with psycopg.connect(url, options=f"-c search_path={schema}") as db:
        print([name for name, in db.execute("SELECT tablename FROM pg_tables WHERE schemaname = current_schema")])
        db.execute("INSERT INTO stop (name, zone) VALUES (%s, %s)", ["Cedar", 3])
        print(db.execute("SELECT name, zone FROM stop WHERE zone > %s ORDER BY name", [1], binary=True).fetchall())
        db.rollback()


async def asyncpg_on_shop():
    import asyncpg

    async with asyncpg.create_pool(url, min_size=1, max_size=1) as pool:
        print([tuple(row) for row in await pool.fetch("SELECT * FROM shop.kinds ORDER BY id")])
        async with pool.acquire() as db:
            statement = await db.prepare("SELECT name FROM shop.customers WHERE id = ANY($1) AND name <> $2 ORDER BY id LIMIT $3")
            print([each.name for each in statement.get_parameters()], await statement.fetch([1, 3], "Cy", 5))
            transaction = db.transaction()
            await transaction.start()
            rows = await db.fetch("SELECT * FROM shop.kinds ORDER BY id")
            print(await db.copy_records_to_table("kinds", schema_name="shop", records=[(row[0] + 10, *row[1:]) for row in rows]))
            await db.executemany("UPDATE shop.kinds SET money = $1 WHERE id = $2", [(Decimal("1.2345"), 11), (None, 12)])
            print([tuple(row) async for row in db.cursor("SELECT * FROM shop.kinds WHERE id > $1 ORDER BY id", 10, prefetch=2)])
            await transaction.rollback()
            try:
                await db.execute("INSERT INTO shop.customers (id, name) VALUES ($1, $2)", 1, "again")
            except asyncpg.UniqueViolationError as error:
                print(error.sqlstate)


async def asyncpg_on_stops(schema):
    import asyncpg

    db = await asyncpg.connect(url, server_settings={"search_path": schema})
    print([row[0] for row in await db.fetch("SELECT table_name FROM information_schema.tables WHERE table_schema = $1", schema)])
    await db.execute("BEGIN")
    await db.execute("INSERT INTO stop (name, zone) VALUES ($1, $2)", "Cedar", 3)
    print([tuple(row) for row in await db.fetch("SELECT name, zone FROM stop WHERE zone > $1 ORDER BY name", 1)])
    await db.close()


def engine():
    import sqlalchemy

    return sqlalchemy.create_engine(url.replace("postgres:", "postgresql+psycopg:"))


def sqlalchemy_on_shop():
    import sqlalchemy as sa
    from sqlalchemy.ext.automap import automap_base
    from sqlalchemy.orm import Session

    db = engine()
    inspector = sa.inspect(db)
    print(sorted(inspector.get_table_names("shop")), inspector.get_view_names("shop"))
    for table in ["customers", "orders", "kinds", "spending"]:
        print([(c["name"], repr(c["type"]), c["nullable"], c["comment"]) for c in inspector.get_columns(table, "shop")])
        for part in ["pk_constraint", "foreign_keys", "indexes", "unique_constraints", "table_comment"]:
            print(getattr(inspector, f"get_{part}")(table, "shop"))
    base = automap_base()
    base.prepare(autoload_with=db, schema="shop")
    customer, order, note = base.classes.customers, base.classes.orders, base.classes.notes
    with Session(db) as session:
        spent = sa.func.sum(order.total).label("spent")
        print(session.execute(sa.select(customer.name, spent).join(order).where(customer.name.ilike("%b%") | customer.id.in_([1]))
                              .group_by(customer.name).order_by(spent.desc()).limit(5).offset(0)).all())
        print(len(session.get(customer, 2).orders_collection))
        notes = [note(body="one"), note(body="two")]
        session.add_all(notes)
        session.flush()
        notes[0].body = "three"
        print(notes[1].id - notes[0].id, session.scalars(sa.select(note.body).order_by(note.id)).all())
        session.rollback()


def sqlalchemy_on_stops(schema):
    import sqlalchemy as sa

    with engine().connect() as db:
        print(sa.inspect(db).get_table_names(schema))
        stop = sa.Table("stop", sa.MetaData(), schema=schema, autoload_with=db)
        db.execute(sa.text(f"INSERT INTO {schema}.stop (name, zone) VALUES (:name, :zone)"), {"name": "Cedar", "zone": 3})
        print(db.execute(sa.select(stop.c.name, stop.c.zone).where(stop.c.zone > 1).order_by(stop.c.name)).all())


def pandas_on_shop():
    import pandas as pd

    db = engine()
    frame = pd.read_sql("SELECT id, placed, total, total > 100 AS large, 'n' || id AS label FROM shop.orders ORDER BY id", db)
    frame["placed"] = pd.to_datetime(frame["placed"])
    frame.loc[3, ["total", "label"]] = None
    for if_exists in ["fail", "replace", "append"]:
        print(frame.to_sql("frames", db, schema="shop", if_exists=if_exists))
    copy = pd.read_sql_table("frames", db, schema="shop").sort_values("id")
    print(copy.dtypes.to_dict(), copy.to_csv(index=False))
    with db.begin() as connection:
        connection.exec_driver_sql("DROP TABLE shop.frames")


def pandas_on_stops(schema):
    import pandas as pd
    import sqlalchemy as sa

    with engine().connect() as db:
        print(sa.inspect(db).get_table_names(schema))
        pd.DataFrame({"name": ["Cedar"], "zone": [3]}).to_sql("stop", db, schema=schema, if_exists="append", index=False)
        stops = pd.read_sql_table("stop", db, schema=schema).query("zone > 1").sort_values("name")
        print(list(zip(stops["name"], stops["zone"].tolist())))
        db.rollback()


work = globals()[f"{client}_on_{'stops' if schema else 'shop'}"](*schema)
if asyncio.iscoroutine(work):
    asyncio.run(work)
