# deploy/kubernetes, with a Trino cluster as its merge engine. Set that up, with TRINO_GATEWAY_PASSWORD, name your
# image here too, and then:
#   kubectl apply -k deploy/trino
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: trivium
resources:
  - ../kubernetes
  - trino.yaml
images:
  - name: trivium
    newName: registry.example.com/trivium
    newTag: 0.1.0
configMapGenerator:
  - name: trivium
    behavior: merge
    literals:
      - TRIVIUM_MERGE_ENGINE=trino
  - name: trino
    files: [coordinator.properties, worker.properties, gateway.properties, set-up.sh]
