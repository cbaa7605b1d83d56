apiVersion: v1
kind: Namespace
metadata:
  name: trivium
  labels:
    pod-security.kubernetes.io/enforce: restricted
