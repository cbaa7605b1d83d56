"""A warehouse's stock as a plain DAS server. It knows nothing of Trivium. Usage: server.py [host:port]"""

import datetime
import decimal
import sys
import uuid
from concurrent import futures

import grpc

import das

INT, TEXT = {"int": {"nullable": True}}, {"string": {"nullable": True}}
COLUMNS = {
    "product_id": INT,
    "shelf": TEXT,
    "quantity": INT,
    "price": {"decimal": {"nullable": True}},
    "counted": {"date": {"nullable": True}},
    # A record without attributes is open: it may hold any fields.
    "details": {"record": {"nullable": True}},
}
BATCH_ROWS = 64


def initial_row(n):
    return {
        "product_id": n,
        "shelf": "ABCD"[n % 4],
        "quantity": None if n % 10 == 0 else n * 7 % 50,
        "price": decimal.Decimal(n * 125).scaleb(-2),
        "counted": datetime.date(2024, 1, 1) + datetime.timedelta(days=n),
        "details": {"fragile": True} if n % 25 == 0 else {},
    }


class Warehouse(
    das.registration_grpc.RegistrationServiceServicer,
    das.tables_grpc.TablesServiceServicer,
    das.functions_grpc.FunctionsServiceServicer,
):
    """A method that is left out answers UNIMPLEMENTED, which callers take as "not offered"."""

    def __init__(self):
        self.registered = set()
        self.stock = {n: initial_row(n) for n in range(1, 201)}

    def Register(self, request, context):
        das_id = request.id.id or str(uuid.uuid4())
        self.registered.add(das_id)
        return das.registration.RegisterResponse(id={"id": das_id})

    def Unregister(self, request, context):
        self.registered.discard(request.id)
        return das.registration.UnregisterResponse()

    def check(self, request, context):
        if request.das_id.id not in self.registered:
            context.abort(grpc.StatusCode.NOT_FOUND, "unknown DAS id")
        if hasattr(request, "table_id") and request.table_id.name != "stock":
            context.abort(grpc.StatusCode.INVALID_ARGUMENT, f"unknown table {request.table_id.name}")

    def GetTableDefinitions(self, request, context):
        self.check(request, context)
        columns = [{"name": name, "type": kind} for name, kind in COLUMNS.items()]
        return das.tables.GetTableDefinitionsResponse(definitions=[{"table_id": {"name": "stock"}, "columns": columns}])

    def GetTableEstimate(self, request, context):
        self.check(request, context)
        return das.tables.GetTableEstimateResponse(rows=len(self.stock), bytes=60)

    def GetTablePathKeys(self, request, context):
        self.check(request, context)
        return das.tables.GetTablePathKeysResponse(path_keys=[{"key_columns": ["product_id"], "expected_rows": 1}])

    def GetTableSortOrders(self, request, context):
        self.check(request, context)
        return das.tables.GetTableSortOrdersResponse(
            sort_keys=[key for key in request.sort_keys[:1] if key.name == "product_id"]
        )

    def GetTableUniqueColumn(self, request, context):
        self.check(request, context)
        return das.tables.GetTableUniqueColumnResponse(column="product_id")

    def select(self, query):
        """Applies only `column = value`. Other quals may be skipped, and then the limit must be too."""
        rows = sorted(self.stock.values(), key=lambda row: row["product_id"])
        if query.sort_keys and query.sort_keys[0].is_reversed:
            rows.reverse()
        equalities = [
            qual
            for qual in query.quals
            if qual.HasField("simple_qual") and qual.simple_qual.operator == das.query.EQUALS
        ]
        for qual in equalities:
            rows = [row for row in rows if row.get(qual.name) == das.from_value(qual.simple_qual.value)]
        return rows[: query.limit] if query.HasField("limit") and len(equalities) == len(query.quals) else rows

    def ExecuteTable(self, request, context):
        self.check(request, context)
        rows = [{name: row.get(name) for name in request.query.columns} for row in self.select(request.query)]
        for start in range(0, len(rows), BATCH_ROWS):
            yield das.table_rows.Rows(rows=map(das.to_row, rows[start : start + BATCH_ROWS]))

    def store(self, row, context, replaces=None):
        key = row.get("product_id")
        if key is None or (key != replaces and key in self.stock):
            context.abort(grpc.StatusCode.INVALID_ARGUMENT, "product_id must be given, and be unique")
        self.stock.pop(replaces, None)
        self.stock[key] = row
        return das.to_row(row)

    def InsertTable(self, request, context):
        self.check(request, context)
        return das.tables.InsertTableResponse(row=self.store(das.from_row(request.row), context))

    def UpdateTable(self, request, context):
        self.check(request, context)
        key = das.from_value(request.row_id)
        row = {**self.stock.get(key, {}), **das.from_row(request.new_row)}
        return das.tables.UpdateTableResponse(row=self.store(row, context, replaces=key))

    def DeleteTable(self, request, context):
        self.check(request, context)
        self.stock.pop(das.from_value(request.row_id), None)
        return das.tables.DeleteTableResponse()

    def GetFunctionDefinitions(self, request, context):
        self.check(request, context)
        shortage = {"record": {"atts": [{"name": "product_id", "tipe": INT}, {"name": "missing", "tipe": INT}]}}
        return das.functions.GetFunctionDefinitionsResponse(
            definitions=[
                {
                    "function_id": {"name": "boxes"},
                    "description": "The boxes that a quantity needs.",
                    "params": [
                        {"name": "quantity", "type": INT},
                        {"name": "per_box", "type": INT, "default_value": das.to_value(12)},
                    ],
                    "return_type": INT,
                },
                {
                    "function_id": {"name": "shortages"},
                    "description": "The products of which there are fewer than the minimum.",
                    "params": [{"name": "minimum", "type": INT, "default_value": das.to_value(2)}],
                    "return_type": {"list": {"inner_type": shortage}},
                },
            ]
        )

    def boxes(self, quantity, per_box=12):
        return None if quantity is None else -(-quantity // per_box)

    def shortages(self, minimum=2):
        counted = [row for row in self.stock.values() if row.get("quantity") is not None]
        short = [row for row in counted if row["quantity"] < minimum]
        return [{"product_id": row["product_id"], "missing": minimum - row["quantity"]} for row in short]

    def ExecuteFunction(self, request, context):
        self.check(request, context)
        function = {"boxes": self.boxes, "shortages": self.shortages}.get(request.function_id.name)
        if function is None:
            context.abort(grpc.StatusCode.INVALID_ARGUMENT, f"unknown function {request.function_id.name}")
        arguments = {arg.named_arg.name: das.from_value(arg.named_arg.value) for arg in request.args}
        return das.functions.ExecuteFunctionResponse(output=das.to_value(function(**arguments)))


def serve(warehouse, address):
    server = grpc.server(futures.ThreadPoolExecutor(max_workers=16))
    das.registration_grpc.add_RegistrationServiceServicer_to_server(warehouse, server)
    das.tables_grpc.add_TablesServiceServicer_to_server(warehouse, server)
    das.functions_grpc.add_FunctionsServiceServicer_to_server(warehouse, server)
    port = server.add_insecure_port(address)
    server.start()
    print(f"The warehouse is ready at {address.rpartition(':')[0]}:{port}", flush=True)
    server.wait_for_termination()


if __name__ == "__main__":
    serve(Warehouse(), sys.argv[1] if len(sys.argv) > 1 else "127.0.0.1:50051")
