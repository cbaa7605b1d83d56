import type { Choices } from '../../support/differential/choices';
import type { Shop } from '../../support/shop';

type Kind = 'int' | 'double' | 'decimal' | 'text' | 'date' | 'bool';
type Fields = Record<string, Kind>;

const FIELDS: Record<keyof Shop, Fields> = {
  customers: { id: 'int', name: 'text', city: 'text', score: 'double', vip: 'bool', boss: 'int' },
  orders: { id: 'int', customer: 'int', qty: 'int', total: 'decimal', placed: 'date', city: 'text' },
};

const CONSTANTS: Record<Kind, string[]> = {
  int: ['0', '2', '3', 'NumberLong(5)', '2.5'],
  double: ['0', '1.5', '-2.25', '3'],
  decimal: ['10', 'NumberDecimal("7.50")', '12.5'],
  text: ['"Oslo"', '"a"', '""', '"Ås"'],
  date: ['ISODate("2024-03-01")', 'ISODate("2023-12-31T23:00:00Z")'],
  bool: ['true', 'false'],
};

const PATTERNS = ['/sl/', '/^os/i', '/LO$/i', '/^.s$/', '/^(Bo|[a-z]+n)$/', '/n{2}|-\\w/', '/\\bann/i'];
const ZONES = ['"Europe/Oslo"', '"America/St_Johns"', '"+05:30"'];
const ON_TAGS = ['"a"', '{$ne: "b"}', '{$in: ["b", "Oslo"]}', '{$all: ["a", "b"]}', '{$size: 2}', '[]', 'null', '/^O/'];

const prefixed = (prefix: string, fields: Fields): Fields =>
  Object.fromEntries(Object.entries(fields).map(([name, kind]) => [`${prefix}.${name}`, kind]));

/** Writes a pipeline a stage at a time, keeping track of the fields that the documents have. */
export class PipelineWriter {
  private readonly stages: string[] = [];
  private readonly table: keyof Shop;
  private fields: Fields;
  /** Together they tell the documents apart, so that a sort on them leaves no ties. */
  private key = ['id'];
  private names = 0;
  isOrdered = false;

  constructor(private readonly random: Choices) {
    this.table = random.pick(['orders', 'customers']);
    this.fields = FIELDS[this.table];
  }

  /** @param other names the table that a `$lookup` reads */
  text(other: (table: string) => string, endsInFew = false): string {
    const { random } = this;
    const steps = [
      this.match,
      this.match,
      this.set,
      this.group,
      this.group,
      this.page,
      this.project,
      this.window,
      this.bucket,
      this.unwind,
    ];
    if (random.oneIn(8)) this.union();
    random.some(1, 4, () =>
      random.oneIn(3) ? (random.oneIn(4) ? this.search : this.lookup).call(this, other) : random.pick(steps).call(this),
    );
    if (endsInFew) random.pick([this.group, this.group, this.group, this.page, this.page, this.pick]).call(this);
    else if (random.oneIn(4)) random.pick([this.rank, this.facet, this.pick]).call(this);
    return `db.${this.table}.aggregate([{$unset: "_id"}, ${this.stages.join(', ')}])`;
  }

  private field(...kinds: Kind[]): [name: string, kind: Kind] | undefined {
    const fitting = Object.entries(this.fields).filter(([, kind]) => kinds.length === 0 || kinds.includes(kind));
    return fitting.length > 0 ? this.random.pick(fitting) : undefined;
  }

