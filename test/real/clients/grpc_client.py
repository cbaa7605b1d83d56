"""A client of the gRPC form of Prism, built from proto/ and nothing else."""
import datetime
import sys
import uuid
from decimal import Decimal
from pathlib import Path

import grpc
from google.protobuf import message_factory

sys.path.append(str(Path(__file__).resolve().parents[3] / 'proto'))
protos, services = grpc.protos_and_services('polypheny/protointerface/service.proto')
METHODS = protos.DESCRIPTOR.services_by_name['ProtoInterface'].methods_by_name
EPOCH = datetime.datetime(1970, 1, 1)


class Client:
    def __init__(self, port):
        self.stub = services.ProtoInterfaceStub(grpc.insecure_channel(f'127.0.0.1:{port}'))
        self.uuid = str(uuid.uuid4())
        self.called = set()

    def start(self, method, **fields):
        self.called.add(method)
        request = message_factory.GetMessageClass(METHODS[method].input_type)(**fields)
        return getattr(self.stub, method)(request, metadata=[('clientuuid', self.uuid)])

    def call(self, method, **fields):
        answer = self.start(method, **fields)
        return list(answer) if METHODS[method].server_streaming else answer

    def connect(self, password=''):
        return self.call('Connect', major_api_version=2, client_uuid=self.uuid, username='pa', password=password)

    def execute(self, statement, language='sql', **fields):
        return self.call('ExecuteUnparameterizedStatement', language_name=language, statement=statement, **fields)[-1]

    def rows(self, statement):
        answer = self.execute(statement, fetch_size=5000)
        frame = answer.result.frame
        rows = rows_of(frame)
        while not frame.isLast:
            frame = self.call('FetchResult', statement_id=answer.statement_id, fetchSize=5000)
            rows += rows_of(frame)
        return rows


def rows_of(frame):
    return [[native(value) for value in row.values] for row in frame.relational_frame.rows]


def decimal_of(held):
    return Decimal(f"{int.from_bytes(held.unscaled_value, 'big', signed=True)}e-{held.scale}")


def document_of(held):
    return {native(entry.key): native(entry.value) for entry in held.entries}


READERS = {
    'null': lambda held: None,
    'big_decimal': decimal_of,
    'date': lambda held: (EPOCH + datetime.timedelta(days=held.date)).date(),
    'time': lambda held: (EPOCH + datetime.timedelta(milliseconds=held.value)).time(),
    'time_stamp': lambda held: EPOCH + datetime.timedelta(milliseconds=held.time_stamp),
    'interval': lambda held: decimal_of(held.value),
    'list': lambda held: [native(item) for item in held.values],
    'document': document_of,
}


def native(value):
    case = value.WhichOneof('value')
    return READERS.get(case, lambda held: getattr(held, case))(getattr(value, case))
