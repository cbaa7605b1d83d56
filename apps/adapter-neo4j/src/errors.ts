import { type ErrorCode, TriviumError } from '@trivium/errors';
import { Neo4jError } from 'neo4j-driver';

/** Tested in order against "status code: message". */
const rules: readonly (readonly [RegExp, ErrorCode])[] = [
  [/^N\/A: Connection acquisition timed out/, 'LIMIT_EXCEEDED'],
  [
    /^(ServiceUnavailable|SessionExpired)|^\S+\.(DatabaseUnavailable|DatabaseNotFound|NotALeader):/,
    'SOURCE_UNAVAILABLE',
  ],
  [/^\S+\.(Unauthorized|AuthenticationRateLimit|CredentialsExpired|TokenExpired):/, 'AUTHENTICATION_FAILED'],
  [/^\S+\.(Forbidden|AccessMode|ForbiddenOnReadOnlyDatabase):/, 'PERMISSION_DENIED'],
  [/^\S+\.ArithmeticError: .*by zero/, 'DIVISION_BY_ZERO'],
  [/^\S+\.ArithmeticError:/, 'NUMERIC_OVERFLOW'],
  [/^\S+\.SyntaxError: (Text cannot be parsed|Invalid (value for|date))|^\S+\.ArgumentError:/, 'INVALID_ARGUMENT'],
  [/is not a valid argument|Cannot handle negative start index/, 'INVALID_ARGUMENT'],
  [/^\S+\.SyntaxError: Type mismatch|^\S+\.TypeError:/, 'TYPE_MISMATCH'],
  [/^\S+\.SyntaxError: Unknown function|^\S+\.ProcedureNotFound:/, 'UNKNOWN_FUNCTION'],
  [/^\S+\.SyntaxError:/, 'SYNTAX_ERROR'],
  [/^\S+\.SemanticError:/, 'INVALID_STATEMENT'],
  [/^\S+\.ParameterMissing:/, 'MISSING_PARAMETER'],
  [/^\S+\.(EntityNotFound|\w+DropFailed|IndexNotFound|ConstraintNotFound):/, 'UNKNOWN_OBJECT'],
  [/^\S+\.ConstraintValidationFailed: .*already exists/, 'DUPLICATE_KEY'],
  [/^\S+\.ConstraintCreationFailed: [^]*Both (Node|Relationship)/, 'DUPLICATE_KEY'],
  [/^\S+\.Constraint(Validation|Verification|Creation)Failed:/, 'CONSTRAINT_VIOLATION'],
  [/^\S+AlreadyExists:/, 'ALREADY_EXISTS'],
  [/^\S+\.(Unsupported\w+|ForbiddenDueToTransactionType|TransactionStartFailed):/, 'NOT_SUPPORTED'],
  [/^\S+\.TransactionTimedOut\w*:/, 'TIMEOUT'],
  [/^\S+\.(Terminated|LockClientStopped):/, 'CANCELLED'],
  [/^\S+(OutOfMemory|MemoryLimit|StackOverFlow)\w*:/, 'LIMIT_EXCEEDED'],
  [/^Neo\.TransientError\.Transaction\./, 'TRANSACTION_CONFLICT'],
];

/** openCypher's name for each kind of error that Neo4j also has. */
const kinds: Readonly<Record<string, string>> = {
  SyntaxError: 'SyntaxError',
  SemanticError: 'SemanticError',
  TypeError: 'TypeError',
  ArgumentError: 'ArgumentError',
  ArithmeticError: 'ArithmeticError',
  EntityNotFound: 'EntityNotFound',
  ParameterMissing: 'ParameterMissing',
  ConstraintValidationFailed: 'ConstraintVerificationFailed',
};

export function translateError(error: unknown): unknown {
  if (!(error instanceof Neo4jError)) return error;
  const code = rules.find(([pattern]) => pattern.test(`${error.code}: ${error.message}`))?.[1] ?? 'SOURCE_ERROR';
  // Positions refer to the text that was sent, which is not always the user's.
  const message = error.message.replace(/ \(line \d+, column \d+[^]*|\n *\^$/, '').replaceAll('\n', ' ');
  const kind = kinds[error.code.split('.').at(-1) ?? ''];
  const reason =
    code === 'SOURCE_UNAVAILABLE' ? `Cannot reach Neo4j: ${message.replace(/^.*Caused by: /, '')}` : message;
  return new TriviumError(code, kind ? `${kind}: ${reason}` : reason, { details: { status: error.code } });
}

export function rethrow(error: unknown): never {
  throw translateError(error);
}
