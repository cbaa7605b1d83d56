#!/bin/sh
# Makes the user with which Trino reaches the gateway, and the source `trino`. It fails until Trino answers, and can be
# run again.
set -eu
password=$(printf %s "${TRINO_GATEWAY_PASSWORD:?}" | sed "s/'/''/g")
run() { printf %s "$1" | trivium query; }
run "CREATE USER trino PASSWORD '$password'" 2>/dev/null || run "ALTER USER trino PASSWORD '$password'"
run "CREATE SOURCE IF NOT EXISTS trino TYPE 'trino' OPTIONS (url '${TRINO_URL:-http://trino:8080}', gateway_catalog 'gateway')"
