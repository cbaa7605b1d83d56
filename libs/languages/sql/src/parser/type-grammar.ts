import { didYouMean, notSupported, type Span, TriviumError } from '@trivium/errors';
import { type DataType, type NamedType, types, withPrecision } from '@trivium/values';
import { dotted, storedName, withoutCatalog } from '../syntax/expression';
import { Grammar, type Rule } from './grammar';
import * as tokens from './lexer';

interface TypeSyntax {
  /** The least and the greatest value of each size that it takes. */
  readonly sizes: readonly (readonly [number, number])[];
  readonly build: (first?: number, second?: number) => DataType;
}

const LONGEST_STRING = 10_485_760;
const MOST_DIGITS = 64;

const plain = (type: DataType): TypeSyntax => ({ sizes: [], build: () => type });

const text = (declared: 'CHAR' | 'VARCHAR', defaultLength?: number): TypeSyntax => ({
  sizes: [[1, LONGEST_STRING]],
  build: (length = defaultLength) => ({ kind: 'text', declared, nullable: true, ...(length && { length }) }),
});

const binary = (declared: 'BINARY' | 'VARBINARY', defaultLength?: number): TypeSyntax => ({
  sizes: [[1, LONGEST_STRING]],
  build: (length = defaultLength) => ({ kind: 'binary', declared, nullable: true, ...(length && { length }) }),
});

const clock = (type: DataType): TypeSyntax => ({
  sizes: [[0, 6]],
  build: (precision) => withPrecision(type, precision),
});

const media = (declared: 'FILE' | 'IMAGE' | 'AUDIO' | 'VIDEO'): TypeSyntax =>
  plain({ kind: 'binary', declared, nullable: true });

const spellings: readonly (readonly [string, TypeSyntax])[] = [
  ['BOOLEAN|BOOL|BIT', plain(types.boolean)],
  ['TINYINT', plain(types.tinyint)],
  ['SMALLINT|INT2', plain(types.smallint)],
  ['INTEGER|INT|INT4', plain(types.integer)],
  ['BIGINT|INT8|OID', plain(types.bigint)],
  ['REAL|FLOAT4', plain(types.real)],
  ['DOUBLE|DOUBLE PRECISION|FLOAT8', plain(types.double)],
  ['FLOAT', { sizes: [[1, 53]], build: () => types.double }],
  [
    'DECIMAL|DEC|NUMERIC',
    {
      sizes: [
        [1, MOST_DIGITS],
        [0, MOST_DIGITS],
      ],
      build: types.decimal,
    },
  ],
  ['CHAR|CHARACTER', text('CHAR', 1)],
  ['VARCHAR|CHAR VARYING|CHARACTER VARYING|LONGVARCHAR', text('VARCHAR')],
  ['BPCHAR', { ...text('CHAR'), build: (length) => (length ? text('CHAR').build(length) : types.text) }],
  ['TEXT|NAME', plain({ kind: 'text', declared: 'TEXT', nullable: true })],
  ['JSON', plain(types.json)],
  ['JSONB', plain(types.jsonb)],
  ['UUID', plain(types.uuid)],
  ['BINARY', binary('BINARY', 1)],
  ['VARBINARY|BINARY VARYING|LONGVARBINARY|BYTEA|BLOB', binary('VARBINARY')],
  ['FILE', media('FILE')],
  ['IMAGE', media('IMAGE')],
  ['AUDIO', media('AUDIO')],
  ['VIDEO', media('VIDEO')],
  ['DATE', plain(types.date)],
  ['TIME', clock(types.time)],
  ['TIMESTAMP|DATETIME', clock(types.timestamp)],
  ['TIMESTAMPTZ', clock(types.timestamptz)],
  ['INTERVAL', plain(types.interval)],
  ['DOCUMENT', plain(types.document)],
  ['ANY', plain(types.any)],
];

const typeSyntax = new Map(
  spellings.flatMap(([names, syntax]) => names.split('|').map((name) => [name, syntax] as const)),
);

export const typeNames: readonly string[] = [...typeSyntax.keys()];

const missingTypes = new Set(
  'GEOMETRY TIMETZ MONEY XML INET CIDR POINT TSVECTOR TSQUERY VARBIT REGCLASS INT4RANGE INT8RANGE NUMRANGE TSRANGE TSTZRANGE DATERANGE'.split(
    ' ',
  ),
);

