import { compareText, isDocument, isList, type Value } from '@trivium/values';
import { invalid, malformed } from '../errors';
import { briefly } from '../values/format';
import { isPosition, type Path } from '../values/paths';
import type { Maybe } from '../values/types';

/** What an update knows of the document that it is changing. */
export interface Target {
  readonly original: Value;
  readonly isInsert: boolean;
  /** Where the filter matched in an array. */
  readonly position: number | undefined;
  /** Whether `$[name]` selects an element. */
  selects(name: string, element: Value): boolean;
}

export type Leaf = (current: Maybe, target: Target) => Maybe;

const MAX_PADDING = 1_500_000;

export const arrayFilterName = (part: string): string | undefined => /^\$\[(.*)\]$/s.exec(part)?.[1];

const conflict = (path: Path): Error => malformed(`The update has a conflict at "${path.join('.')}".`);

/** New fields are added in the order of their names, as MongoDB does it. */
const byName = (left: string, right: string): number =>
  (isPosition(left) && isPosition(right) ? left.length - right.length : 0) || compareText(left, right);

/** The paths that an update changes, with what it does at the end of each. */
export class UpdateTree {
  private readonly children = new Map<string, UpdateTree | Leaf>();

  add(path: Path, leaf: Leaf, depth = 0): void {
    const name = path[depth] ?? '';
    const isLast = depth === path.length - 1;
    const child = this.children.get(name) ?? (isLast ? leaf : new UpdateTree());
    if (isLast ? this.children.has(name) : !(child instanceof UpdateTree)) throw conflict(path.slice(0, depth + 1));
    this.children.set(name, child);
    if (child instanceof UpdateTree) child.add(path, leaf, depth + 1);
  }

  /** Several nodes meet at one value when `$` or array filters lead to the same element. Nothing is changed in place. */
  static apply(nodes: readonly (UpdateTree | Leaf)[], current: Maybe, target: Target, path: Path): Maybe {
    const trees = nodes.filter((node) => node instanceof UpdateTree);
    const leaf = nodes.find((node) => typeof node === 'function');
    if (leaf && nodes.length > 1) throw conflict(path);
    if (leaf) return leaf(current, target);

    const children = new Map<string, (UpdateTree | Leaf)[]>();
    for (const [part, child] of trees.flatMap((tree) => [...tree.children])) {
      for (const name of namesFor(part, current, target, path))
        children.set(name, [...(children.get(name) ?? []), child]);
    }
    const changes = [...children]
      .sort(([left], [right]) => byName(left, right))
      .flatMap(([name, inner]): [string, Maybe][] => {
        const before = isDocument(current)
          ? current.get(name)
          : isList(current) && isPosition(name)
            ? current[Number(name)]
            : undefined;
        const after = UpdateTree.apply(inner, before, target, [...path, name]);
        return Object.is(after, before) ? [] : [[name, after]];
      });
    return changes.length === 0 ? current : withChanges(current, changes, path);
  }
}

function namesFor(part: string, current: Maybe, target: Target, path: Path): string[] {
  if (part === '$') {
    if (target.position !== undefined) return [String(target.position)];
    throw invalid('The positional operator $ did not find the match needed from the query.');
  }
  const filter = arrayFilterName(part);
  if (filter === undefined) return [part];
  if (!isList(current)) throw invalid(`The path "${path.join('.')}" must hold an array for ${part} to update it.`);
  return current.flatMap((element, index) => (filter === '' || target.selects(filter, element) ? [String(index)] : []));
}

function withChanges(current: Maybe, changes: readonly [string, Maybe][], path: Path): Value {
  if (current === undefined || isDocument(current)) {
    const document = new Map(current);
    for (const [name, value] of changes) {
      if (value === undefined) document.delete(name);
      else document.set(name, value);
    }
    return document;
  }
  const items = isList(current) ? [...current] : undefined;
  for (const [name, value] of changes) {
    if (!items || !isPosition(name) || Number(name) > items.length + MAX_PADDING) {
      throw invalid(`Cannot create the field "${name}" in "${path.join('.')}", which holds ${briefly(current)}.`);
    }
    while (items.length < Number(name)) items.push(null);
    items[Number(name)] = value ?? null;
  }
  return items ?? current;
}
