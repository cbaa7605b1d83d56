import type { Creation, Match, Step, Update } from './query';
import { walkSteps } from './walk';

/** Parts of a graph: `:Label`, `-TYPE` and `.key`. The sign alone stands for every part of its sort. */
export type Footprint = ReadonlySet<string>;

export const labelPart = (label = ''): string => `:${label}`;
export const keyPart = (key = ''): string => `.${key}`;
const typePart = (type = ''): string => `-${type}`;

export const overlaps = (left: Footprint, right: Footprint): boolean =>
  [...left].some((one) => [...right].some((other) => one === other || one === other[0] || one[0] === other));

function matched({ nodes, relationships, bound }: Match): string[] {
  const scansAll = ({ variable, labels }: Match['nodes'][number]): boolean =>
    labels.length === 0 &&
    !bound.includes(variable) &&
    !relationships.some(({ left, right }) => left === variable || right === variable);
  return [
    ...nodes.flatMap((node) => (scansAll(node) ? [labelPart()] : node.labels.map(labelPart))),
    ...relationships.flatMap(({ types }) => (types.length === 0 ? [typePart()] : types.map(typePart))),
  ];
}

/** No label holds a NUL, so a node without labels overlaps only a scan of all nodes. */
const created = (creation: Creation): string[] =>
  creation.kind === 'node'
    ? [creation.computed ? '' : '\0', ...creation.labels].map(labelPart)
    : [typePart(creation.type)];

function updated(update: Update): string[] {
  if (update.kind === 'labels') return update.computed ? [labelPart()] : update.labels.map(labelPart);
  const key = update.kind === 'property' && update.key.kind === 'constant' ? update.key.value : undefined;
  return [keyPart(typeof key === 'string' ? key : undefined)];
}

export function readBy(steps: readonly Step[]): Footprint {
  const parts: string[] = [];
  walkSteps(steps, {
    step: (step) => step.kind === 'match' && parts.push(...matched(step)),
    expression(expression) {
      if (expression.kind === 'property') parts.push(keyPart(expression.key));
      if (expression.kind !== 'call') return;
      if (['labels', 'hasLabel', 'hasAllLabels', 'hasAnyLabel'].includes(expression.name)) parts.push(labelPart());
      if (['properties', 'keys', '[]'].includes(expression.name)) parts.push(keyPart());
    },
  });
  return new Set(parts);
}

/** What is created is kept apart from what is changed: two steps that only create never get in each other's way. */
function writtenBy(steps: readonly Step[]): { added: Footprint; changed: Footprint } {
  const [added, changed]: [string[], string[]] = [[], []];
  walkSteps(steps, {
    step(step) {
      if (step.kind === 'create' || step.kind === 'merge') added.push(...step.creations.flatMap(created));
      if (step.kind === 'merge') changed.push(...[...step.onCreate, ...step.onMatch].flatMap(updated));
      if (step.kind === 'update') changed.push(...step.updates.flatMap(updated));
      if (step.kind === 'delete') changed.push(labelPart(), typePart());
    },
  });
  return { added: new Set(added), changed: new Set(changed) };
}

/**
 * Whether running each step for all rows does what running all steps for each row would: no step sees or overwrites what
 * another writes. A step keeps the order of its own rows.
 */
export function stepsAreIndependent(steps: readonly Step[]): boolean {
  const footprints = steps.map((step) => ({ read: readBy([step]), ...writtenBy([step]) }));
  return footprints.every((writer) =>
    footprints.every(
      (other) =>
        other === writer ||
        !(
          overlaps(writer.added, other.read) ||
          overlaps(writer.changed, other.read) ||
          overlaps(writer.changed, other.changed)
        ),
    ),
  );
}
