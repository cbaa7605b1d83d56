# Copy secrets.example.env to secrets.env, fill it in, name your image below, and then:
#   kubectl apply -k deploy/kubernetes
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: trivium
resources:
  - namespace.yaml
  - gateway.yaml
  - adapters.yaml
images:
  - name: trivium
    newName: registry.example.com/trivium
    newTag: 0.1.0
secretGenerator:
  - name: trivium
    envs: [secrets.env]
configMapGenerator:
  # Every gateway and adapter gets these. Add any TRIVIUM_* or OTEL_* variable.
  - name: trivium
    literals:
      - TRIVIUM_HOST=0.0.0.0
      - TRIVIUM_ADAPTERS=postgres=adapter-postgres:50051,mysql=adapter-mysql:50051,trino=adapter-trino:50051,mongodb=adapter-mongodb:50051,neo4j=adapter-neo4j:50051
      # Each replica of the PostgreSQL adapter has a pool of this size.
      - TRIVIUM_STORE_POOL_SIZE=16
      - TRIVIUM_CONSOLE_HOSTS=gateway,gateway.trivium,gateway.trivium.svc.cluster.local
