# One List, so that the pods can share settings through YAML's anchors.
apiVersion: v1
kind: List
items:
  - apiVersion: apps/v1
    kind: Deployment
    metadata: { name: trino }
    spec:
      replicas: 1
      # A cluster has one coordinator.
      strategy: { type: Recreate }
      selector:
        matchLabels: { app: trino }
      template:
        metadata:
          labels: { app: trino, role: trino }
        spec: &pod
          enableServiceLinks: false
          automountServiceAccountToken: false
          securityContext:
            runAsNonRoot: true
            runAsUser: 1000
            seccompProfile: { type: RuntimeDefault }
          volumes:
            - { name: files, configMap: { name: trino } }
          containers:
            - &container
              name: trino
              image: trinodb/trino:434
              env:
                - &password
                  name: TRINO_GATEWAY_PASSWORD
                  valueFrom:
                    secretKeyRef: { name: trivium, key: TRINO_GATEWAY_PASSWORD }
              ports:
                - { name: http, containerPort: 8080 }
              startupProbe: { httpGet: { path: /v1/info, port: http }, periodSeconds: 5, failureThreshold: 60 }
              livenessProbe: { httpGet: { path: /v1/info, port: http }, timeoutSeconds: 10, failureThreshold: 6 }
              readinessProbe: { httpGet: { path: /v1/info, port: http }, timeoutSeconds: 5 }
              resources:
                requests: { cpu: '2', memory: 8Gi }
                limits: { memory: 8Gi }
              securityContext: &unprivileged
                allowPrivilegeEscalation: false
                capabilities: { drop: [ALL] }
              volumeMounts:
                - { name: files, subPath: coordinator.properties, mountPath: /etc/trino/config.properties }
                - &catalog {
                    name: files,
                    subPath: gateway.properties,
                    mountPath: /etc/trino/catalog/gateway.properties,
                  }
  - apiVersion: v1
    kind: Service
    metadata: { name: trino }
    spec:
      selector: { app: trino }
      ports:
        - { name: http, port: 8080, targetPort: http }

  - apiVersion: apps/v1
    kind: Deployment
    metadata: { name: trino-worker }
    spec:
      # No autoscaler: a worker that leaves fails the merges that it has a part in.
      replicas: 2
      selector:
        matchLabels: { app: trino-worker }
      template:
        metadata:
          labels: { app: trino-worker, role: trino }
        spec:
          <<: *pod
          containers:
            - <<: *container
              resources:
                requests: { cpu: '4', memory: 32Gi }
                limits: { memory: 32Gi }
              volumeMounts:
                - { name: files, subPath: worker.properties, mountPath: /etc/trino/config.properties }
                - *catalog

  - apiVersion: batch/v1
    kind: Job
    metadata: { name: trino-set-up }
    spec:
      backoffLimit: 20
      ttlSecondsAfterFinished: 60
      template:
        spec:
          <<: *pod
          restartPolicy: OnFailure
          containers:
            - name: set-up
              image: trivium
              command: [sh, /etc/trino/set-up.sh]
              env:
                - *password
                - { name: TRIVIUM_HOST, value: gateway }
                - name: TRIVIUM_PASSWORD
                  valueFrom:
                    secretKeyRef: { name: trivium, key: TRIVIUM_ADMIN_PASSWORD }
              securityContext: *unprivileged
              volumeMounts:
                - { name: files, mountPath: /etc/trino }

  # This Trino asks for no password, and whoever can query it can redeem its tickets.
  - apiVersion: networking.k8s.io/v1
    kind: NetworkPolicy
    metadata: { name: trino }
    spec:
      podSelector:
        matchLabels: { role: trino }
      ingress:
        - from:
            - podSelector:
                matchLabels: { role: trino }
            - podSelector:
                matchLabels: { app: adapter-trino }