  private value(kind: Kind, depth = 1): string {
    const { random } = this;
    const field = this.field(kind);
    const plain = field && !random.oneIn(6) ? `"$${field[0]}"` : random.pick(CONSTANTS[kind].slice(0, 3));
    if (depth === 0 || random.oneIn(2)) return plain;
    const of = (each: Kind) => this.value(each, depth - 1);
    const compared = () => {
      const each = random.pick<Kind>(['int', 'double', 'decimal', 'text', 'date']);
      return `{${random.pick(['$eq', '$ne', '$lt', '$lte', '$gt', '$gte'])}: [${of(each)}, ${random.oneIn(6) ? 'null' : of(each)}]}`;
    };
    const arithmetic = () => `{${random.pick(['$add', '$subtract', '$multiply'])}: [${of(kind)}, ${of('int')}]}`;
    const unit = () => random.pick(['year', 'quarter', 'month', 'week', 'day', 'day', 'hour']);
    const zero = kind === 'double' || kind === 'decimal' ? '0' : of(kind);
    const own: Record<Kind, (() => string)[]> = {
      int: [
        arithmetic,
        () => `{${random.pick(['$year', '$month', '$dayOfWeek', '$isoWeek', '$hour', '$dayOfYear'])}: ${of('date')}}`,
        () => `{${random.pick(['$hour', '$dayOfMonth'])}: {date: ${of('date')}, timezone: ${random.pick(ZONES)}}}`,
        () => `{$mod: [${of('int')}, 3]}`,
        () => `{$dateDiff: {startDate: ${of('date')}, endDate: ${of('date')}, unit: "${unit()}"}}`,
        () => `{$subtract: [${this.value('date', 0)}, ${this.value('date', 0)}]}`,
        () => `{${random.pick(['$toInt', '$toLong'])}: {$divide: [${this.value('int', 0)}, -2]}}`,
        () => '{$size: {$ifNull: ["$tags", []]}}',
        () => `{$indexOfCP: [${of('text')}, "s"]}`,
      ],
      double: [
        arithmetic,
        () => `{$divide: [${of('int')}, 4]}`,
        () => `{${random.pick(['$floor', '$abs', '$round', '$trunc'])}: ${of('double')}}`,
      ],
      decimal: [arithmetic, () => `{$multiply: [${of('decimal')}, 1.5]}`, () => `{$ceil: ${of('decimal')}}`],
      text: [
        () => `{${random.pick(['$toUpper', '$toLower', '$toString'])}: ${of('text')}}`,
        () => `{$concat: [${of('text')}, "-", ${of('text')}]}`,
        () => `{$arrayElemAt: [{$split: [${of('text')}, "s"]}, ${random.pick([0, 1])}]}`,
        () => `{$substrCP: [${of('text')}, 0, 1]}`,
        () => `{$dateToString: {date: ${of('date')}, format: "%Y-%m"}}`,
        () => `{$dateToString: {date: ${of('date')}, format: "%m-%d %H", timezone: ${random.pick(ZONES)}}}`,
      ],
      date: [
        () => `{$dateTrunc: {date: ${of('date')}, unit: "${unit()}"}}`,
        () => `{$dateTrunc: {date: ${of('date')}, unit: "week", startOfWeek: "${random.pick(['mon', 'Friday'])}"}}`,
        () =>
          `{${random.pick(['$dateAdd', '$dateSubtract'])}: {startDate: ${of('date')}, unit: "${unit()}", amount: 2}}`,
        () => `{${random.pick(['$add', '$subtract'])}: [${of('date')}, 90000000]}`,
      ],
      bool: [
        compared,
        compared,
        () => `{$and: [${compared()}, {$not: [${of('int')}]}]}`,
        () => `{$in: [${of('text')}, ["Oslo", null]]}`,
        () => `{$regexMatch: {input: ${of('text')}, regex: ${random.pick(PATTERNS)}}}`,
      ],
    };
    return random.pick([
      ...own[kind],
      () => `{$cond: [${compared()}, ${of(kind)}, ${zero}]}`,
      () => `{$ifNull: [${plain}, ${zero}]}`,
    ])();
  }

  private anyValue(): [text: string, kind: Kind] {
    const [, kind] = this.field() ?? ['', 'int' as const];
    return [this.value(kind, 2), kind];
  }

