"""The Python driver for Avatica, unmodified. It needs the demo and the table numbers."""
import datetime
import json
import os
import unittest
from decimal import Decimal

import phoenixdb


def connect(password=''):
    url = f"http://127.0.0.1:{os.environ['HTTP_PORT']}/avatica"
    return phoenixdb.connect(url, authentication='BASIC', avatica_user='pa', avatica_password=password)


class Driver(unittest.TestCase):
    def setUp(self):
        self.connection = connect()
        self.addCleanup(self.connection.close)
        self.cursor = self.connection.cursor()

    def rows(self, statement, parameters=None):
        self.cursor.execute(statement, parameters)
        return self.cursor.fetchall()

    def create(self, columns):
        self.cursor.execute('DROP TABLE IF EXISTS phoenix')
        self.cursor.execute(f'CREATE TABLE phoenix ({columns})')

    def test_wrong_password(self):
        with self.assertRaises(phoenixdb.Error):
            connect('wrong')

    def test_every_type_both_ways(self):
        values = [
            ('BOOLEAN', True), ('TINYINT', -128), ('SMALLINT', -32768), ('INTEGER', -2 ** 31), ('BIGINT', 2 ** 63 - 1),
            ('REAL', 0.5), ('DOUBLE', -0.1), ('DECIMAL(30, 5)', Decimal('-1234567890123456789012345.00010')),
            ('VARCHAR(10)', 'é\'"😀'), ('VARBINARY', b'\x00\xff'), ('DATE', datetime.date(1969, 7, 20)),
            ('TIME(3)', datetime.time(23, 59, 58, 123000)),
            ('TIMESTAMP(3)', datetime.datetime(2024, 2, 29, 12, 30, 45, 123000)),
            ('INTEGER ARRAY', [1, -2]), ('VARCHAR(5) ARRAY', ['a', '']),
        ]
        self.create(', '.join(f'c{index} {declared}' for index, (declared, _) in enumerate(values)))
        rows = [[value for _, value in values], [None] * len(values)]
        for row in rows:
            self.cursor.execute(f"INSERT INTO phoenix VALUES ({', '.join('?' * len(values))})", row)
        self.assertEqual(self.rows('SELECT * FROM phoenix ORDER BY c3'), rows)

    def test_documents_are_json(self):
        [[scores]] = self.rows('SELECT scores FROM feedback.reviews LIMIT 1')
        self.assertEqual(list(json.loads(scores)), ['quality', 'value'])

    def test_batch_and_rollback(self):
        self.create('id INTEGER PRIMARY KEY')
        self.cursor.executemany('INSERT INTO phoenix VALUES (?)', [[n] for n in range(500)])
        self.connection.commit()
        self.cursor.execute('DELETE FROM phoenix WHERE id >= ?', [100])
        self.assertEqual(self.cursor.rowcount, 400)
        self.connection.rollback()
        self.assertEqual(self.rows('SELECT count(*) FROM phoenix'), [[500]])

    def test_errors_carry_their_state(self):
        for statement, kind in [('SELECT nope FROM numbers', phoenixdb.ProgrammingError),
                                ('SELECT 1 / n FROM numbers WHERE n = 0', phoenixdb.DataError),
                                ("INSERT INTO numbers VALUES (1, '')", phoenixdb.IntegrityError)]:
            with self.assertRaises(kind):
                self.rows(statement)

    def test_paging(self):
        self.assertEqual(self.rows('SELECT n FROM numbers ORDER BY n'), [[n] for n in range(100_000)])

    def test_metadata(self):
        meta = self.connection.meta()

        def column(rows, name):
            return [row[name] for row in rows]

        self.assertEqual(column(meta.get_catalogs(), 'TABLE_CAT'), ['trivium'])
        self.assertEqual(column(meta.get_schemas(schemaPattern='sho_'), 'TABLE_SCHEM'), ['shop'])
        tables = meta.get_tables(schemaPattern='shop', typeList=['TABLE'])
        self.assertEqual(column(tables, 'TABLE_NAME'), ['customers', 'orders', 'products'])
        columns = meta.get_columns(schemaPattern='shop', tableNamePattern='products')
        self.assertEqual(column(columns, 'DATA_TYPE'), [4, 12, 12, 3])
        self.assertIn('VIEW', column(meta.get_table_types(), 'TABLE_TYPE'))
        self.assertIn('DECIMAL', column(meta.get_type_info(), 'TYPE_NAME'))
        self.assertEqual(column(meta.get_primary_keys(schema='shop', table='orders'), 'COLUMN_NAME'), ['id'])
        self.assertEqual(column(meta.get_index_info(schema='shop', table='orders', unique=True), 'COLUMN_NAME'), ['id'])
        self.assertEqual(meta.get_primary_keys(schema='shop', table='order_'), [])


unittest.main()
