# Adds a back end to the running stack. From the root of the repository:
#   docker compose -f docker-compose.yml -f examples/rest-adapter/compose.yml up
# and then, with no restart of the gateway:
#   CREATE SOURCE support TYPE 'tickets' AT 'adapter-tickets:50051'
#     OPTIONS (url 'http://tickets-api:8080', adapter_token '<TRIVIUM_ADAPTER_TOKEN from .env>')
x-example: &example
  build:
    context: .
    dockerfile: deploy/Dockerfile
  init: true
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ['no-new-privileges:true']

services:
  tickets-api:
    <<: *example
    entrypoint: [node, dist/examples/tickets-api.mjs]
    environment:
      HOST: 0.0.0.0
      PORT: 8080

  adapter-tickets:
    <<: *example
    entrypoint: [node, dist/examples/tickets-adapter.mjs]
    environment:
      ADDRESS: 0.0.0.0:50051
      TRIVIUM_TOKEN: ${TRIVIUM_ADAPTER_TOKEN:?run deploy/generate-secrets.sh}
    depends_on: [tickets-api]
