import { asInteger, findKey, onlyField, withPlainGroups } from '@trivium/documents';
import type { Document } from '@trivium/values';
import { lowerGraphLookup } from './graph-lookup';
import { lowerBucket, lowerGroup } from './group';
import { lowerLookup, lowerUnwind, type PipelineSite } from './lookup';
import { lowerMatch } from './match';
import { lowerOrder, lowerSample } from './order';
import { reshapings } from './reshape';
import { Stream } from './stream';
import { sizeOf } from './term';
import { keepRanked, pickRows } from './ranked';
import { lowerUnionWith } from './union';
import { lowerWindowFields } from './window';

/** The stages that the gateway must run in a stage's place: none if it is lowered whole. Undefined if it is not at all. */
type Remainder = readonly Document[] | undefined;

const whole = (isLowered: boolean): Remainder => (isLowered ? [] : undefined);

/** Leaves the stream as it was unless the lowering succeeds. */
function attempt(site: PipelineSite, lower: (trial: PipelineSite) => Remainder): Remainder {
  const stream = site.stream.copy();
  const remainder = lower({ ...site, stream });
  if (remainder) Object.assign(site.stream, stream);
  return remainder;
}

/** A guard cannot wait until after these. */
const UNGUARDED = ['$skip', '$limit', '$sample', '$setWindowFields', '$unionWith'];

function lowerStage(stage: Document, site: PipelineSite): Remainder {
  const { stream } = site;
  const [name, operand] = onlyField(stage);
  // A plan may work a term out twice, or never.
  if (findKey(stage, (key) => key === '$rand' || key === '$sampleRate')) return undefined;
  if (stream.guards.length > 0 && UNGUARDED.includes(name)) return undefined;
  switch (name) {
    case '$match':
      return lowerMatch(operand, site) ? [] : [stage];
    case '$sort': {
      const order = lowerOrder(operand, site);
      // Ties of stored documents stay as they came, as they do where keys give the order.
      if (order) stream.order = site.sampledNames ? [...order, ...stream.order] : order;
      return whole(order !== undefined);
    }
    case '$skip':
    case '$limit':
      stream.page(name === '$skip' ? 'offset' : 'count', asInteger(operand));
      return [];
    case '$group':
      return (
        attempt(site, (trial) => lowerGroup(operand, trial)) ??
        attempt(site, (trial) => whole(pickRows(operand, trial))) ??
        (keepRanked(operand, site) ? [stage] : undefined)
      );
    case '$sample':
      // The pipeline of a `$lookup` may be planned several times.
      return whole(!site.isNested && lowerSample(operand, site));
    case '$bucket':
      return lowerBucket(operand, site);
    case '$lookup':
      return whole(lowerLookup(operand, site));
    case '$graphLookup':
      return whole(lowerGraphLookup(operand, site));
    case '$unionWith':
      return whole(lowerUnionWith(operand, site));
    case '$unwind':
      return whole(lowerUnwind(operand, site));
    case '$setWindowFields':
      return whole(lowerWindowFields(operand, site));
    default: {
      const root = reshapings[name]?.(operand, site);
      stream.root = root ?? stream.root;
      return whole(root !== undefined);
    }
  }
}

/** The start of a pipeline as a stream, and the stages that are left. */
export interface Prefix {
  readonly stream: Stream;
  readonly rest: readonly Document[];
  /** How many stages it takes in, wholly or in part. */
  readonly length: number;
}

/** Beyond these, planning would cost more than it could save. */
const MAX_STAGES = 60;
const MAX_TERMS = 5000;

const lowerAll = (stages: readonly Document[], site: PipelineSite): boolean =>
  stages.length <= MAX_STAGES &&
  withPlainGroups(stages).every(
    (stage) => lowerStage(stage, { ...site, isNested: true })?.length === 0 && sizeOf(site.stream.root) <= MAX_TERMS,
  );

/**
 * Every start of the pipeline that can be lowered, the longest first. The last is the bare scan. One goes past a `$match`
 * that SQL has no form for only to reach a group, after which the gateway has few rows to test.
 */
export function lowerPrefixes(
  start: Stream,
  pipeline: readonly Document[],
  setting: Pick<PipelineSite, 'environment' | 'tables' | 'sampledNames'>,
): Prefix[] {
  const stages = withPlainGroups(pipeline);
  let stream = start;
  const prefixes: Prefix[] = [{ stream, rest: stages, length: 0 }];
  for (const [index, stage] of stages.slice(0, MAX_STAGES).entries()) {
    const wasGuarded = stream.guards.length > 0;
    stream = stream.copy();
    const remainder = lowerStage(stage, { ...setting, stream, variables: new Map(), lowerAll });
    if (!remainder || sizeOf(stream.root) > MAX_TERMS) break;
    const prefix = { stream, rest: [...remainder, ...stages.slice(index + 1)], length: index + 1 };
    if (remainder.length > 0 && !stage.has('$match')) return [prefix, ...prefixes];
    if (!wasGuarded) prefixes.unshift({ ...prefix, stream: Object.assign(stream.copy(), { guards: [] }) });
  }
  return prefixes;
}
