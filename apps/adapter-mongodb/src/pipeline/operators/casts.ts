import { isChar, isWidening } from '@trivium/algebra';
import { TriviumError } from '@trivium/errors';
import { type DataType, formatType, isInteger, isNumeric } from '@trivium/values';
import { bind, type Code, isNull, when } from '../code';
import type { Faults } from '../faults';
import { checked, literalCode, PUSHDOWN_HINT, takesWholeNumbers, type Term } from '../term';
import { bare } from './logic';
import { fitDecimal, toInteger } from './numbers';
import { type Application, onValues, type Rendering } from './rendering';

function toText(value: Code, from: DataType, to: DataType): Code {
  const text = isChar(from) ? { $rtrim: { input: value, chars: ' ' } } : { $toString: value };
  if (to.kind !== 'text' || to.length === undefined) return text;
  return { $substrCP: [isChar(to) ? { $concat: [text, literalCode(' '.repeat(to.length))] } : text, 0, to.length] };
}

function converted(value: Code, from: DataType, to: DataType, faults: Faults): Code {
  if (isInteger(to)) return toInteger(value, to, faults);
  if (to.kind === 'decimal') return fitDecimal({ $toDecimal: value }, to, faults);
  if (to.kind === 'double') return { $toDouble: value };
  if (to.kind === 'text') return toText(value, from, to);
  return to.kind === 'date' ? { $dateTrunc: { date: value, unit: 'day' } } : value;
}

function toArray({ code }: Term, faults: Faults): Code {
  const refusal = (found: DataType): TriviumError =>
    new TriviumError('INVALID_VALUE', `Cannot cast ${formatType(found)} to an array.`, {
      hint: found.kind === 'text' ? `If the text is JSON, ${PUSHDOWN_HINT}` : undefined,
    });
  return bind(code, (value) =>
    when({ $or: [{ $isArray: [value] }, isNull(value)] }, value, faults.raise(refusal, value)),
  );
}

function render(application: Application): Term {
  const {
    args: [operand],
    type,
    faults,
  } = application;
  const from = operand.type;
  if (type.kind === 'any' && takesWholeNumbers(operand))
    return { code: checked(operand, faults), type, narrower: operand };
  if (type.kind === 'any') return { code: operand.code, type, path: operand.path, narrower: operand.narrower };
  if (type.kind === 'array') return { code: toArray(operand, faults), type, narrower: bare(operand) };
  // BSON has one type of text, and compares its integers by value.
  const keepsValue = isWidening(from, type) && (isNumeric(type) || type.kind === 'text');
  if (keepsValue && (type.kind === 'text' || isInteger(type))) return { ...operand, type };
  const code = onValues(application, (value) => converted(value, from, type, faults));
  return { code, type, narrower: keepsValue ? bare(operand) : undefined };
}

/** Left to the gateway: casts that read text or print a float, whose rules are not MongoDB's. */
export const castRendering: Rendering = {
  support: [
    { args: [['boolean', 'integer', 'bigint', 'double', 'decimal', 'text', 'binary']], result: ['any'] },
    { args: [['timestamp', 'document', 'array']], result: ['any'] },
    { args: [['array', 'any']], result: ['array'], resultElements: ['any'] },
    { args: [['integer', 'bigint', 'double', 'decimal']], result: ['integer', 'bigint', 'double'] },
    { args: [['integer', 'bigint', 'decimal']], result: ['decimal'] },
    { args: [['integer', 'bigint', 'text']], result: ['text'] },
    { args: [['timestamp']], result: ['date'] },
    { args: [['date']], result: ['timestamp'] },
  ],
  render,
};
