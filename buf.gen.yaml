version: v2
clean: true
plugins:
  - local: [node, node_modules/ts-proto/protoc-gen-ts_proto]
    out: libs/wire/protocol/src/generated
    strategy: all
    opt:
      - env=node
      - esModuleInterop=true
      - exportCommonSymbols=false
      - forceLong=bigint
      - oneof=unions-value
      - outputJsonMethods=false
      - outputServices=grpc-js
      - useExactTypes=false
      # Map keys are users' field names: a plain object would reorder them and trip over __proto__.
      - useMapType=true
