"""Runs each line of standard input through a client, and prints all rows as JSON, with every cell as text."""
import datetime
import json
import sys
from decimal import Decimal


def reader(client, port):
    if client == 'grpc':
        from grpc_client import Client
        connection = Client(port)
        connection.connect()
        return connection.rows
    if client == 'polypheny':
        import polypheny
        connection = polypheny.connect(('127.0.0.1', port), username='pa', password='', transport='plain')
    else:
        import phoenixdb
        url = f'http://127.0.0.1:{port}/avatica'
        connection = phoenixdb.connect(url, authentication='BASIC', avatica_user='pa', avatica_password='')

    def rows(sql):
        cursor = connection.cursor()
        cursor.execute(sql)
        found = cursor.fetchall()
        cursor.close()
        return found

    return rows


def text(cell):
    if isinstance(cell, bool):
        return str(cell).lower()
    if isinstance(cell, Decimal):
        return format(cell, 'f')
    if isinstance(cell, bytes):
        return cell.hex()
    if isinstance(cell, datetime.datetime):
        return cell.strftime('%Y-%m-%d %H:%M:%S')
    return None if cell is None else str(cell)


rows = reader(sys.argv[1], int(sys.argv[2]))
print(json.dumps([[[text(cell) for cell in row] for row in rows(sql)] for sql in sys.stdin.read().splitlines()]))