  private match(): void {
    const { random } = this;
    const test = () => {
      const [name, kind] = this.field() ?? ['none', 'int' as const];
      const constant = random.pick([...CONSTANTS[kind], 'null']);
      return random.pick([
        `{"${name}": {${random.pick(['$ne', '$lt', '$gte', '$gt'])}: ${constant}}}`,
        `{"${name}": {${random.pick(['$in', '$nin'])}: [${constant}, ${random.pick(CONSTANTS[kind])}]}}`,
        `{"${name}": {$exists: ${!random.oneIn(4)}}}`,
        `{$expr: ${this.value('bool', 2)}}`,
        `{"${this.field('text')?.[0] ?? name}": ${random.oneIn(3) ? `{$not: ${random.pick(PATTERNS)}}` : random.pick(PATTERNS)}}`,
        `{tags: ${random.pick(ON_TAGS)}}`,
      ]);
    };
    this.stages.push(`{$match: ${random.oneIn(3) ? `{$or: [${test()}, ${test()}]}` : test()}}`);
  }

  private add(stage: (name: string) => string, kind: Kind): void {
    const name = `f${this.names++}`;
    this.stages.push(stage(name));
    this.fields = { ...this.fields, [name]: kind };
  }

  private set(): void {
    const [value, kind] = this.anyValue();
    this.add((name) => `{$set: {${name}: ${value}}}`, kind);
  }

  /** An array may hold a value twice, so a group makes the documents distinct again. */
  private unwind(): void {
    this.stages.push(`{$unwind: {path: "$tags", preserveNullAndEmptyArrays: ${this.random.oneIn(2)}}}`);
    const key = this.random.pick(['"$tags"', '{$type: "$tags"}']);
    this.stages.push(`{$group: {_id: ${key}, a0: {$sum: 1}}}`);
    this.fields = { _id: 'text', a0: 'int' };
    this.key = ['_id'];
    this.isOrdered = false;
  }

  private project(): void {
    const kept = Object.entries(this.fields).filter(([name]) => this.key.includes(name) || this.random.oneIn(2));
    const [value, kind] = this.anyValue();
    this.fields = Object.fromEntries(kept);
    this.add(
      (name) =>
        `{$project: {${kept.map(([each]) => `"${each}": 1, `).join('')}${name}: {$ifNull: [${value}, "$$REMOVE"]}}}`,
      kind,
    );
  }

  private sortText(): string {
    const names = new Set([this.field()?.[0] ?? 'none', ...this.key]);
    return `{${Array.from(names, (name) => `"${name}": ${this.random.pick([1, -1])}`).join(', ')}}`;
  }

  private page(): void {
    this.stages.push(`{$sort: ${this.sortText()}}`, ...(this.random.oneIn(3) ? ['{$skip: 2}'] : []), '{$limit: 7}');
    this.isOrdered = true;
  }

  private accumulator(): [text: string, kind: Kind] {
    const { random } = this;
    const kind = random.pick<Kind>(['int', 'double', 'decimal']);
    const [value, anyKind] = this.anyValue();
    return random.pick<[string, Kind]>([
      ['$sum: 1', 'int'],
      [`$sum: ${this.value(kind, 2)}`, kind],
      [`$avg: ${this.value(kind)}`, kind === 'int' ? 'double' : kind],
      [`${random.pick(['$min', '$max'])}: ${value}`, anyKind],
    ]);
  }

