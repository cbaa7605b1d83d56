import { TriviumError } from '@trivium/errors';
import { isDocument } from '@trivium/values';
import { partsOfJson } from './json-parts';
import type { Implementations } from './operands';

export const accessImplementations: Implementations = {
  keep_fields({ values: [whole, ...names] }) {
    if (isDocument(whole)) return new Map([...whole].filter(([name]) => names.includes(name)));
    if (typeof whole !== 'string') return null;
    const kept = partsOfJson(whole).filter(({ name = '' }) => names.includes(name));
    return `{${kept.map(({ name, text }) => `${JSON.stringify(name)}: ${text}`).join(', ')}}`;
  },
  may_match: () => true,
  permitted(a) {
    if (a.value(0) === true) return true;
    throw new TriviumError('PERMISSION_DENIED', a.text(1));
  },
};
