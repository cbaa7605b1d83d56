import { call, type Expr } from '@trivium/algebra';
import type { Span } from '@trivium/errors';
import type { Binding } from './binding';
import { apply } from './typing';

/** The symbols that are another spelling of an operator. */
const synonyms = new Map([
  ['~~', 'like'],
  ['~~*', 'ilike'],
  ['^', 'power'],
  ['^@', 'starts_with'],
  ['@', 'abs'],
]);

/** Applies an operator as it is spelled in the text. */
export function applySymbol(binding: Binding, symbol: string, args: readonly Expr[], span: Span): Expr {
  if (symbol.startsWith('!~')) return call('not', [applySymbol(binding, symbol.slice(1), args, span)]);
  if (symbol === '~' && args.length === 1) return apply(binding, 'bit_not', args, span);
  return apply(binding, synonyms.get(symbol) ?? symbol.toLowerCase().replaceAll(' ', '_'), args, span);
}
