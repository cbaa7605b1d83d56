import { required } from '@trivium/errors';
import { isNode } from 'neo4j-driver';
import { checkName, MARKER, RESERVED_PREFIX } from './recovery';
import { isName, type Token, tokenize } from './tokens';

export interface Concealed {
  readonly text: string;
  /** It has a MERGE of a node with neither label nor property, which takes no condition and would match a marker. */
  readonly mergesAnyNode: boolean;
}

/** What may stand between a path's name and its first parenthesis. */
const SELECTOR = /^(ANY|ALL|SHORTEST|PATHS?|GROUPS?|\d+|SHORTESTPATH|ALLSHORTESTPATHS)$/;

/** The procedures that would list the markers' names, with the column that each yields. */
const listings: Readonly<Record<string, string>> = { LABELS: 'label', PROPERTYKEYS: 'propertyKey' };

/**
 * Neo4j has nowhere to commit a marker but the graph itself, so users' statements are kept from seeing it. A marker has
 * no relationships and none of a user's labels, which leaves few places where a statement could meet one.
 */
class Concealer {
  private readonly insertions: (readonly [offset: number, text: string])[] = [];
  private mergesAnyNode = false;

  constructor(
    private readonly source: string,
    private readonly tokens: readonly Token[],
  ) {}

  conceal(): Concealed {
    this.tokens.forEach(({ text }, index) => {
      if (/^\$(ANY|ALL)?$/.test(text) && this.at(index + 1) === '(') this.computedLabels(index + 1);
      if (['.', ':'].includes(this.at(index - 1))) return;
      if (text === 'MATCH') this.patterns(index + 1);
      if ((text === 'EXISTS' || text === 'COUNT') && this.at(index + 1) === '{') this.patterns(index + 2);
      if (text === 'MERGE') this.merge(index + 1);
      if (text === 'CALL' && this.at(index + 1).replaceAll('`', '') === 'DB') this.listing(index + 3);
      if (text === 'SHOW' && index === 0) this.schemaListing();
    });
    let from = 0;
    const pieces = this.insertions
      .toSorted(([left], [right]) => left - right)
      .map(([offset, text]) => this.source.slice(from, (from = offset)) + text);
    return { text: pieces.join('') + this.source.slice(from), mergesAnyNode: this.mergesAnyNode };
  }

  private at(index: number): string {
    return this.tokens[index]?.text ?? '';
  }

  /** The index after a token, or after the whole bracket that it opens. */
  private skip(index: number): number {
    return (this.tokens[index]?.last ?? index) + 1;
  }

  private insertBefore(index: number, text: string): void {
    this.insertions.push([required(this.tokens[index - 1]).end, ` ${text} `]);
  }

  /** The first token at this depth that is one of the words, or else `end`. */
  private find(words: readonly string[], from: number, end: number): number {
    let index = from;
    while (index < end && !(words.includes(this.at(index)) && !['.', ':'].includes(this.at(index - 1)))) {
      index = this.skip(index);
    }
    return index;
  }

