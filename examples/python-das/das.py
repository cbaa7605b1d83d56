"""The messages and services of DAS v1, compiled from proto/ on import, and plain Python values to go in them."""

import datetime
import decimal
import pathlib
import sys

import grpc

sys.path.append(str(pathlib.Path(__file__).resolve().parents[2] / "proto"))

ROOT = "com/rawlabs/protocol/das/v1"

common = grpc.protos(f"{ROOT}/common/common.proto")
query = grpc.protos(f"{ROOT}/query/query.proto")
values = grpc.protos(f"{ROOT}/types/values.proto")
table_rows = grpc.protos(f"{ROOT}/tables/tables.proto")
registration, registration_grpc = grpc.protos_and_services(f"{ROOT}/services/registration_service.proto")
tables, tables_grpc = grpc.protos_and_services(f"{ROOT}/services/tables_service.proto")
functions, functions_grpc = grpc.protos_and_services(f"{ROOT}/services/functions_service.proto")


def to_value(data):
    """A DAS value as a dict, which a message's constructor takes in place of a message."""
    if data is None:
        return {"null": {}}
    if isinstance(data, bool):
        return {"bool": {"v": data}}
    if isinstance(data, int):
        return {"int" if -(2**31) <= data < 2**31 else "long": {"v": data}}
    if isinstance(data, float):
        return {"double": {"v": data}}
    if isinstance(data, decimal.Decimal):
        return {"decimal": {"v": str(data)}}
    if isinstance(data, datetime.date):
        return {"date": {"year": data.year, "month": data.month, "day": data.day}}
    if isinstance(data, list):
        return {"list": {"values": [to_value(item) for item in data]}}
    if isinstance(data, dict):
        return {"record": {"atts": [{"name": name, "value": to_value(item)} for name, item in data.items()]}}
    return {"string": {"v": data}}


def from_value(value):
    case = value.WhichOneof("value")
    if case in (None, "null"):
        return None
    if case == "decimal":
        return decimal.Decimal(value.decimal.v)
    if case == "date":
        return datetime.date(value.date.year, value.date.month, value.date.day)
    if case == "list":
        return [from_value(item) for item in value.list.values]
    if case == "record":
        return {field.name: from_value(field.value) for field in value.record.atts}
    return getattr(value, case).v


def to_row(cells):
    return {"columns": [{"name": name, "data": to_value(data)} for name, data in cells.items()]}


def from_row(row):
    return {column.name: from_value(column.data) for column in row.columns}