  private group(): void {
    const { random } = this;
    const isSorted = random.oneIn(4);
    if (isSorted) this.stages.push(`{$sort: ${this.sortText()}}`);
    const keys = random.some(0, 2, () => this.anyValue());
    // Nothing later computes with a result whose last digits depend on the order of the rows.
    const outputs: [string, Kind | 'rounded'][] = random.some(1, 2, () => this.accumulator());
    const [value, kind] = this.anyValue();
    if (random.oneIn(8))
      outputs.push([`${random.pick(['$stdDevPop', '$stdDevSamp'])}: ${this.value('double', 0)}`, 'rounded']);
    if (random.oneIn(8)) outputs.push([`$median: {input: ${this.value('int', 0)}, method: "approximate"}`, 'double']);
    if (isSorted) outputs.push([`${random.pick(['$first', '$last'])}: ${value}`, kind]);
    // MongoDB's two engines differ in whether a missing field is null in a key of several.
    const id =
      keys.length < 2
        ? (keys[0]?.[0] ?? 'null')
        : `{${keys.map(([text], at) => `k${at}: {$ifNull: [${text}, null]}`).join(', ')}}`;
    const lists =
      isSorted && random.oneIn(2) ? `, list: {$push: ${value}}` : random.oneIn(4) ? `, set: {$addToSet: ${value}}` : '';
    this.stages.push(`{$group: {_id: ${id}, ${outputs.map(([text], at) => `a${at}: {${text}}`).join(', ')}${lists}}}`);
    this.key = keys.length < 2 ? ['_id'] : ['_id.k0', '_id.k1'];
    this.fields = Object.fromEntries([
      ...keys.map(([, each], at) => [this.key[at], each]),
      ...outputs.map(([, each], at) => [`a${at}`, each]).filter(([, each]) => each !== 'rounded'),
    ]);
    if (lists.includes('set:')) this.stages.push('{$set: {set: {$size: "$set"}}}');
    this.isOrdered = false;
  }

  private union(): void {
    const shape = (id: string, city: string) => `{$project: {_id: 0, id: {$add: ["$id", ${id}]}, city: ${city}}}`;
    const inner = shape('100', this.random.pick(['"$city"', '{$ifNull: ["$city", "$$REMOVE"]}', '"Oslo"']));
    this.stages.push(shape('0', '"$city"'), `{$unionWith: {coll: "customers", pipeline: [${inner}]}}`);
    this.fields = { id: 'int', city: 'text' };
  }

  private rank(): void {
    const ranked = () => {
      const [name, count] = [this.random.pick(['$top', '$bottom']), this.random.oneIn(2) ? 'N: {n: 2, ' : ': {'];
      return `{${name}${count}sortBy: ${this.sortText()}, output: [${this.anyValue()[0]}]}}`;
    };
    this.stages.push(`{$group: {_id: ${this.value('text')}, a: ${ranked()}, b: ${ranked()}}}`);
    this.isOrdered = false;
  }

  private pick(): void {
    const { random } = this;
    const output = random.pick(['"$$ROOT"', '"$tags"', this.anyValue()[0]]);
    const isSorted = random.oneIn(2);
    if (isSorted) this.stages.push(`{$sort: ${this.sortText()}}`);
    const picked = isSorted
      ? `${random.pick(['$first', '$last'])}: ${output}`
      : `${random.pick(['$top', '$bottom'])}: {sortBy: ${this.sortText()}, output: ${output}}`;
    const other = random.oneIn(2) ? `, b: {${this.accumulator()[0]}}` : '';
    this.stages.push(`{$group: {_id: ${this.value('text')}, a: {${picked}}${other}}}`);
    this.isOrdered = false;
  }

  private facet(): void {
    const stagesOf = (write: () => void) => {
      const start = this.stages.length;
      write.call(this);
      return this.stages.splice(start).join(', ');
    };
    const [page, match] = [stagesOf(this.page), stagesOf(this.match)];
    this.stages.push(`{$facet: {page: [${page}], total: [${match}, {$count: "n"}]}}`);
  }

  private bucket(): void {
    const output = `{a0: {${this.accumulator()[0]}}}`;
    this.stages.push(
      `{$bucket: {groupBy: {$add: [${this.value('int')}]}, boundaries: [1, 3, 8], default: "other", output: ${output}}}`,
    );
    this.fields = {};
    this.key = ['_id'];
    this.isOrdered = true;
  }

  private window(): void {
    const { random } = this;
    const [accumulator, kind] = this.accumulator();
    const [value, valueKind] = this.anyValue();
    const frame = random.pick(['["unbounded", "current"]', '[-1, 1]', '["unbounded", "unbounded"]']);
    const [sortBy, output, result] = random.pick<[string, string, Kind]>([
      [this.sortText(), `${accumulator}, window: {documents: ${frame}}`, kind],
      [this.sortText(), `$shift: {output: ${value}, by: ${random.pick([-1, 2])}}`, valueKind],
      [`{"${this.key[0]}": -1}`, `${random.pick(['$rank', '$denseRank'])}: {}`, 'int'],
    ]);
    const partition = random.oneIn(3) ? '' : `partitionBy: ${this.value('text', 0)}, `;
    this.add((name) => `{$setWindowFields: {${partition}sortBy: ${sortBy}, output: {${name}: {${output}}}}}`, result);
    this.isOrdered = false;
  }

