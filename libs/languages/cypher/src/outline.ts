import type { ConditionPlace, CypherOutline, NodeTypeCall } from '@trivium/algebra';
import type { Span } from '@trivium/errors';
import { tokenMatcher } from 'chevrotain';
import { unquoteName } from './syntax/literals';
import { parse } from './syntax/parser';
import { AnyName, tokenize } from './syntax/tokens';
import type * as Syntax from './syntax/tree';

const at = (offset: number): Span => ({ start: offset, end: offset });

/** Whether a node could match with none of the labels that it names. */
const isOpen = (labels: Syntax.LabelExpression | undefined): boolean =>
  labels?.kind === 'and' || labels?.kind === 'or' ? labels.operands.some(isOpen) : labels?.kind !== 'label';

/** The column in which each procedure gives names. */
const NAME_COLUMNS: Readonly<Record<string, string>> = {
  'db.labels': 'label',
  'db.propertyKeys': 'propertyKey',
  'SHOW INDEXES': 'name',
  'SHOW CONSTRAINTS': 'name',
};

class Outliner {
  readonly namedNodes: ConditionPlace[] = [];
  readonly anonymousNodes: Span[] = [];
  readonly computedLabels: Span[] = [];
  readonly listedNames: ConditionPlace[] = [];
  readonly nodeTypeCalls: NodeTypeCall[] = [];
  mergesAnyNode = false;

  constructor(private readonly text: string) {}

  query({ branches }: Syntax.Query): void {
    for (const clauses of branches) {
      for (const [index, clause] of clauses.entries()) {
        if (clause.kind === 'procedure') this.procedure(clause, clauses.slice(index + 1));
        else this.clause(clause);
      }
    }
  }

  private clause(clause: Syntax.Clause): void {
    switch (clause.kind) {
      case 'match':
        for (const path of clause.paths) this.matched(path);
        return this.expressions([clause.where]);
      case 'create':
        return clause.paths.forEach((path) => this.path(path));
      case 'merge': {
        const { first, hops } = clause.path;
        const hasProperties = first.properties !== undefined && first.properties.args.length > 0;
        this.mergesAnyNode ||= hops.length === 0 && !first.labels && !hasProperties;
        this.path(clause.path);
        return this.updates([...clause.onCreate, ...clause.onMatch]);
      }
      case 'set':
      case 'remove':
        return this.updates(clause.items);
      case 'unwind':
        return this.expressions([clause.list]);
      case 'with':
      case 'return': {
        const { items, order = [], skip, limit, where } = clause.projection;
        return this.expressions([...[...items, ...order].map(({ expression }) => expression), skip, limit, where]);
      }
      case 'delete':
        return this.expressions(clause.targets);
      case 'foreach':
        this.expressions([clause.list]);
        return clause.clauses.forEach((inner) => this.clause(inner));
      case 'subquery':
        return this.query(clause.query);
      case 'procedure':
      case 'finish':
        return undefined;
    }
  }

  private procedure(call: Syntax.ClauseOf<'procedure'>, later: readonly Syntax.Clause[]): void {
    const {
      name,
      yield: { items = [], where },
    } = call;
    const item = items.find(({ column }) => column.text === NAME_COLUMNS[name.text]);
    // The WHERE of a SHOW comes after its ORDER BY, SKIP and LIMIT.
    const paging = name.text.startsWith('SHOW') ? later.findLast((clause) => clause.kind === 'with') : undefined;
    const condition = paging?.kind === 'with' ? paging.projection.where : where;
    if (item) this.listedNames.push(this.place(item.alias ?? item.column, condition, (paging ?? call).span.end));
    if (name.text === 'db.schema.nodeTypeProperties') this.nodeTypes(call);
    this.expressions([...call.args, where]);
  }

  private nodeTypes({ span, yield: { items = [] } }: Syntax.ClauseOf<'procedure'>): void {
    const [first] = items;
    const variables = items.map(({ column, alias = column }) => alias.span);
    if (!first) return;
    this.nodeTypeCalls.push({
      call: { start: span.start, end: Math.max(...variables.map(({ end }) => end)) },
      firstColumn: first.column.span.start,
      variables: variables.map(({ start, end }) => this.text.slice(start, end)),
    });
  }

  /** One node of a pattern is enough, as any other is reached from it. */
  private matched(path: Syntax.PathPattern): void {
    this.path(path);
    if (path.hops.some(({ relationship }) => relationship.length?.min !== 0)) return;
    const node = [path.first, ...path.hops.map((hop) => hop.node)].find(({ span }) => span.end > span.start);
    if (!node || !isOpen(node.labels)) return;
    if (node.variable) this.namedNodes.push(this.place(node.variable, node.where, node.span.end - 1));
    else this.anonymousNodes.push(node.labelsSpan ?? at(node.span.start + 1));
  }

  private path({ first, hops, where }: Syntax.PathPattern): void {
    for (const element of [first, ...hops.flatMap(({ relationship, node }) => [relationship, node])]) {
      this.labels(element.labels);
      this.expressions([element.properties, element.where]);
    }
    for (const { relationship } of hops) if (relationship.group) this.path(relationship.group);
    this.expressions([where]);
  }

  private labels(labels: Syntax.LabelExpression | undefined): void {
    if (labels?.kind === 'not') this.labels(labels.operand);
    if (labels?.kind === 'and' || labels?.kind === 'or') labels.operands.forEach((each) => this.labels(each));
    if (labels?.kind !== 'computed') return;
    this.computedLabels.push(labels.names.span);
    this.expressions([labels.names]);
  }

  private updates(items: readonly Syntax.UpdateItem[]): void {
    this.expressions(items.flatMap(({ target, value }) => [target, value]));
  }

  private expressions(expressions: readonly (Syntax.Expression | undefined)[]): void {
    for (const expression of expressions) {
      if (expression?.kind === 'subquery') this.query(expression.query);
      if (expression?.kind === 'pattern') this.path(expression.path);
      if (expression?.kind === 'hasLabels') this.labels(expression.labels);
      if (expression) this.expressions(expression.args);
    }
  }

  private place({ span }: Syntax.Name, where: Syntax.Expression | undefined, end: number): ConditionPlace {
    return { variable: this.text.slice(span.start, span.end), where: where?.span ?? at(end) };
  }
}

/** The outline of a statement that has been checked, in the very text that is sent. */
export function outlineOf(text: string): CypherOutline {
  const { body } = parse(text, Infinity);
  const outliner = new Outliner(text);
  if (body?.kind === 'query') outliner.query(body.query);
  const words = tokenize(text, Infinity).tokens.filter((token) => tokenMatcher(token, AnyName));
  const { namedNodes, anonymousNodes, computedLabels, listedNames, mergesAnyNode } = outliner;
  const names = [...new Set(words.map(({ image }) => unquoteName(image)))];
  // The subject of a simple CASE stands in the tree once for each WHEN.
  const once = <T>(places: readonly T[]): T[] => [
    ...new Map(places.map((each) => [JSON.stringify(each), each])).values(),
  ];
  return {
    names,
    namedNodes: once(namedNodes),
    anonymousNodes: once(anonymousNodes),
    computedLabels: once(computedLabels),
    listedNames: once(listedNames),
    nodeTypeCalls: once(outliner.nodeTypeCalls),
    mergesAnyNode,
  };
}
