import { type Document, isDocument, isList, isNumber, type Value } from '@trivium/values';
import type { Environment } from './environment';
import { malformed } from './errors';
import { compileExpression } from './expressions/compile';
import type { Evaluate } from './expressions/operator';
import { Scope } from './expressions/scope';
import { isOperatorDocument } from './values/expect';
import { fieldPath, type Path } from './values/paths';
import { isTruthy, type Maybe } from './values/types';

export type Reshape = (document: Document) => Document;

/** A flag includes or excludes its field. */
type Leaf = boolean | Evaluate;

class Tree {
  readonly fields = new Map<string, Tree | Leaf>();
  computes = false;

  static of(leaves: readonly (readonly [Path, Leaf])[]): Tree {
    const tree = new Tree();
    for (const [path, leaf] of leaves) {
      if (!tree.add(path, leaf)) throw malformed(`The path "${path.join('.')}" collides with another.`);
    }
    return tree;
  }

  private add([name = '', ...rest]: Path, leaf: Leaf): boolean {
    this.computes ||= typeof leaf === 'function';
    const isNew = !this.fields.has(name);
    if (isNew) this.fields.set(name, rest.length === 0 ? leaf : new Tree());
    const child = this.fields.get(name);
    return rest.length === 0 ? isNew : child instanceof Tree && child.add(rest, leaf);
  }

  include(document: Document): Document {
    const inner = (tree: Tree, value: Value): Maybe => {
      if (isDocument(value)) return tree.include(value);
      if (isList(value)) return value.map((item) => inner(tree, item)).filter((item) => item !== undefined);
      // Any other value gives up its place to the fields that are computed.
      return tree.computes ? new Map() : undefined;
    };
    const result = new Map<string, Value>();
    for (const [name, value] of document) {
      const node = this.fields.get(name);
      const kept = node instanceof Tree ? inner(node, value) : node === true ? value : undefined;
      if (kept !== undefined) result.set(name, kept);
    }
    return result;
  }

  exclude(value: Value): Value {
    if (isList(value)) return value.map((item) => this.exclude(item));
    return isDocument(value) ? this.excludeFields(value) : value;
  }

  excludeFields(document: Document): Document {
    const result = new Map(document);
    for (const [name, node] of this.fields) {
      const value = document.get(name);
      if (node instanceof Tree && value !== undefined) result.set(name, node.exclude(value));
      else result.delete(name);
    }
    return result;
  }

  compute(document: Document, scope: Scope): Document {
    const inner = (tree: Tree, value: Maybe): Value =>
      isList(value)
        ? value.map((item) => inner(tree, item))
        : tree.compute(isDocument(value) ? value : new Map(), scope);
    const result = new Map(document);
    for (const [name, node] of this.fields) {
      if (typeof node === 'boolean' || (node instanceof Tree && !node.computes)) continue;
      const value = node instanceof Tree ? inner(node, document.get(name)) : scope.embed(node(scope));
      if (value === undefined) result.delete(name);
      else result.set(name, value);
    }
    return result;
  }
}

/** `{a: {b: 1}}` and `{'a.b': 1}` are the same. */
export function flatten(specification: Document, prefix: Path = []): [Path, Value][] {
  return [...specification].flatMap(([name, value]): [Path, Value][] => {
    const path = [...prefix, ...fieldPath(name)];
    return isDocument(value) && value.size > 0 && !isOperatorDocument(value) ? flatten(value, path) : [[path, value]];
  });
}

export const isFlag = (value: Value): boolean => typeof value === 'boolean' || isNumber(value);

const isId = (path: Path): boolean => path.length === 1 && path[0] === '_id';

/** Whether a projection lists the fields to leave out. `_id` has a say only when it stands alone. */
export function isExclusion(fields: readonly (readonly [Path, Value])[]): boolean {
  const others = fields.filter(([path, value]) => !(isId(path) && isFlag(value)));
  const deciding = others.length > 0 ? others : fields;
  const excluded = deciding.filter(([, value]) => isFlag(value) && !isTruthy(value));
  if (excluded.length === 0 || excluded.length === deciding.length) return excluded.length > 0;
  throw malformed(`A projection cannot both include fields and exclude "${excluded[0]?.[0].join('.')}".`);
}

export function compileProjection(fields: readonly (readonly [Path, Value])[], environment: Environment): Reshape {
  if (fields.length === 0) throw malformed('At least one field is required.');
  const leaves = fields.map(([path, value]): [Path, Leaf] => {
    if (isDocument(value) && value.size === 0) throw malformed(`"${path.join('.')}" has an empty projection.`);
    return [path, isFlag(value) ? isTruthy(value) : compileExpression(value, environment)];
  });
  if (isExclusion(fields)) {
    const excluded = Tree.of(leaves.filter(([, leaf]) => leaf === false));
    return (document) => excluded.excludeFields(document);
  }
  const tree = Tree.of(leaves.some(([path]) => path[0] === '_id') ? leaves : [[['_id'], true], ...leaves]);
  return (document) =>
    tree.computes ? tree.compute(tree.include(document), Scope.of(document)) : tree.include(document);
}

export function compileAddedFields(specification: Document, environment: Environment): Reshape {
  const tree = Tree.of(flatten(specification).map(([path, value]) => [path, compileExpression(value, environment)]));
  return (document) => tree.compute(document, Scope.of(document));
}
