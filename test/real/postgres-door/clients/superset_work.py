"""Usage: superset_work.py URL QUERY. Through Superset's own API, lists tables and gets the data of a chart on the query."""

import json
import sys

from superset.app import create_app

url, query = sys.argv[1:]
app = create_app()
app.config["WTF_CSRF_ENABLED"] = False
with app.app_context():
    from flask_migrate import upgrade
    from superset import appbuilder, security_manager

    upgrade()
    appbuilder.add_permissions(update_perms=True)
    security_manager.sync_role_definitions()
    security_manager.add_user("admin", "Admin", "Admin", "admin@example.org", security_manager.find_role("Admin"), "admin")

browser = app.test_client()
login = {"username": "admin", "password": "admin", "provider": "db"}
token = browser.post("/api/v1/security/login", json=login).json["access_token"]


def call(path, body=None):
    headers = {"Authorization": f"Bearer {token}"}
    response = browser.open(f"/api/v1/{path}", method="POST" if body else "GET", json=body, headers=headers)
    assert response.status_code < 300, (path, response.text)
    return response.json


database = call("database/", {"database_name": "trivium", "sqlalchemy_uri": url.replace("postgres:", "postgresql:")})["id"]
schemas = call(f"database/{database}/schemas/")["result"]
tables = {name: [each["value"] for each in call(f"database/{database}/tables/?q=(schema_name:{name})")["result"]] for name in schemas}
dataset = call("dataset/", {"database": database, "schema": "shop", "table_name": "joined", "sql": query})["id"]
month = {"columnType": "BASE_AXIS", "expressionType": "SQL", "label": "month", "sqlExpression": "placed", "timeGrain": "P1M"}
total = {"expressionType": "SIMPLE", "aggregate": "SUM", "column": {"column_name": "total"}, "label": "total"}
bars = {"columns": [month, "stop"], "metrics": [total], "row_limit": 100, "orderby": [[total, False]]}
context = {"datasource": {"id": dataset, "type": "table"}, "queries": [bars]}
chart = call("chart/", {"slice_name": "Sales", "viz_type": "echarts_timeseries_bar", "datasource_id": dataset,
                        "datasource_type": "table", "query_context": json.dumps(context)})["id"]
print(json.dumps({"tables": tables, "bars": call(f"chart/{chart}/data/")["result"][0]["data"]}))
