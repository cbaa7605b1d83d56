apiVersion: apps/v1
kind: Deployment
metadata:
  name: gateway
spec:
  # The autoscaler sets the number of replicas.
  selector:
    matchLabels: { app: gateway }
  template:
    metadata:
      labels: { app: gateway }
      annotations:
        prometheus.io/scrape: 'true'
        prometheus.io/port: '20591'
    spec:
      # A Service named trivium would otherwise set TRIVIUM_PORT.
      enableServiceLinks: false
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        fsGroup: 1000
        seccompProfile: { type: RuntimeDefault }
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: { app: gateway }
      containers:
        - name: gateway
          image: trivium
          args: [gateway, --pg-port, '20592']
          envFrom:
            - configMapRef: { name: trivium }
            - secretRef: { name: trivium }
          ports:
            - { name: prism, containerPort: 20590 }
            - { name: http, containerPort: 20591 }
            - { name: postgres, containerPort: 20592 }
          startupProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: { path: /readyz, port: http }
            periodSeconds: 5
            timeoutSeconds: 3
          lifecycle:
            # Lets the Service stop sending connections before the gateway starts to drain.
            preStop:
              exec: { command: [sleep, '5'] }
          resources:
            requests: { cpu: '1', memory: 2Gi }
            limits: { cpu: '4', memory: 4Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: scratch, mountPath: /var/lib/trivium }
            - { name: tmp, mountPath: /tmp }
      volumes:
        - { name: scratch, emptyDir: { sizeLimit: 20Gi } }
        - { name: tmp, emptyDir: {} }
---
apiVersion: v1
kind: Service
metadata:
  name: gateway
spec:
  selector: { app: gateway }
  # An Avatica or console connection spans many requests, and lives in one gateway. A PostgreSQL client's cancel
  # request must reach its gateway too.
  sessionAffinity: ClientIP
  ports:
    - { name: prism, port: 20590, targetPort: prism }
    - { name: http, port: 20591, targetPort: http }
    - { name: postgres, port: 20592, targetPort: postgres }
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: gateway
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: gateway }
  minReplicas: 2
  maxReplicas: 8
  metrics:
    - type: Resource
      resource: { name: cpu, target: { type: Utilization, averageUtilization: 70 } }
  behavior:
    # Each gateway that leaves takes its clients' connections with it.
    scaleDown: { stabilizationWindowSeconds: 900 }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: gateway
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app: gateway }