  /** A list of patterns. One node of each is enough: any other is reached from it. */
  private patterns(from: number): void {
    for (let index = from; ; index++) {
      if (this.at(index + 1) === '=') index += 2;
      while (SELECTOR.test(this.at(index))) index++;
      if (this.at(index) !== '(') return;
      this.firstNode(index);
      while (/^[-<>([{+*]$/.test(this.at(index))) index = this.skip(index);
      if (this.at(index) !== ',') return;
    }
  }

  private firstNode(open: number): void {
    const close = this.skip(open) - 1;
    if (this.at(open) !== '(' || this.startsOneHop(close + 1)) return;
    if (this.at(open + 1) === '(' || this.at(open + 2) === '=') {
      // A path in parentheses. One that repeats may do so no times, and then only the node after it is matched.
      return /^[{+*]$/.test(this.at(close + 1)) ? this.firstNode(this.skip(close + 1)) : this.patterns(open + 1);
    }
    const variable = isName(this.at(open + 1)) && this.at(open + 1) !== 'WHERE' ? this.tokens[open + 1] : undefined;
    const labels = open + (variable ? 2 : 1);
    const labelsEnd = this.find(['{', 'WHERE'], labels + (this.at(labels) === ':' ? 1 : 0), close);
    const afterLabels = this.at(labels) === ':' || this.at(labels) === 'IS' ? labelsEnd : labels;
    const isOpen = this.tokens.slice(labels, afterLabels).some(({ text }) => /^[!%$]/.test(text));
    if (afterLabels > labels && !isOpen) return;

    if (!variable) {
      if (afterLabels === labels) return this.insertBefore(labels, `:!${MARKER}`);
      this.insertBefore(labels + 1, `!${MARKER}&(`);
      return this.insertBefore(afterLabels, ')');
    }
    const condition = `NOT ${this.source.slice(variable.start, variable.end)}:${MARKER}`;
    this.restrict(this.find(['WHERE'], afterLabels, close), close, condition);
  }

  /** Whether a relationship of length one follows, which no marker has. */
  private startsOneHop(from: number): boolean {
    let index = from;
    for (; /^[-<>[]$/.test(this.at(index)); index = this.skip(index)) {
      if (this.at(index) === '[' && this.find(['*'], index + 1, this.skip(index) - 1) < this.skip(index) - 1)
        return false;
    }
    return index > from && this.at(index) === '(';
  }

  /** Adds a condition to the WHERE that runs from `where` to `end`, or if those are the same, adds a WHERE. */
  private restrict(where: number, end: number, condition: string): void {
    if (where === end) return this.insertBefore(end, `WHERE ${condition}`);
    this.insertBefore(where + 1, `${condition} AND (`);
    this.insertBefore(end, ')');
  }

  /** `:$(names)`. A reserved name becomes null, which Neo4j refuses as a label. */
  private computedLabels(open: number): void {
    const name = `${RESERVED_PREFIX}name`;
    this.insertBefore(open + 1, `[${name} IN [] + (`);
    this.insertBefore(
      this.skip(open) - 1,
      `) | CASE WHEN ${name} STARTS WITH '${RESERVED_PREFIX}' THEN null ELSE ${name} END]`,
    );
  }

  private merge(from: number): void {
    const open = this.at(from + 1) === '=' ? from + 2 : from;
    const next = this.skip(open);
    const inside = this.tokens.slice(open, next);
    if (this.at(open) !== '(' || this.startsOneHop(next)) return;
    this.mergesAnyNode ||= !inside.some(({ text }) => text === ':');
  }

  /** `CALL db.labels() [YIELD label [AS name] [WHERE ...]]` */
  private listing(procedure: number): void {
    const column = listings[this.at(procedure).replaceAll('`', '')];
    if (!column) return;
    const next = this.at(procedure + 1) === '(' ? this.skip(procedure + 1) : procedure + 1;
    const visible = (name: string): string => `NOT ${name} STARTS WITH '${RESERVED_PREFIX}'`;
    if (this.at(next) !== 'YIELD')
      return this.insertBefore(next, `YIELD ${column} WHERE ${visible(column)} RETURN ${column}`);
    if (this.at(next + 1) === '*') {
      // `YIELD *` takes no WHERE, so it is commented out.
      this.insertBefore(next + 1, `${column} WHERE ${visible(column)} RETURN ${column} /*`);
      return this.insertBefore(next + 2, '*/');
    }
    const end = next + (this.at(next + 2) === 'AS' ? 4 : 2);
    const { start, end: nameEnd } = required(this.tokens[end - 1]);
    const name = this.source.slice(start, nameEnd);
    this.insertBefore(end, `WITH * WHERE ${visible(name)}`);
    if (this.at(end) === 'WHERE') this.insertBefore(end, 'WITH *');
    if (this.find(['RETURN'], end, this.tokens.length) === this.tokens.length && procedure === 3) {
      this.insertBefore(this.statementEnd, `RETURN ${name}`);
    }
  }

  /** `SHOW INDEXES` or `SHOW CONSTRAINTS`, which would show the markers' own. */
  private schemaListing(): void {
    const end = this.find(['RETURN'], 0, this.statementEnd);
    const isSchema = this.tokens.slice(1, 4).some(({ text }) => /^(INDEX|CONSTRAINT)/.test(text));
    const yields = this.find(['YIELD'], 0, end);
    const hasName =
      yields === end ||
      this.tokens
        .slice(yields, end)
        .some(({ text }, at) => (text === '*' || text === 'NAME') && this.at(yields + at + 1) !== 'AS');
    if (isSchema && hasName) this.restrict(this.find(['WHERE'], 0, end), end, `name <> '${MARKER}'`);
  }

  private get statementEnd(): number {
    return this.find([';'], 0, this.tokens.length);
  }
}

/** The statement, changed so that it can neither see nor touch a commit marker. */
export function concealMarkers(text: string): Concealed {
  const tokens = tokenize(text);
  for (const token of tokens) checkName(token.text.replace(/^`/, '').toLowerCase());
  return new Concealer(text, tokens).conceal();
}

/** `db.schema.visualization()` lists a node for each label. Cypher cannot read such a node, so only the result can be mended. */
export const withoutMarkers = (cell: unknown): unknown =>
  Array.isArray(cell) ? cell.filter((item) => !(isNode(item) && item.labels.includes(MARKER))) : cell;
