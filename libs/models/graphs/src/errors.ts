import { type ErrorCode, type ErrorContext, TriviumError } from '@trivium/errors';

/** The details that openCypher names, each with the code that clients see. */
const codes = {
  UnexpectedSyntax: 'SYNTAX_ERROR',
  InvalidNumberLiteral: 'SYNTAX_ERROR',
  InvalidUnicodeLiteral: 'SYNTAX_ERROR',
  InvalidUnicodeCharacter: 'SYNTAX_ERROR',
  InvalidRelationshipPattern: 'SYNTAX_ERROR',
  IntegerOverflow: 'SYNTAX_ERROR',
  FloatingPointOverflow: 'SYNTAX_ERROR',
  InvalidClauseComposition: 'SYNTAX_ERROR',
  UndefinedVariable: 'UNKNOWN_COLUMN',
  UnknownFunction: 'UNKNOWN_FUNCTION',
  ProcedureNotFound: 'UNKNOWN_FUNCTION',
  VariableAlreadyBound: 'INVALID_STATEMENT',
  RelationshipUniquenessViolation: 'INVALID_STATEMENT',
  NoSingleRelationshipType: 'INVALID_STATEMENT',
  RequiresDirectedRelationship: 'INVALID_STATEMENT',
  CreatingVarLength: 'INVALID_STATEMENT',
  InvalidParameterUse: 'INVALID_STATEMENT',
  InvalidNumberOfArguments: 'INVALID_STATEMENT',
  InvalidDelete: 'INVALID_STATEMENT',
  NonConstantExpression: 'INVALID_STATEMENT',
  NoVariablesInScope: 'INVALID_STATEMENT',
  NoExpressionAlias: 'INVALID_STATEMENT',
  ColumnNameConflict: 'INVALID_STATEMENT',
  DifferentColumnsInUnion: 'INVALID_STATEMENT',
  InvalidAggregation: 'GROUPING_ERROR',
  NestedAggregation: 'GROUPING_ERROR',
  AmbiguousAggregationExpression: 'GROUPING_ERROR',
  VariableTypeConflict: 'TYPE_MISMATCH',
  InvalidArgumentType: 'TYPE_MISMATCH',
  InvalidPropertyType: 'TYPE_MISMATCH',
  MapElementAccessByNonString: 'TYPE_MISMATCH',
  InvalidArgumentValue: 'INVALID_ARGUMENT',
  NegativeIntegerArgument: 'INVALID_ARGUMENT',
  NumberOutOfRange: 'INVALID_ARGUMENT',
  MergeReadOwnWrites: 'INVALID_ARGUMENT',
  DivisionByZero: 'DIVISION_BY_ZERO',
  ArithmeticOverflow: 'NUMERIC_OVERFLOW',
  DeletedEntityAccess: 'UNKNOWN_OBJECT',
  DeleteConnectedNode: 'CONSTRAINT_VIOLATION',
  UniquenessViolation: 'DUPLICATE_KEY',
} as const satisfies Record<string, ErrorCode>;

export type ErrorDetail = keyof typeof codes;

export type ErrorKind =
  | 'SyntaxError'
  | 'SemanticError'
  | 'TypeError'
  | 'ArgumentError'
  | 'ArithmeticError'
  | 'ProcedureError'
  | 'EntityNotFound'
  | 'ConstraintVerificationFailed';

export const cypherError = (
  kind: ErrorKind,
  detail: ErrorDetail,
  message: string,
  context?: ErrorContext,
): TriviumError => new TriviumError(codes[detail], `${kind} (${detail}): ${message}`, context);

export const typeError = (message: string): TriviumError => cypherError('TypeError', 'InvalidArgumentType', message);

export const argumentError = (message: string): TriviumError =>
  cypherError('ArgumentError', 'InvalidArgumentValue', message);

export const outOfRange = (message: string): TriviumError => cypherError('ArgumentError', 'NumberOutOfRange', message);
