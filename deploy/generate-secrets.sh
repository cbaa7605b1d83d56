#!/bin/sh
# Writes random secrets for docker-compose.yml to the file .env, or to the one that is named. It overwrites nothing:
# the volumes of an earlier run can be opened only with the secrets that made them.
set -eu
file="${1:-$(dirname "$0")/../.env}"
umask 077
touch "$file"
for name in TRIVIUM_ADMIN_PASSWORD TRIVIUM_SECRET_KEY TRIVIUM_ADAPTER_TOKEN POSTGRES_PASSWORD MONGODB_PASSWORD NEO4J_PASSWORD \
  TRINO_GATEWAY_PASSWORD; do
  grep -q "^$name=" "$file" || printf '\n%s=%s\n' "$name" "$(od -An -N24 -tx1 /dev/urandom | tr -d ' \n')" >>"$file"
done
echo "The secrets are in $file. TRIVIUM_ADMIN_PASSWORD is the password of the user pa."
