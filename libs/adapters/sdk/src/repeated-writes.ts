import type { RelationalFragment } from '@trivium/algebra';
import type { FragmentRequest, FragmentRunner } from '@trivium/contracts';
import { TriviumError } from '@trivium/errors';
import { type Batch, type Batches, batchOf, collectRows, isList, notNull, type Row, types } from '@trivium/values';

const isRepeated = ({ fragment }: FragmentRequest): boolean =>
  fragment.kind === 'relational' && fragment.repeated === true;

/** A repeated write as one request for each set of parameters. They share one fragment, so it is compiled once. */
export function singleRequests(request: FragmentRequest): FragmentRequest[] {
  const { fragment, parameters: sets = [] } = request;
  if (fragment.kind !== 'relational' || !sets.every(isList)) {
    throw new TriviumError('PROTOCOL_ERROR', 'A repeated write takes a list of parameters for each run.');
  }
  const single: RelationalFragment = { ...fragment, repeated: undefined };
  return sets.map((parameters) => ({ fragment: single, parameters }));
}

/** Runs a repeated write one set at a time. */
export async function* inTurn(
  request: FragmentRequest,
  run: (single: FragmentRequest) => Batches,
): AsyncGenerator<Batch> {
  const counts: Row[] = [];
  for (const single of singleRequests(request)) counts.push(...(await collectRows(run(single))));
  yield batchOf([notNull(types.bigint)], counts);
}

/** For a back end that knows nothing of repeated writes: they still cost the gateway one round trip. */
export const repeating = (runner: FragmentRunner): FragmentRunner => ({
  execute: (request, options) =>
    isRepeated(request)
      ? inTurn(request, (single) => runner.execute(single, options))
      : runner.execute(request, options),
});
