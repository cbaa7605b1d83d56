import {
  ANY_TYPE,
  constant,
  cypherError,
  type Expression,
  type Listing,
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
  readonly listing: Listing;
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

export function checkProcedure(
  clause: Syntax.ClauseOf<'procedure'>,
  scope: Scope,
): { steps: Step[]; columns: Column[] } {
  const { text, span } = clause.name;
  const procedure = procedures.get(text);
  if (!procedure) {
    const hint = `The procedures are ${[...procedures.keys()].filter((name) => name.startsWith('db.')).join(', ')}.`;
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
  const conditions = [
    ...(condition ? [condition(item)] : []),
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
