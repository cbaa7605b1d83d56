# One List, so that the adapters can share the settings of the first through YAML's anchors.
apiVersion: v1
kind: List
items:
  - apiVersion: apps/v1
    kind: Deployment
    metadata: { name: adapter-postgres }
    spec:
      selector:
        matchLabels: { app: adapter-postgres }
      template:
        metadata:
          labels: { app: adapter-postgres, role: adapter }
        spec: &pod
          enableServiceLinks: false
          automountServiceAccountToken: false
          securityContext:
            runAsNonRoot: true
            seccompProfile: { type: RuntimeDefault }
          volumes:
            - { name: tmp, emptyDir: {} }
          containers:
            - &container
              name: adapter
              image: trivium
              args: [adapter, postgres]
              envFrom:
                - configMapRef: { name: trivium }
              env:
                - name: TRIVIUM_TOKEN
                  valueFrom:
                    secretKeyRef: { name: trivium, key: TRIVIUM_ADAPTER_TOKEN }
              ports:
                - { name: grpc, containerPort: 50051 }
              startupProbe: { grpc: { port: 50051 }, periodSeconds: 2, failureThreshold: 30 }
              livenessProbe: { grpc: { port: 50051 }, timeoutSeconds: 5, failureThreshold: 6 }
              readinessProbe: { grpc: { port: 50051 }, timeoutSeconds: 3, periodSeconds: 5 }
              resources:
                requests: { cpu: 500m, memory: 256Mi }
                limits: { cpu: '2', memory: 1Gi }
              securityContext:
                allowPrivilegeEscalation: false
                readOnlyRootFilesystem: true
                capabilities: { drop: [ALL] }
              volumeMounts:
                - { name: tmp, mountPath: /tmp }
  - apiVersion: v1
    kind: Service
    metadata: { name: adapter-postgres }
    spec: &service # Headless: the name gives every replica's address, and a gateway uses them in turn.
      clusterIP: None
      ports:
        - { name: grpc, port: 50051 }
      selector: { app: adapter-postgres }
  - apiVersion: autoscaling/v2
    kind: HorizontalPodAutoscaler
    metadata: { name: adapter-postgres }
    spec: &scaling
      minReplicas: 2
      maxReplicas: 6
      metrics:
        - type: Resource
          resource: { name: cpu, target: { type: Utilization, averageUtilization: 70 } }
      scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: adapter-postgres }

  - apiVersion: apps/v1
    kind: Deployment
    metadata: { name: adapter-mysql }
    spec:
      selector:
        matchLabels: { app: adapter-mysql }
      template:
        metadata:
          labels: { app: adapter-mysql, role: adapter }
        spec:
          <<: *pod
          containers:
            - <<: *container
              args: [adapter, mysql]
  - apiVersion: v1
    kind: Service
    metadata: { name: adapter-mysql }
    spec:
      <<: *service
      selector: { app: adapter-mysql }
  - apiVersion: autoscaling/v2
    kind: HorizontalPodAutoscaler
    metadata: { name: adapter-mysql }
    spec:
      <<: *scaling
      scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: adapter-mysql }

  - apiVersion: apps/v1
    kind: Deployment
    metadata: { name: adapter-trino }
    spec:
      selector:
        matchLabels: { app: adapter-trino }
      template:
        metadata:
          labels: { app: adapter-trino, role: adapter }
        spec:
          <<: *pod
          containers:
            - <<: *container
              args: [adapter, trino]
  - apiVersion: v1
    kind: Service
    metadata: { name: adapter-trino }
    spec:
      <<: *service
      selector: { app: adapter-trino }
  - apiVersion: autoscaling/v2
    kind: HorizontalPodAutoscaler
    metadata: { name: adapter-trino }
    spec:
      <<: *scaling
      scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: adapter-trino }

  - apiVersion: apps/v1
    kind: Deployment
    metadata: { name: adapter-mongodb }
    spec:
      selector:
        matchLabels: { app: adapter-mongodb }
      template:
        metadata:
          labels: { app: adapter-mongodb, role: adapter }
        spec:
          <<: *pod
          containers:
            - <<: *container
              args: [adapter, mongodb]
  - apiVersion: v1
    kind: Service
    metadata: { name: adapter-mongodb }
    spec:
      <<: *service
      selector: { app: adapter-mongodb }
  - apiVersion: autoscaling/v2
    kind: HorizontalPodAutoscaler
    metadata: { name: adapter-mongodb }
    spec:
      <<: *scaling
      scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: adapter-mongodb }

  - apiVersion: apps/v1
    kind: Deployment
    metadata: { name: adapter-neo4j }
    spec:
      selector:
        matchLabels: { app: adapter-neo4j }
      template:
        metadata:
          labels: { app: adapter-neo4j, role: adapter }
        spec:
          <<: *pod
          containers:
            - <<: *container
              args: [adapter, neo4j]
  - apiVersion: v1
    kind: Service
    metadata: { name: adapter-neo4j }
    spec:
      <<: *service
      selector: { app: adapter-neo4j }
  - apiVersion: autoscaling/v2
    kind: HorizontalPodAutoscaler
    metadata: { name: adapter-neo4j }
    spec:
      <<: *scaling
      scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: adapter-neo4j }

  - apiVersion: policy/v1
    kind: PodDisruptionBudget
    metadata: { name: adapters }
    spec:
      maxUnavailable: 1
      selector:
        matchLabels: { role: adapter }
  - apiVersion: networking.k8s.io/v1
    kind: NetworkPolicy
    metadata: { name: adapters }
    spec:
      podSelector:
        matchLabels: { role: adapter }
      ingress:
        - from:
            - podSelector:
                matchLabels: { app: gateway }
