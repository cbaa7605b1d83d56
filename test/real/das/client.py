"""Uses every RPC of stock DAS on a table people(code, name, age) that holds (1, Ann, 30), (2, Bo, NULL), (3, Cy_, 50)."""

import json
import sys

import grpc

import das

health, health_grpc = grpc.protos_and_services(f"{das.ROOT}/services/health_service.proto")

setup = json.load(sys.stdin)
channel = grpc.insecure_channel(setup["address"], options=[("grpc.enable_http_proxy", 0)])
registry = das.registration_grpc.RegistrationServiceStub(channel)
tables = das.tables_grpc.TablesServiceStub(channel)
functions = das.functions_grpc.FunctionsServiceStub(channel)
SOURCE = {"das_id": {"id": "mine"}}
PEOPLE = {**SOURCE, "table_id": {"name": "people"}}


def check(actual, expected):
    assert actual == expected, f"{actual!r} is not {expected!r}"


def status_of(call):
    try:
        call()
    except grpc.RpcError as error:
        return error.code().name
    return "OK"


def ask(method, **fields):
    service, messages = (functions, das.functions) if "Function" in method else (tables, das.tables)
    return getattr(service, method)(getattr(messages, f"{method}Request")(**fields))


def scan(columns, **query):
    batches = ask("ExecuteTable", **PEOPLE, query={"columns": columns, **query}, max_batch_size_bytes=200)
    return [das.from_row(row) for batch in batches for row in batch.rows]


def qual(name, operator, value, kind="simple_qual"):
    operand = {"value": das.to_value(value)} if kind == "simple_qual" else {"values": map(das.to_value, value)}
    return {"name": name, kind: {"operator": operator, **operand}}


def codes(*quals, **query):
    return sorted(row["code"] for row in scan(["code"], quals=quals, **query))


def register(**definition):
    return registry.Register(das.registration.RegisterRequest(definition=definition, id={"id": "mine"}))


check(health_grpc.HealthCheckServiceStub(channel).Check(health.HealthCheckRequest()).status, 1)
# grpc.health.v1.Health, with an empty request: field 1 of the answer is SERVING.
check(channel.unary_unary("/grpc.health.v1.Health/Check")(b""), b"\x08\x01")
check(status_of(lambda: ask("GetTableDefinitions", **SOURCE)), "NOT_FOUND")
check(register(type="no such type").WhichOneof("response"), "error")
for _ in range(2):
    check(register(type=setup["type"], options={**setup["options"], "das_url": "ignored"}).id.id, "mine")

[people] = [each for each in ask("GetTableDefinitions", **SOURCE).definitions if each.table_id.name == "people"]
check({"code", "name", "age"} - {column.name for column in people.columns}, set())
check(status_of(lambda: ask("GetTablePathKeys", **SOURCE, table_id={"name": "nobody"})), "INVALID_ARGUMENT")
assert ask("GetTableEstimate", **PEOPLE, columns=["name"]).bytes > 0
assert ask("ExplainTable", **PEOPLE, query={"columns": ["name"]}).stmts

check(scan([]), [{}, {}, {}])
check(codes(qual("age", "GREATER_THAN", 30)), [3])
check(codes(qual("age", "EQUALS", None)), [2])
check(codes(qual("age", "NOT_EQUALS", None), qual("code", "LESS_THAN", 3.0)), [1])
check(codes(qual("name", "LIKE", "%\\_")), [3])
check(codes(qual("code", "EQUALS", [1, 3, None], "is_any_qual")), [1, 3])
check(codes(qual("code", "NOT_EQUALS", [1, 3], "is_all_qual")), [2])
# A qual that is skipped takes the limit with it.
check(codes(qual("code", "EQUALS", [1, 3], "is_all_qual"), limit=1), [1, 2, 3])
check(codes(qual("code", "PLUS", 1), limit=1), [1, 2, 3])
check(codes(limit=0), [])

order = [{"name": "age", "is_reversed": True, "nulls_first": False}]
accepted = ask("GetTableSortOrders", **PEOPLE, sort_keys=order + [{"name": "name", "collate": "en_US"}]).sort_keys
check(len(accepted), 1)
if accepted:
    check(scan(["name"], sort_keys=order, limit=2), [{"name": "Cy_"}, {"name": "Ann"}])

new = [{"code": code, "name": "D'Arcy $1 `é`", "age": code} for code in (4, 5, 6)]
if setup["writable"]:
    key = ask("GetTableUniqueColumn", **PEOPLE).column
    assert ask("GetBulkInsertTableSize", **PEOPLE).size > 1
    stored = [ask("InsertTable", **PEOPLE, row=das.to_row({key: None, **new[0]})).row]
    stored += ask("BulkInsertTable", **PEOPLE, rows=map(das.to_row, new[1:])).rows
    stored = [das.from_row(row) for row in stored]
    check([{name: row[name] for name in new[0]} for row in stored], new)
    ids = [das.to_value(row[key]) for row in stored]
    updated = ask("UpdateTable", **PEOPLE, row_id=ids[0], new_row=das.to_row({**stored[0], "age": 40}))
    check(das.from_row(updated.row), {**stored[0], "age": 40})
    ask("UpdateTable", **PEOPLE, row_id=ids[1], new_row=das.to_row({"age": None}))
    ask("DeleteTable", **PEOPLE, row_id=ids[2])
    after = scan(["code", "age"], quals=[qual("name", "EQUALS", new[0]["name"])], sort_keys=[{"name": "code"}])
    check(after, [{"code": 4, "age": 40}, {"code": 5, "age": None}])
else:
    check(status_of(lambda: ask("InsertTable", **PEOPLE, row=das.to_row(new[0]))), "UNIMPLEMENTED")
    check(status_of(lambda: ask("DeleteTable", **PEOPLE, row_id=das.to_value(1))), "UNIMPLEMENTED")


def call(name, *args):
    return das.from_value(ask("ExecuteFunction", **SOURCE, function_id={"name": name}, args=args).output)


offered = sorted(each.function_id.name for each in ask("GetFunctionDefinitions", **SOURCE).definitions)
check(offered, setup.get("functions", []))
check(status_of(lambda: call("absent")), "INVALID_ARGUMENT")
if offered:
    check(call("plus", {"arg": das.to_value(1)}), 11)
    check(call("plus", {"arg": das.to_value(1)}, {"named_arg": {"name": "b", "value": das.to_value(2)}}), 3)
    check(call("older", {"named_arg": {"name": "than", "value": das.to_value(45)}}), [{"who": "Cy_", "years": 50}])

for _ in range(2):
    registry.Unregister(das.common.DASId(id="mine"))
check(status_of(lambda: scan(["code"])), "NOT_FOUND")
print("done")