  private search(other: (table: string) => string): void {
    const { random } = this;
    const [from, to] = random.pick([
      ['boss', 'id'],
      ['id', 'boss'],
    ]);
    const options = random.pick([
      '',
      '',
      ', maxDepth: 1',
      ', maxDepth: 4, depthField: "depth"',
      ', restrictSearchWithMatch: {vip: {$ne: false}}',
    ]);
    const start = random.pick(['"$id"', '2', `{$ifNull: [${this.value('int', 0)}, 1]}`]);
    const as = `f${this.names++}`;
    this.stages.push(
      `{$graphLookup: {from: ${other('customers')}, startWith: ${start}, connectFromField: "${from}", connectToField: "${to}", as: "${as}"${options}}}`,
    );
    // The documents come in no order.
    const read = random.pick([
      `{$size: "$${as}"}`,
      `{$sum: "$${as}.id"}`,
      `{$max: "$${as}.depth"}`,
      `{$sortArray: {input: "$${as}.id", sortBy: 1}}`,
    ]);
    this.stages.push(`{$set: {${as}: ${read}}}`);
  }

  private lookup(other: (table: string) => string): void {
    const { random } = this;
    const [local, kind] = this.field('int', 'text') ?? ['none', 'int'];
    const table = random.pick<keyof Shop>(['customers', 'orders']);
    const foreign = kind === 'text' ? 'city' : random.pick(['id', table === 'orders' ? 'customer' : 'boss']);
    const as = `f${this.names++}`;
    const inner = `{$unset: "_id"}, ${random.pick(['', '{$match: {id: {$gt: 2}}}, '])}{$sort: {id: -1}}${random.pick(['', '', ', {$limit: 2}'])}`;
    const tie = random.oneIn(4)
      ? `let: {key: "$${local}"}, pipeline: [{$match: {$expr: {$eq: ["$${foreign}", "$$key"]}}}, ${inner}]`
      : `localField: "${local}", foreignField: "${foreign}", pipeline: [${inner}]`;
    this.stages.push(`{$lookup: {from: ${other(table)}, ${tie}, as: "${as}"}}`);
    const unwind = (text: string) => {
      this.stages.push(text);
      this.fields = { ...this.fields, ...prefixed(as, FIELDS[table]) };
      this.key = [...this.key, `${as}.id`];
    };
    random.pick([
      () => unwind(`{$unwind: "$${as}"}`),
      () => unwind(`{$unwind: {path: "$${as}", preserveNullAndEmptyArrays: true}}`),
      () => unwind(`{$set: {${as}: {$first: "$${as}"}}}`),
      () => this.add((name) => `{$set: {${name}: {$size: "$${as}"}}}`, 'int'),
      () => this.add((name) => `{$set: {${name}: {${random.pick(['$sum', '$max'])}: "$${as}.id"}}}`, 'int'),
      () => {
        const kept = `{$filter: {input: "$${as}", cond: {$gt: ["$$this.id", ${this.value('int')}]}}}`;
        const mapped = `{$map: {input: ${kept}, as: "o", in: {$add: ["$$o.id", 1]}}}`;
        this.add((name) => `{$set: {${name}: ${random.pick([`{$size: ${kept}}`, `{$sum: ${mapped}}`])}}}`, 'int');
      },
      () =>
        this.stages.push(
          `{$match: ${random.pick([`{${as}: {$size: 0}}`, `{${as}: {$ne: []}}`, `{"${as}.city": {$ne: "Oslo"}}`])}}`,
        ),
      () => undefined,
    ])();
  }
}
