import type { Capabilities, OperatorSupport } from '@trivium/algebra';
import type { TypeKind } from '@trivium/values';
import { EQUALITIES } from './repertoire';

const MAX_COLUMNS = 1664;
const MAX_FUNCTION_ARGUMENTS = 100;

/** They are syntax to PostgreSQL, and so take any number of operands. */
const NOT_FUNCTIONS = ['and', 'or', 'in', 'case', 'coalesce', 'greatest', 'least', 'array'];

/** They never look into a text, or take one only as the name of a unit. */
const BLIND_TO_TEXT = [...EQUALITIES, 'is_null', 'is_not_null', 'count', 'extract', 'date_trunc'];

/** The order of their bytes is the order of code points. */
const IN_CODE_POINT_ORDER = ['LATIN1', 'SQL_ASCII'];

const WITHOUT_TEXT: readonly TypeKind[] = [
  ...(['null', 'boolean', 'tinyint', 'smallint', 'integer', 'bigint', 'real', 'double', 'decimal'] as const),
  ...(['binary', 'date', 'time', 'timestamp', 'interval'] as const),
];

function mapSupport(
  can: Pick<Capabilities, 'operators'>,
  exempt: readonly string[],
  change: (support: OperatorSupport) => OperatorSupport,
): Capabilities['operators'] {
  const entries = Object.entries(can.operators);
  return Object.fromEntries(entries.map(([name, ways]) => [name, exempt.includes(name) ? ways : ways.map(change)]));
}

/**
 * Outside UTF-8 a character may be a byte, or sort elsewhere, and a constant may not exist at all: `'Łódź'` is an error in
 * LATIN1. So text is only tested for equality there, and `Repertoire` stands in for such constants.
 */
function outsideUnicode(can: Capabilities, encoding: string): Capabilities {
  const textless = (kinds: readonly TypeKind[] = WITHOUT_TEXT): TypeKind[] =>
    kinds.filter((kind) => WITHOUT_TEXT.includes(kind));
  return {
    ...can,
    nodes: can.nodes.filter((kind) => kind !== 'values' && kind !== 'input'),
    operators: mapSupport(can, BLIND_TO_TEXT, (support) => ({
      ...support,
      args: support.args?.length ? support.args.map((kinds) => textless(kinds)) : [textless()],
      result: textless(support.result),
    })),
    keyKinds: IN_CODE_POINT_ORDER.includes(encoding) ? can.keyKinds : textless(can.keyKinds),
    constantKinds: WITHOUT_TEXT,
  };
}

/** Leaves to the gateway what the generator can write but this server would refuse or misread. */
export function withinLimits(can: Capabilities, encoding: string): Capabilities {
  const limited = {
    ...can,
    maxColumns: MAX_COLUMNS,
    operators: mapSupport(can, NOT_FUNCTIONS, (support) => ({ ...support, maxArguments: MAX_FUNCTION_ARGUMENTS })),
  };
  return encoding === 'UTF8' ? limited : outsideUnicode(limited, encoding);
}
