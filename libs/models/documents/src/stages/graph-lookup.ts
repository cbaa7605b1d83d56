import { type Document, documentOf, type Value } from '@trivium/values';
import { compileExpression } from '../expressions/compile';
import { Scope } from '../expressions/scope';
import type { Hold, Run } from '../run';
import { asDocument, asInteger, asOptions, asText, optional } from '../values/expect';
import { valueKey } from '../values/key';
import { elementsAtPath, fieldPath, type Path, withField } from '../values/paths';
import { batchesByKeys, DocumentIndex, matchingKeys, readForeign } from './foreign';
import type { CompileStage } from './stage';

/** The search from one local document. */
interface Search {
  readonly local: Document;
  readonly found: Map<string, Document>;
  frontier: readonly Value[];
}

/** Searches breadth first for a whole chunk of documents at once, with one request for each depth. */
export const $graphLookup: CompileStage = (operand, site) => {
  const needed = ['from', 'startWith', 'connectFromField', 'connectToField', 'as'];
  const options = asOptions(operand, needed, ['maxDepth', 'depthField', 'restrictSearchWithMatch']);
  const pathOf = (name: string): Path => fieldPath(asText(options.get(name)));
  const [source, target, as] = [pathOf('connectFromField'), pathOf('connectToField'), pathOf('as')];
  const depthPath = options.has('depthField') ? pathOf('depthField') : undefined;
  const maxDepth = optional(options.get('maxDepth'), (depth) => asInteger(depth, 0)) ?? Infinity;
  const start = compileExpression(options.get('startWith'), site);
  const restriction = documentOf({ $match: asDocument(options.get('restrictSearchWithMatch') ?? new Map()) });

  async function advance(searches: readonly Search[], depth: number, run: Run, hold: Hold): Promise<void> {
    using levelHold = run.hold('$graphLookup');
    const match = matchingKeys(
      target,
      searches.flatMap(({ frontier }) => frontier),
      site.collation,
    );
    const foreign = readForeign(options.get('from') ?? null, [restriction, match], site, run);
    const index = await DocumentIndex.build(foreign, target, site.collation, run, levelHold);
    for (const search of searches) {
      search.frontier = index.find(search.frontier).flatMap((document) => {
        // The rows of a table may have no _id.
        const identity = valueKey(document.get('_id') ?? document);
        // Null finds only a field that holds it.
        if (search.found.has(identity) || elementsAtPath(document, target).length === 0) return [];
        hold.add(document);
        search.found.set(identity, depthPath ? withField(document, depthPath, BigInt(depth)) : document);
        return elementsAtPath(document, source);
      });
      if (run.isDue) await run.pause();
    }
  }

  return async function* (input, run) {
    for await (const chunk of input) {
      using hold = run.hold('$graphLookup');
      const searches = chunk.map((local): Search => {
        const first = start(Scope.of(local));
        // Unlike in a `$lookup`, a missing value does not find null.
        const frontier = first === undefined ? [] : [first].flat();
        return { local, found: new Map(), frontier };
      });
      for (let [depth, open] = [0, searches]; depth <= maxDepth && open.length > 0; depth++) {
        for (const batch of batchesByKeys(open, ({ frontier }) => frontier)) await advance(batch, depth, run, hold);
        open = open.filter(({ frontier }) => frontier.length > 0);
      }
      yield searches.map(({ local, found }) => withField(local, as, [...found.values()]));
    }
  };
};
