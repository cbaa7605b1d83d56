"""The example server with the faults that real ones have. Its function `tamper` sets off more, and gives the calls so far."""

import sys

import grpc

import das
from server import TEXT, Warehouse, serve


class Hostile(Warehouse):
    def __init__(self):
        super().__init__()
        self.faults = []
        self.calls = []

    def select(self, query):
        """Limits before it filters, and then does not filter."""
        rows = super().select(das.query.Query(sort_keys=query.sort_keys))
        return rows[: query.limit] if query.HasField("limit") else rows

    def fault(self, context):
        if self.faults:
            context.abort(grpc.StatusCode[self.faults.pop(0)], "as asked")

    def ExecuteTable(self, request, context):
        self.check(request, context)
        self.calls.append(f"scan by {request.env.http_headers['x-trivium-user']}")
        if self.faults != ["DATA_LOSS"]:
            self.fault(context)
        # Every column, in another order.
        rows = [das.to_row(dict(reversed(row.items()))) for row in self.select(request.query)]
        for start in range(0, len(rows), 5):
            yield das.table_rows.Rows(rows=rows[start : start + 5])
            self.fault(context)
        self.registered.clear()

    def GetBulkInsertTableSize(self, request, context):
        return das.tables.GetBulkInsertTableSizeResponse(size=2)

    def BulkInsertTable(self, request, context):
        self.check(request, context)
        self.calls.append(f"bulk of {len(request.rows)}")
        rows = [self.store(das.from_row(row), context) for row in request.rows]
        self.fault(context)
        return das.tables.BulkInsertTableResponse(rows=rows)

    def GetFunctionDefinitions(self, request, context):
        response = super().GetFunctionDefinitions(request, context)
        response.definitions.add(function_id={"name": "tamper"}, params=[{"name": "faults", "type": TEXT}], return_type=TEXT)
        return response

    def ExecuteFunction(self, request, context):
        if request.function_id.name != "tamper":
            return super().ExecuteFunction(request, context)
        calls, self.calls = self.calls, []
        self.faults = das.from_value(request.args[0].named_arg.value).split()
        return das.functions.ExecuteFunctionResponse(output=das.to_value(", ".join(calls)))


serve(Hostile(), sys.argv[1])
