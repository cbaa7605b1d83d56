"""Calls every method of the gRPC form. It needs the demo and the table numbers."""
import datetime
import os
from decimal import Decimal

import grpc
from grpc_client import METHODS, Client, document_of, protos, rows_of


def same(actual, expected):
    assert actual == expected, f'{actual!r} is not {expected!r}'


def state_of(action):
    try:
        action()
    except grpc.RpcError as error:
        same(error.code(), grpc.StatusCode.INTERNAL)
        trailer = dict(error.trailing_metadata())['polypheny.protointerface.errordetails-bin']
        return protos.ErrorDetails.FromString(trailer).state
    return None


client = Client(os.environ['GRPC_PORT'])
call = client.call

# Connecting
same(state_of(lambda: client.connect('wrong')), '28P01')
same(state_of(lambda: call('CheckConnection')), '08003')
same(client.connect().heartbeat_interval, 300_000)
call('CheckConnection')
call('SetClientInfoProperties', properties={'ApplicationName': 'check'})
same(dict(call('GetClientInfoProperties').properties), {'ApplicationName': 'check'})
same(list(call('GetClientInfoPropertyMetas').clientInfoPropertyMetas), [])

# Metadata
same(call('GetDbmsVersion').dbms_name, 'Trivium')
same(list(call('GetSupportedLanguages').language_names), ['sql', 'mongo', 'cypher'])
same(call('GetDatabases').databases[0].default_namespace_name, 'public')
assert 'VIEW' in [each.table_type for each in call('GetTableTypes').table_types]
assert 'DECIMAL' in [each.type_name for each in call('GetTypes').types]
same(list(call('GetUserDefinedTypes').user_defined_types), [])
same(list(call('SearchProcedures', language='sql').procedures), [])
functions = call('SearchFunctions', queryLanguage='sql', functionCategory='STRING').functions
assert 'UPPER' in [each.name.upper() for each in functions]
same([each.namespace_name for each in call('SearchNamespaces', namespace_type='GRAPH').namespaces], ['social'])
same(call('GetNamespace', namespace_name='feedback').namespace_type, 'DOCUMENT')
same(state_of(lambda: call('GetNamespace', namespace_name='nowhere')), '3F000')
[orders] = call('SearchEntities', namespace_name='shop', entity_pattern='ord%').entities
same(sorted(key.referenced_table_name for key in orders.table.foreign_keys), ['customers', 'products'])
for kind, name in [('String', 'UCASE'), ('System', 'IFNULL'), ('TimeDate', 'NOW'), ('Numeric', 'ABS')]:
    assert name in call(f'GetSql{kind}Functions').string.split(',')
assert call('GetSqlKeywords').string

# Every type, both ways
values = [
    ('BOOLEAN', {'type': 'BOOLEAN', 'boolean': {'boolean': True}}, True),
    ('INTEGER', {'type': 'INTEGER', 'integer': {'integer': -7}}, -7),
    ('BIGINT', {'type': 'BIGINT', 'long': {'long': 2 ** 63 - 1}}, 2 ** 63 - 1),
    ('REAL', {'type': 'FLOAT', 'float': {'float': 0.5}}, 0.5),
    ('DOUBLE', {'type': 'DOUBLE', 'double': {'double': 0.1}}, 0.1),
    ('DECIMAL(5, 2)', {'type': 'DECIMAL', 'big_decimal': {'scale': 2, 'unscaled_value': b'\xff\x00'}}, Decimal('-2.56')),
    ('TEXT', {'type': 'VARCHAR', 'string': {'string': 'é😀'}}, 'é😀'),
    ('VARBINARY', {'type': 'FILE', 'file': {'bytes': b'\x00\xff'}}, b'\x00\xff'),
    ('DATE', {'type': 'DATE', 'date': {'date': -1}}, datetime.date(1969, 12, 31)),
    ('TIME', {'type': 'TIME', 'time': {'value': 61_000, 'time_unit': 'MILLISECOND'}}, datetime.time(0, 1, 1)),
    ('TIMESTAMP', {'type': 'TIMESTAMP', 'time_stamp': {'time_stamp': 1000}}, datetime.datetime(1970, 1, 1, 0, 0, 1)),
    ('INTEGER ARRAY', {'type': 'ARRAY', 'list': {'values': [{'integer': {'integer': 1}}]}}, [1]),
    ('INTEGER', {'type': 'NULL', 'null': {}}, None),
]
columns = ', '.join(f'c{index} {declared}' for index, (declared, _, _) in enumerate(values))
statements = [{'language_name': 'sql', 'statement': text}
              for text in ['DROP TABLE IF EXISTS remote', f'CREATE TABLE remote ({columns})']]
same([list(each.scalars) for each in call('ExecuteUnparameterizedStatementBatch', statements=statements)], [[], [1, 1]])
insert = call('PrepareIndexedStatement', language_name='sql',
              statement=f"INSERT INTO remote VALUES ({', '.join('?' * len(values))})")
same(insert.parameter_metas[5].type_name, 'DECIMAL')
parameters = {'parameters': [sent for _, sent, _ in values]}
same(call('ExecuteIndexedStatement', statementId=insert.statement_id, parameters=parameters).scalar, 1)
same(client.rows('SELECT * FROM remote'), [[read for _, _, read in values]])
same(client.rows("SELECT INTERVAL '2' YEAR, INTERVAL '2' SECOND"), [[24, 2000]])

# Transactions
call('UpdateConnectionProperties', connection_properties={'is_auto_commit': False})
for end, count in [('RollbackTransaction', 1), ('CommitTransaction', 3)]:
    batch = call('ExecuteIndexedStatementBatch', statement_id=insert.statement_id, parameters=[parameters] * 2)
    same(list(batch.scalars), [2])
    call(end)
    call('RollbackTransaction')
    same(client.rows('SELECT count(*) FROM remote'), [[count]])
call('CloseStatement', statement_id=insert.statement_id)
same(state_of(lambda: call('ExecuteIndexedStatement', statementId=insert.statement_id)), '26000')

# Results
named = call('PrepareNamedStatement', language_name='sql', statement='SELECT label FROM numbers WHERE n = :n')
result = call('ExecuteNamedStatement', statementId=named.statement_id,
              parameters={'parameters': {'n': {'integer': {'integer': 7}}}})
same(rows_of(result.frame), [['number 7']])
same(client.rows('SELECT n FROM numbers ORDER BY n'), [[n] for n in range(100_000)])
[document] = client.execute('db.numbers.find({n: 7})', 'mongo').result.frame.document_frame.documents
same(document_of(document), {'n': 7, 'label': 'number 7'})
[[node]] = rows_of(client.execute('MATCH (p {customer_id: 1}) RETURN p', 'cypher', namespace_name='social').result.frame)
same(node['labels'], ['Person'])
same(state_of(lambda: client.execute('SELEC 1')), '42601')

call('Disconnect')
same(state_of(lambda: call('CheckConnection')), '08003')
same(client.called, set(METHODS))
same(len(METHODS), 34)
