import type { ElementKind } from '@trivium/algebra';
import {
  ANY_TYPE,
  constant,
  cypherError,
  type Expression,
  invoke,
  type Listing,
  mayBe,
  reference,
  type StaticType,
  type Step,
  typeOf,
  type Variable,
} from '@trivium/graphs';
import { syntaxError } from '../syntax/tokens';
import type * as Syntax from '../syntax/tree';
import { ExpressionChecker } from './expressions';
import { equal, propertyOf } from './patterns';
import type { Column, Scope } from './scope';

interface Procedure {
  readonly listing: Listing | ElementKind;
  /** Each is made of one item of the listing. */
  readonly columns: Readonly<Record<string, (item: Variable) => Expression>>;
  readonly type: StaticType;
  readonly condition?: (item: Variable) => Expression;
}

const names = (listing: Listing, column: string): Procedure => ({
  listing,
  columns: { [column]: reference },
  type: typeOf('string'),
});

const either = (condition: Expression, yes: string, no: string): Expression => ({
  kind: 'case',
  hasSubject: false,
  args: [condition, constant(yes), constant(no)],
});

const isOnNodes = (index: Variable): Expression => equal(propertyOf(index, 'of'), constant('node'));

const indexes = (type: (index: Variable) => Expression, condition?: Procedure['condition']): Procedure => ({
  listing: 'indexes',
  columns: {
    name: (index) => propertyOf(index, 'name'),
    type,
    entityType: (index) => either(isOnNodes(index), 'NODE', 'RELATIONSHIP'),
    labelsOrTypes: (index) => ({ kind: 'list', args: [propertyOf(index, 'label')] }),
    properties: (index) => propertyOf(index, 'keys'),
  },
  type: ANY_TYPE,
  condition,
});

/** @param columns those that name the labels or the type, each with its key in the listing */
function propertyTypes(listing: ElementKind, columns: Readonly<Record<string, string>>): Procedure {
  const keys = Object.entries({ ...columns, propertyName: 'name', propertyTypes: 'types', mandatory: 'mandatory' });
  const readers = keys.map(([column, key]) => [column, (row: Variable) => propertyOf(row, key)] as const);
  return { listing, columns: Object.fromEntries(readers), type: ANY_TYPE };
}

/** The allow-list, for every store. None of these reaches outside the namespace. */
const procedures = new Map<string, Procedure>([
  ['db.labels', names('labels', 'label')],
  ['db.relationshipTypes', names('types', 'relationshipType')],
  ['db.propertyKeys', names('keys', 'propertyKey')],
  [
    'db.schema.visualization',
    {
      listing: 'schema',
      columns: {
        nodes: (schema) => propertyOf(schema, 'nodes'),
        relationships: (schema) => propertyOf(schema, 'relationships'),
      },
      type: typeOf('list'),
    },
  ],
  ['db.schema.nodeTypeProperties', propertyTypes('node', { nodeType: 'type', nodeLabels: 'names' })],
  ['db.schema.relTypeProperties', propertyTypes('relationship', { relType: 'type' })],
  ['SHOW INDEXES', indexes(() => constant('RANGE'))],
  [
    'SHOW CONSTRAINTS',
    indexes(
      (index) => either(isOnNodes(index), 'UNIQUENESS', 'RELATIONSHIP_UNIQUENESS'),
      (index) => propertyOf(index, 'unique'),
    ),
  ],
]);

export const columnsOfProcedure = (name: string): string[] => Object.keys(procedures.get(name)?.columns ?? {});

const AWAIT_INDEXES = 'db.awaitIndexes';

export const givesNoRows = ({ name }: Syntax.ClauseOf<'procedure'>): boolean => name.text === AWAIT_INDEXES;

/** Outside Neo4j an index is whole once it has been created, so there is nothing to wait for. */
export function checkAwaiting({ name, args, head, span }: Syntax.ClauseOf<'procedure'>, scope: Scope): void {
  const [seconds, another] = args;
  if (another) throw syntaxError('InvalidNumberOfArguments', `${name.text} takes at most one argument.`, name.span);
  if (seconds && !mayBe(new ExpressionChecker(scope).check(seconds).type, ['integer']))
    throw syntaxError('InvalidArgumentType', `${name.text} takes a whole number of seconds.`, seconds.span);
  if (span.end > head.end) throw syntaxError('UnexpectedSyntax', `${name.text} yields nothing.`, span);
}

export function checkProcedure(
  clause: Syntax.ClauseOf<'procedure'>,
  scope: Scope,
): { steps: Step[]; columns: Column[] } {
  const { text, span } = clause.name;
  const procedure = procedures.get(text);
  if (!procedure) {
    const hint = `The procedures are ${[...procedures.keys(), AWAIT_INDEXES].filter((name) => name.startsWith('db.')).join(', ')}.`;
    throw cypherError('ProcedureError', 'ProcedureNotFound', `The procedure ${text} is unknown or not allowed.`, {
      span,
      hint,
    });
  }
  if (clause.args.length > 0) throw syntaxError('InvalidNumberOfArguments', `${text} takes no arguments.`, span);

  const { listing, type, condition } = procedure;
  const item = scope.analysis.newVariable();
  const yielded =
    clause.yield.items ??
    columnsOfProcedure(text).map((column) => ({ column: { text: column, span }, alias: undefined }));
  const items = yielded.map(({ column, alias = column }) => {
    const make = Object.hasOwn(procedure.columns, column.text) ? procedure.columns[column.text] : undefined;
    const hint = `Its columns are ${columnsOfProcedure(text).join(', ')}.`;
    if (!make) throw syntaxError('UndefinedVariable', `${text} yields no "${column.text}".`, column.span, hint);
    return { name: alias.text, type, variable: scope.declare(alias, type), expression: make(item) };
  });
  const typeOfIndex = procedure.columns.type?.(item);
  const conditions = [
    ...(condition ? [condition(item)] : []),
    ...(clause.types && typeOfIndex ? [invoke('IN', typeOfIndex, constant(clause.types))] : []),
    ...new ExpressionChecker(scope).conjuncts(clause.yield.where),
  ];
  return {
    steps: [
      { kind: 'listing', of: listing, variable: item },
      { kind: 'project', items },
      { kind: 'filter', conditions },
    ],
    columns: items,
  };
}
