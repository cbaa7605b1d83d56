export * from './generated/org/apache/calcite/avatica/proto/common';
export * from './generated/org/apache/calcite/avatica/proto/requests';
export * from './generated/org/apache/calcite/avatica/proto/responses';