export function typeNamed(name: string, sizes: readonly number[], span: Span): DataType {
  const syntax = typeSyntax.get(name);
  if (missingTypes.has(name) || name.endsWith('SERIAL')) throw notSupported(`The type ${name}`, { span });
  if (!syntax)
    throw new TriviumError('UNKNOWN_OBJECT', `There is no type ${name}.`, { span, hint: didYouMean(name, typeNames) });
  const invalid = (why: string): TriviumError =>
    new TriviumError('INVALID_STATEMENT', `${name}(${sizes.join(', ')}) is not a type: ${why}.`, { span });
  sizes.forEach((size, index) => {
    const range = syntax.sizes[index];
    if (!range) throw invalid('it has too many sizes');
    if (size < range[0] || size > range[1]) throw invalid(`${size} is not between ${range[0]} and ${range[1]}`);
  });
  const [precision = 0, scale = 0] = sizes;
  if (scale > precision) throw invalid('its scale is greater than its precision');
  return syntax.build(...sizes);
}

const intervalFields = new Set([
  'YEAR',
  'QUARTER',
  'MONTH',
  'WEEK',
  'DAY',
  'HOUR',
  'MINUTE',
  'SECOND',
  'MILLISECOND',
  'MICROSECOND',
]);

export abstract class TypeGrammar extends Grammar {
  protected readonly type: Rule<DataType> = this.RULE('type', () => {
    let type = this.nested(() => (this.at('ROW (') ? this.SUBRULE(this.rowType) : this.SUBRULE(this.namedType)));
    this.refuse('MULTISET');
    for (let depth = 0; this.acceptOne(['ARRAY', '[ ]']); depth++) {
      if (depth === 6) this.fail('at most 6 dimensions');
      const [dimension, cardinality] = this.at('(') ? this.parenthesized(() => this.list(this.arrayBound)) : [];
      type = { ...types.array(type), ...(dimension && { dimension }), ...(cardinality && { cardinality }) };
    }
    return type;
  });

  /** -1 means no bound. */
  private readonly arrayBound = this.RULE('arrayBound', () => {
    const negative = this.accept('-');
    const bound = this.SUBRULE(this.integer);
    return negative ? undefined : bound;
  });

  private readonly rowType = this.RULE('rowType', () => {
    this.expect('ROW');
    return types.row(this.parenthesized(() => this.list(this.rowField)));
  });

  private readonly rowField = this.RULE('rowField', (): NamedType => {
    const name = this.SUBRULE(this.identifier);
    return { name: this.ACTION(() => storedName(name)), type: this.SUBRULE(this.type) };
  });

  private readonly namedType = this.RULE('namedType', (): DataType => {
    const start = this.offset;
    if (!this.RECORDING_PHASE && !this.peek(tokens.Name)) this.fail('a type');
    const first = this.SUBRULE(this.name);
    const second = this.acceptOne(['PRECISION', 'VARYING']);
    const sizes = this.at('(') ? this.parenthesized(() => this.list(this.integer)) : [];
    const suffix = this.acceptOne(['WITH TIME ZONE', 'WITHOUT TIME ZONE']) === 'WITH TIME ZONE' ? 'TZ' : '';
    return this.ACTION(() => {
      // `{fn CONVERT(x, SQL_INTEGER)}` prefixes the name.
      const name = dotted(withoutCatalog(first)).toUpperCase().replace(/^SQL_/, '') + suffix;
      if (name === 'INTERVAL') this.intervalQualifier();
      return typeNamed(second ? `${name} ${second}` : name, sizes, this.spanFrom(start));
    });
  });

  /** `DAY(3) TO SECOND`. Precisions are read and have no effect: every interval holds microseconds. */
  protected intervalQualifier(): { readonly from?: string; readonly to?: string } {
    const from = this.intervalField();
    return { from, to: from && this.accept('TO') ? (this.intervalField() ?? this.fail('a time unit')) : undefined };
  }

  private intervalField(): string | undefined {
    const field = this.LA(1).image.toUpperCase().replace(/S$/, '');
    if (!intervalFields.has(field)) return undefined;
    this.SUBRULE(this.identifier);
    if (this.at('(')) this.parenthesized(() => this.list(this.integer));
    return field;
  }
}
