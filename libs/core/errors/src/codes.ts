export interface ErrorTraits {
  readonly sqlState: string;
  readonly fault: 'user' | 'source' | 'limit' | 'internal';
}

// Clients branch on codes: reword a message freely, never rename a code.
export const errorCodes = {
  // The statement
  SYNTAX_ERROR: { sqlState: '42601', fault: 'user' },
  INVALID_STATEMENT: { sqlState: '42000', fault: 'user' },
  NOT_SUPPORTED: { sqlState: '0A000', fault: 'user' },
  TYPE_MISMATCH: { sqlState: '42804', fault: 'user' },
  GROUPING_ERROR: { sqlState: '42803', fault: 'user' },
  MISSING_PARAMETER: { sqlState: '07001', fault: 'user' },

  // Names
  UNKNOWN_LANGUAGE: { sqlState: '42704', fault: 'user' },
  UNKNOWN_SOURCE: { sqlState: '42704', fault: 'user' },
  UNKNOWN_NAMESPACE: { sqlState: '3F000', fault: 'user' },
  UNKNOWN_ENTITY: { sqlState: '42P01', fault: 'user' },
  UNKNOWN_COLUMN: { sqlState: '42703', fault: 'user' },
  UNKNOWN_FUNCTION: { sqlState: '42883', fault: 'user' },
  UNKNOWN_OBJECT: { sqlState: '42704', fault: 'user' },
  AMBIGUOUS_NAME: { sqlState: '42702', fault: 'user' },
  ALREADY_EXISTS: { sqlState: '42710', fault: 'user' },
  OBJECT_IN_USE: { sqlState: '2BP01', fault: 'user' },

  // Data
  DIVISION_BY_ZERO: { sqlState: '22012', fault: 'user' },
  NUMERIC_OVERFLOW: { sqlState: '22003', fault: 'user' },
  VALUE_TOO_LONG: { sqlState: '22001', fault: 'user' },
  INVALID_VALUE: { sqlState: '22018', fault: 'user' },
  INVALID_ARGUMENT: { sqlState: '22023', fault: 'user' },
  CARDINALITY_VIOLATION: { sqlState: '21000', fault: 'user' },
  CONSTRAINT_VIOLATION: { sqlState: '23000', fault: 'user' },
  DUPLICATE_KEY: { sqlState: '23505', fault: 'user' },
  SAMPLE_MISFIT: { sqlState: '22005', fault: 'source' },

  // Connections and access
  PROTOCOL_ERROR: { sqlState: '08P01', fault: 'user' },
  UNKNOWN_CONNECTION: { sqlState: '08003', fault: 'user' },
  UNKNOWN_STATEMENT: { sqlState: '26000', fault: 'user' },
  AUTHENTICATION_FAILED: { sqlState: '28P01', fault: 'user' },
  PERMISSION_DENIED: { sqlState: '42501', fault: 'user' },
  INVALID_CONFIGURATION: { sqlState: 'F0000', fault: 'user' },

  // Transactions
  TRANSACTION_FAILED: { sqlState: '25P02', fault: 'user' },
  TRANSACTION_CONFLICT: { sqlState: '40001', fault: 'source' },
  READ_ONLY_TRANSACTION: { sqlState: '25006', fault: 'user' },
  NO_TRANSACTION: { sqlState: '25P01', fault: 'user' },
  UNKNOWN_SAVEPOINT: { sqlState: '3B001', fault: 'user' },
  NOT_ATOMIC: { sqlState: '25000', fault: 'user' },
  OUTCOME_UNKNOWN: { sqlState: '08007', fault: 'source' },

  // Limits
  LIMIT_EXCEEDED: { sqlState: '54000', fault: 'limit' },
  TIMEOUT: { sqlState: '57014', fault: 'limit' },
  CANCELLED: { sqlState: '57014', fault: 'user' },

  // Sources
  ADAPTER_UNAVAILABLE: { sqlState: '08001', fault: 'source' },
  SOURCE_UNAVAILABLE: { sqlState: '08006', fault: 'source' },
  SCHEMA_CHANGED: { sqlState: '55000', fault: 'source' },
  SOURCE_ERROR: { sqlState: '58000', fault: 'source' },
  INTERNAL: { sqlState: 'XX000', fault: 'internal' },
} as const satisfies Record<string, ErrorTraits>;

export type ErrorCode = keyof typeof errorCodes;

export const isErrorCode = (code: string): code is ErrorCode => Object.hasOwn(errorCodes, code);
