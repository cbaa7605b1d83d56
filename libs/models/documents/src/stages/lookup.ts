import { bsonUuidOf, type Document, documentOf, isBsonUuid, isDocument, isList, type Value } from '@trivium/values';
import { compileLet, withConstants } from '../environment';
import { malformed } from '../errors';
import { compileExpression } from '../expressions/compile';
import { Scope } from '../expressions/scope';
import { sqlSpellings } from '../pushdown/sql-spellings';
import { referencesIn, variableOf } from '../references';
import type { Documents, Run } from '../run';
import { asDocument, asDocuments, asOptions, asText, optional } from '../values/expect';
import { elementsAtPath, fieldPath, type Path, withField } from '../values/paths';
import type { Maybe } from '../values/types';
import { batchesByKeys, DocumentIndex, matchingKeys, readForeign } from './foreign';
import type { CompileStage, StageSite } from './stage';

/** Another namespace may be another store, which spells a UUID as its text, or the other way round. */
function acrossStores(key: Value): Value[] {
  return isBsonUuid(key) || (typeof key === 'string' && bsonUuidOf(key)) ? sqlSpellings(key) : [key];
}

/** Says which foreign documents can matter to a local one: those whose field equals one of its keys. */
interface Binding {
  readonly path: Path;
  keysOf(document: Document): Value[];
}

type Variables = ReturnType<typeof compileLet>;

function fieldBinding(options: Document): Binding | undefined {
  if (options.has('localField') !== options.has('foreignField')) {
    throw malformed('localField and foreignField go together.');
  }
  return optional(options.get('localField'), (localField) => {
    const local = fieldPath(asText(localField));
    return {
      path: fieldPath(asText(options.get('foreignField'))),
      keysOf(document) {
        const keys = elementsAtPath(document, local);
        return keys.length > 0 ? keys : [null];
      },
    };
  });
}

function equalitiesIn(expression: Maybe): (readonly Value[])[] {
  const [operands, conjuncts] = isDocument(expression) ? [expression.get('$eq'), expression.get('$and')] : [];
  if (isList(conjuncts)) return conjuncts.flatMap(equalitiesIn);
  return isList(operands) && operands.length === 2 ? [operands, operands.toReversed()] : [];
}

/** The fields that `{$match: {$expr: {$eq: ['$field', '$$variable']}}}` ties to one of the named variables. */
export function equatedFields(stage: Maybe, names: readonly string[]): { path: Path; variable: string }[] {
  const filter = isDocument(stage) ? stage.get('$match') : undefined;
  return equalitiesIn(isDocument(filter) ? filter.get('$expr') : undefined).flatMap(([field, variable]) => {
    // A dotted path may cross arrays, where a filter and an expression see different values.
    if (typeof field !== 'string' || !/^\$[^$.]+$/.test(field)) return [];
    if (typeof variable !== 'string' || !names.includes(variableOf(variable) ?? '')) return [];
    return [{ path: [field.slice(1)], variable }];
  });
}

/** The stage is still evaluated afterwards. */
function expressionBinding(
  stage: Maybe,
  names: readonly string[],
  variables: Variables,
  site: StageSite,
): Binding | undefined {
  const [equated] = equatedFields(stage, names);
  if (!equated) return undefined;
  const evaluate = compileExpression(equated.variable, site, names);
  const scopeOf = (document: Document): Scope =>
    variables(document).reduce((scope, [name, value]) => scope.bind(name, value), Scope.of(document));
  return { path: equated.path, keysOf: (document) => [evaluate(scopeOf(document)) ?? null] };
}

/**
 * A bind join. The foreign collection is read once for each batch of keys, or just once if nothing ties it to a key.
 * It is sent the stages that are the same for every local document; the others run here, on each one's matches.
 */
export const $lookup: CompileStage = (operand, site) => {
  const options = asOptions(operand, ['as'], ['from', 'localField', 'foreignField', 'let', 'pipeline']);
  const [from, as] = [options.get('from') ?? null, fieldPath(asText(options.get('as')))];
  const pipeline = asDocuments(options.get('pipeline') ?? []);
  const names = [...asDocument(options.get('let') ?? new Map()).keys()];
  const variables = compileLet(options.get('let'), site);
  const byField = fieldBinding(options);
  if (!byField && !options.has('pipeline'))
    throw malformed('Either localField and foreignField or a pipeline is required.');
  if (from === null && !pipeline[0]?.has('$documents')) throw malformed('The option "from" is required.');

  const isShared = (stage: Document): boolean =>
    (!byField || stage.has('$match') || stage.has('$documents')) &&
    !referencesIn(stage).some((reference) => names.includes(variableOf(reference) ?? ''));
  const firstOwn = pipeline.findIndex((stage) => !isShared(stage));
  const [shared, own] = firstOwn < 0 ? [pipeline, []] : [pipeline.slice(0, firstOwn), pipeline.slice(firstOwn)];
  const binding = byField ?? expressionBinding(own[0], names, variables, site);

  async function* join(locals: readonly Document[], matchesOf: (local: Document) => Document[], run: Run): Documents {
    if (own.length === 0) {
      yield* run.emit(locals.map((local) => withField(local, as, matchesOf(local))));
      return;
    }
    for (const local of locals) {
      using hold = run.hold('$lookup');
      const stage = site.compile(own, withConstants(site, variables(local)));
      yield [withField(local, as, await run.collect(stage([matchesOf(local)], run), hold))];
    }
  }

  return async function* (input, run) {
    using hold = run.hold('$lookup');
    let all: Document[] | undefined;
    for await (const chunk of input) {
      if (!binding) {
        const foreign = (all ??= await run.collect(readForeign(from, shared, site, run), hold));
        yield* join(chunk, () => foreign, run);
        continue;
      }
      const keysOf = (local: Document): Value[] =>
        isDocument(from) ? binding.keysOf(local).flatMap(acrossStores) : binding.keysOf(local);
      for (const batch of batchesByKeys(chunk, keysOf)) {
        using batchHold = run.hold('$lookup');
        const match = matchingKeys(binding.path, batch.flatMap(keysOf), site.collation);
        const foreign = readForeign(from, [...shared, match], site, run);
        const index = await DocumentIndex.build(foreign, binding.path, site.collation, run, batchHold);
        yield* join(batch, (local) => index.find(keysOf(local)), run);
      }
    }
  };
};

export const $unionWith: CompileStage = (operand, site) => {
  const options = isDocument(operand)
    ? asOptions(operand, [], ['db', 'coll', 'pipeline'])
    : documentOf({ coll: asText(operand) });
  const from = options.has('db')
    ? documentOf({ db: options.get('db'), coll: options.get('coll') })
    : options.get('coll');
  const pipeline = asDocuments(options.get('pipeline') ?? []);
  if (from === undefined && !pipeline[0]?.has('$documents')) throw malformed('The option "coll" is required.');
  return async function* (input, run) {
    yield* input;
    yield* readForeign(from ?? null, pipeline, site, run);
  };
};
