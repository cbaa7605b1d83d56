import type { Expr } from '@trivium/algebra';
import { type DataType, isInteger } from '@trivium/values';
import { isConstant, isPure, fingerprint, or, predicate, sidesOfEquality } from '../analysis/expressions';
import type { CallRule } from '../rewrite/rule';

/** A few comparisons are as quick as a list. Operands are passed as arguments, of which the stack holds only so many. */
const [MIN_ITEMS, MAX_ITEMS] = [5, 30_000];

/** Those for which a source that runs `=` runs IN too. */
const isListable = (type: DataType): boolean =>
  isInteger(type) ||
  ['decimal', 'date', 'timestamp'].includes(type.kind) ||
  (type.kind === 'text' && type.declared !== 'CHAR');

interface List {
  readonly subject: Expr;
  readonly items: Expr[];
}

/**
 * An engine looks a value up in a list at once, where it tries the branches of an OR in turn.
 *
 *   a = 1 OR a = 2 OR b > 0 OR ... OR a = 9   =>   a IN (1, 2, ..., 9) OR b > 0
 */
export const equalitiesToIn: CallRule = {
  name: 'equalities-to-in',
  apply({ operator, args }) {
    if (operator !== 'or' || args.length < MIN_ITEMS) return undefined;
    const open = new Map<string, List>();
    const lists = args.map((branch): List | undefined => {
      const [subject, item] = sidesOfEquality(branch) ?? [];
      if (!subject || !item || !isPure(subject) || !isConstant(item)) return undefined;
      if (!isListable(subject.type) || item.type.kind !== subject.type.kind) return undefined;
      const known = open.get(fingerprint(subject));
      const list: List = known && known.items.length < MAX_ITEMS ? known : { subject, items: [] };
      list.items.push(item);
      open.set(fingerprint(subject), list);
      return list;
    });
    const written = new Set<List>();
    const branches = args.flatMap((branch, index) => {
      const list = lists[index];
      if (!list || list.items.length < MIN_ITEMS) return [branch];
      return written.size < written.add(list).size ? [predicate('in', [list.subject, ...list.items])] : [];
    });
    return written.size > 0 ? or(branches) : undefined;
  },
};
