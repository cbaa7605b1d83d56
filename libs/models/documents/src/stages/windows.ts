import { type Document, documentOf, isNumber, TimestampValue, type Value } from '@trivium/values';
import { addUnits, unitOf } from '../calendar/units';
import { millisOf, UTC } from '../calendar/zone';
import { malformed, within } from '../errors';
import { compileExpression } from '../expressions/compile';
import { sortFieldsOf } from '../sort-order';
import { compare } from '../values/compare';
import {
  asChoice,
  asDocument,
  asInteger,
  asList,
  asNumber,
  asOptions,
  asText,
  mismatch,
  onlyField,
  optional,
} from '../values/expect';
import { add, compareNumbers } from '../values/numbers';
import { fieldPath, nestedField, withField } from '../values/paths';
import { isDate, isNullish, type Maybe } from '../values/types';
import { compileWindowFunction } from '../windows/functions';
import { partitionsOf, sortedByValue } from './partitions';
import { blocking, type CompileStage, type Stage } from './stage';

const $setWindowFields: CompileStage = (operand, site) => {
  const options = asOptions(operand, ['output'], ['partitionBy', 'sortBy']);
  const key = compileExpression(options.get('partitionBy'), site);
  const sorting = sortedByValue('partitionBy', key, options.get('sortBy'), site.collation);
  const sortBy = optional(options.get('sortBy'), sortFieldsOf) ?? [];
  const outputs = Array.from(asDocument(options.get('output')), ([path, output]) => {
    const [name, argument] = onlyField(withField(asDocument(output), ['window'], undefined));
    const windowSite = { ...site, sortBy, window: asDocument(output).get('window') };
    return {
      name,
      path: fieldPath(path),
      start: within(name, () => compileWindowFunction(name, argument, windowSite)),
    };
  });
  function* annotate(partitions: readonly Document[][]): Generator<Document> {
    for (const documents of partitions) {
      const columns = outputs.map(({ name, path, start }) => ({
        name,
        path,
        at: within(name, () => start(documents)),
      }));
      for (const [position, document] of documents.entries()) {
        yield columns.reduce(
          (result, { name, path, at }) =>
            withField(
              result,
              path,
              within(name, () => at(position)),
            ),
          document,
        );
      }
    }
  }
  const annotating: Stage = async function* (input, run) {
    for await (const partitions of partitionsOf('$setWindowFields', input, site.collation, run))
      yield* run.emit(annotate(partitions));
  };
  return [...sorting, annotating];
};

const fieldsAsKey = (fields: Maybe): Value => asList(fields ?? []).map((field) => `$${asText(field)}`);

const $fill: CompileStage = (operand, site) => {
  const options = asOptions(operand, ['output'], ['partitionBy', 'partitionByFields', 'sortBy']);
  const [byMethod, byValue] = [new Map<string, Value>(), new Map<string, Value>()];
  for (const [path, output] of asDocument(options.get('output'))) {
    const [kind, argument] = onlyField(asOptions(output, [], ['value', 'method']));
    if (kind === 'value') byValue.set(path, documentOf({ $ifNull: [`$${path}`, argument] }));
    else
      byMethod.set(
        path,
        new Map([[asChoice(argument, ['linear', 'locf']) === 'locf' ? '$locf' : '$linearFill', `$${path}`]]),
      );
  }
  const partitionBy = options.get('partitionBy') ?? fieldsAsKey(options.get('partitionByFields'));
  const windows = documentOf({ partitionBy, sortBy: options.get('sortBy'), output: byMethod });
  return site.stepsOf([
    ...(byMethod.size > 0 ? [documentOf({ $setWindowFields: windows })] : []),
    documentOf({ $set: byValue }),
  ]);
};

/** Gives the value one step on from a number, or from a date if there is a unit. */
function stepper(range: Document): (value: Maybe) => Value {
  const [step, unit] = [asNumber(range.get('step')), optional(range.get('unit'), unitOf)];
  if (compareNumbers(step, 0) <= 0) throw malformed('The step must be positive.');
  return (value) => {
    if (!(unit ? isDate(value) : isNumber(value)))
      throw mismatch(unit ? 'a date to densify' : 'a number to densify', value);
    return unit
      ? TimestampValue.ofMillis(addUnits(millisOf(value), unit, asInteger(step), UTC))
      : add(asNumber(value), step);
  };
}

const MAX_GENERATED = 500_000;

const $densify: CompileStage = (operand, site) => {
  const options = asOptions(operand, ['field', 'range'], ['partitionByFields']);
  const range = asOptions(options.get('range'), ['step', 'bounds'], ['unit']);
  const [path, next, bounds] = [fieldPath(asText(options.get('field'))), stepper(range), range.get('bounds')];
  const fixed = typeof bounds === 'string' ? asChoice(bounds, ['full', 'partition']) : asList(bounds);
  const keyPaths = asList(options.get('partitionByFields') ?? []).map((field) => fieldPath(asText(field)));
  const key = compileExpression(fieldsAsKey(options.get('partitionByFields')), site);
  const sorting = sortedByValue('partitionByFields', key, new Map([[path.join('.'), 1]]), site.collation);
  const order = (left: Maybe, right: Maybe): number => compare(left, right, site.collation);
  const valuesOf = (documents: readonly Document[]): Value[] =>
    documents.flatMap((document) => nestedField(document, path) ?? []);

  function* fill(partitions: readonly Document[][]): Generator<Document> {
    const all = valuesOf(partitions.flat()).sort(order);
    let generated = 0;
    for (const documents of partitions) {
      const own = fixed === 'full' ? all : valuesOf(documents);
      const [lower, upper] = typeof fixed === 'string' ? [own[0], own.at(-1)] : fixed;
      const template = keyPaths.reduce<Document>(
        (each, keyPath) => withField(each, keyPath, nestedField(documents[0] ?? each, keyPath)),
        new Map(),
      );
      let value = keyPaths.length > 0 && valuesOf(documents).length === 0 ? undefined : lower;
      // Written bounds leave the upper one out.
      const isInRange = (): boolean => value !== undefined && order(value, upper) < (typeof fixed === 'string' ? 1 : 0);
      function* upTo(limit: Maybe): Generator<Document> {
        for (; isInRange() && (limit === undefined || order(value, limit) <= 0); value = next(value)) {
          if (++generated > MAX_GENERATED) throw malformed(`$densify: It may add at most ${MAX_GENERATED} documents.`);
          if (limit === undefined || order(value, limit) < 0) yield withField(template, path, value);
        }
      }
      for (const document of documents) {
        if (!isNullish(nestedField(document, path))) yield* upTo(nestedField(document, path));
        yield document;
      }
      yield* upTo(undefined);
    }
  }
  const filling = blocking('$densify', async function* (documents, run) {
    const partitions: Document[][] = [];
    for await (const some of partitionsOf('$densify', [documents], site.collation, run))
      for (const partition of some) partitions.push(partition);
    yield* run.emit(fill(partitions.length === 0 && keyPaths.length === 0 ? [[]] : partitions));
  });
  return [...sorting, filling];
};

export const windowStages = { $setWindowFields, $fill, $densify };
