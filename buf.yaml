version: v2
modules:
  - path: proto
lint:
  # Prism, DAS and Avatica fix their own names, so the stricter naming rules cannot hold.
  use: [MINIMAL]
