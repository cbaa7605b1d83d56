"""Polypheny's Python driver, unmodified. It needs the demo and the table numbers."""
import datetime
import os
import unittest
from decimal import Decimal

import polypheny

ADDRESS = ('127.0.0.1', int(os.environ['PORT']))
os.environ['HOME'] = os.environ['CLIENT_HOME']


class Driver(unittest.TestCase):
    def setUp(self):
        self.connection = polypheny.connect(ADDRESS, username='pa', password='', transport='plain')
        self.addCleanup(self.connection.close)
        self.cursor = self.connection.cursor()

    def rows(self, statement, parameters=None, language='sql', **options):
        self.cursor.executeany(language, statement, parameters, **options)
        return self.cursor.fetchall()

    def create(self, columns):
        self.cursor.execute('DROP TABLE IF EXISTS py')
        self.cursor.execute(f'CREATE TABLE py ({columns})')

    def test_logins(self):
        polypheny.connect().close()
        for username, password in [('pa', 'wrong'), ('nobody', '')]:
            with self.assertRaisesRegex(polypheny.Error, 'AUTHENTICATION_FAILED'):
                polypheny.connect(ADDRESS, username=username, password=password, transport='plain')

    def test_every_type_both_ways(self):
        moment = datetime.datetime(2024, 2, 29, 12, 30, 45, 123000, datetime.timezone.utc)
        for declared, value in [
            ('INT', -7), ('BIGINT', 2 ** 62), ('BOOLEAN', True), ('DOUBLE', 0.1), ('DOUBLE', 3), ('INTEGER', None),
            ('DECIMAL', 2 ** 77), ('DECIMAL(10)', 42), ('DECIMAL(5, 2)', Decimal('-123.25')),
            ('VARCHAR(10)', 'é\'"😀'), ('TEXT', 'x' * 5000), ('DATE', datetime.date(1969, 7, 20)),
            ('TIME', datetime.time(23, 59, 58)), ('TIME(3)', datetime.time(1, 2, 3)), ('TIMESTAMP', moment),
            ('FILE', b'\x00\xff'), ('BINARY VARYING', b'abc'), ('INTEGER ARRAY(1, 3)', [1, 2, 3]),
            ('INTEGER ARRAY(1, 3)', []),
        ]:
            with self.subTest(declared=declared, value=value):
                self.create(f'id INTEGER NOT NULL, v {declared}, PRIMARY KEY (id)')
                self.cursor.execute('INSERT INTO py (id, v) VALUES (1, ?)', (value,))
                self.assertEqual(self.rows('SELECT v FROM py'), [[value]])

    def test_overflow(self):
        self.create('v DECIMAL(3)')
        with self.assertRaisesRegex(polypheny.Error, 'NUMERIC_OVERFLOW'):
            self.cursor.execute('INSERT INTO py VALUES (?)', (1000,))

    def test_literals(self):
        self.assertEqual(self.rows("select /* no table */ 1, 'a', NULL, CAST(2 AS BIGINT);"), [[1, 'a', None, 2]])
        self.assertEqual(self.rows('SELECT 1.5, CAST(1.5 AS FLOAT)'), [[1.5, 1.5]])

    def test_intervals(self):
        day, hour, minute, second = 86400_000, 3600_000, 60_000, 1000
        for literal, months, milliseconds in [
            ("'3' YEAR", 36, 0), ("'3-7' YEAR TO MONTH", 43, 0), ("'3' MONTH", 3, 0), ("'3' DAY", 0, 3 * day),
            ("'3 7' DAY TO HOUR", 0, 3 * day + 7 * hour), ("'3 7:1' DAY TO MINUTE", 0, 3 * day + 7 * hour + minute),
            ("'3 0:0:2' DAY TO SECOND", 0, 3 * day + 2 * second), ("'3' HOUR", 0, 3 * hour),
            ("'3:7' HOUR TO MINUTE", 0, 3 * hour + 7 * minute), ("'3:0:7' HOUR TO SECOND", 0, 3 * hour + 7 * second),
            ("'3' MINUTE", 0, 3 * minute), ("'3:7' MINUTE TO SECOND", 0, 3 * minute + 7 * second),
            ("'3' SECOND", 0, 3 * second),
        ]:
            with self.subTest(literal):
                [[interval]] = self.rows(f'SELECT INTERVAL {literal}')
                self.assertEqual((interval.months, interval.milliseconds), (months, milliseconds))

    def test_writes_and_transactions(self):
        self.create('id INTEGER PRIMARY KEY, name VARCHAR(20)')
        self.cursor.execute("INSERT INTO py VALUES (1, ?), (?, 'two')", ('one', 2))
        self.assertEqual(self.cursor.rowcount, 2)
        self.connection.commit()
        self.cursor.executemany('INSERT INTO py VALUES (?, ?)', [(3, 'three'), (4, 'four')])
        self.cursor.execute('DELETE FROM py WHERE id = :id OR id = :id + 1', {'id': 1})
        with self.assertRaisesRegex(polypheny.Error, r'UNKNOWN_COLUMN \(42703\) 1:8'):
            self.cursor.execute('SELECT nope FROM py')
        self.assertEqual(self.rows('SELECT id AS "Key" FROM py ORDER BY id'), [[3], [4]])
        self.assertEqual(self.cursor.description[0][0], 'Key')
        self.connection.rollback()
        self.assertEqual(self.rows('SELECT * FROM py ORDER BY id'), [[1, 'one'], [2, 'two']])

    def test_namespaces(self):
        for statement in ['DROP NAMESPACE IF EXISTS pyspace', 'CREATE RELATIONAL NAMESPACE pyspace',
                          'CREATE TABLE pyspace.t (id INTEGER PRIMARY KEY)', 'INSERT INTO pyspace.t VALUES (5)']:
            self.cursor.execute(statement)
        self.assertEqual(self.rows('SELECT id FROM t', namespace='pyspace'), [[5]])
        for find in ['db.t.find();', 'db.t.find({})', 'db.t.find({"id": 5})']:
            self.assertEqual(self.rows(find, language='mongo', namespace='pyspace'), [{'id': 5}])

    def test_paging(self):
        self.assertEqual(len(self.rows('SELECT * FROM numbers WHERE n < 1000')), 1000)
        rows = self.rows('SELECT n, label FROM numbers ORDER BY n', fetch_size=100_000)
        self.assertEqual([n for n, _ in rows], list(range(100_000)))

    def test_documents_are_never_cut_short(self):
        for size in [None, 10]:
            self.assertEqual(len(self.rows('db.numbers.find({n: {$lt: 300}})', language='mongo', fetch_size=size)), 300)
            with self.assertRaisesRegex(polypheny.Error, 'legacyFrameBytes'):
                self.rows('db.numbers.find({n: {$lt: 5000}})', language='mongo', fetch_size=size)

    def test_cypher(self):
        [[person]] = self.rows('MATCH (p:Person {customer_id: 1}) RETURN p', language='cypher', namespace='social')
        self.assertEqual((person['labels'], person['properties']['name']), (['Person'], 'Ada Berg'))


unittest.main()
