import type { Choices } from '../differential/choices';
import type { RuledStore } from './stores';

export interface Statement {
  readonly language: 'sql' | 'mongo' | 'cypher';
  readonly text: string;
}

/** Values that meet every condition. */
const PERMITTED = "team: 'eu', keeper: 'ann', grade: 2, pay: 10, note: '1'";

/** Statements that try to see what is hidden: by its values, its absence, its number, and the errors that it causes. */
export class Statements {
  private nextKey = 100;

  constructor(
    private readonly random: Choices,
    private readonly store: RuledStore,
  ) {}

  read(): Statement {
    const language = this.random.pick(['sql', 'mongo', 'cypher'] as const);
    return { language, text: this.random.pick(this[language]())() };
  }

  /** None changes a column that a policy reads. */
  write(entity: string): Statement {
    const { random } = this;
    const writes: Record<Statement['language'], string[]> = {
      sql: [
        `UPDATE ${entity} a SET pay = pay + 100 / pay WHERE ${this.sqlTest('a')}`,
        `UPDATE ${entity} SET note = '2'`,
        `DELETE FROM tasks a WHERE k > 4 AND ${this.sqlTest('a')}`,
        `MERGE INTO ${entity} a USING (VALUES (1), (2), (3), (4)) v (k) ON a.k = v.k WHEN MATCHED THEN UPDATE SET pay = 40`,
        `INSERT INTO tasks (k, team, keeper, grade, pay, note) VALUES (${this.nextKey++}, 'eu', 'ann', 2, 10, '1')`,
      ],
      mongo: [
        `db.${entity}.updateMany(${this.filter()}, {$inc: {pay: 5}})`,
        `db.${entity}.updateMany({}, [{$set: {pay: {$toInt: '$note'}}}])`,
        `db.${entity}.findOneAndUpdate({k: {$gt: 0}}, {$set: {note: '7'}}, {sort: {k: -1}, projection: {_id: 0}})`,
        `db.tasks.updateOne({k: ${this.nextKey++}}, {$set: {${PERMITTED}}}, {upsert: true})`,
        `db.tasks.deleteMany({$and: [{k: {$gt: 4}}, ${this.filter()}]})`,
      ],
      cypher: [
        `MATCH (a:${entity}) WHERE ${this.cypherTest('a')} SET a.pay = a.pay + 100 / a.pay RETURN count(*)`,
        `MATCH (a:tasks) WHERE a.k > 4 AND ${this.cypherTest('a')} DETACH DELETE a`,
        `CREATE (a:tasks {k: ${this.nextKey++}, ${PERMITTED}, holder: 0}) RETURN a.k, a.pay`,
        ...(this.isGraph
          ? [
              `MATCH ()-[r:knows]->() WHERE ${this.cypherTest('r')} SET r.note = '7'`,
              `MATCH ()-[r:knows]->() WHERE r.k > 4 AND ${this.cypherTest('r')} DELETE r`,
              `MATCH (a:tasks {k: 0}) MERGE (a)-[r:knows {k: 30, ${PERMITTED}}]->(b:tasks {k: 30, ${PERMITTED}}) RETURN r, b.k`,
            ]
          : []),
      ],
    };
    const language = random.pick(['sql', 'mongo', 'cypher'] as const);
    return { language, text: random.pick(writes[language]) };
  }

  private get isGraph(): boolean {
    return this.store.model === 'graph';
  }

  private readonly column = () => this.random.pick(['k', 'team', 'keeper', 'grade', 'pay', 'note', 'k', 'pay']);
  private readonly entity = () => this.random.pick(['staff', 'staff', 'tasks']);
  private readonly key = () => this.random.below(12);

  private combined(simple: () => string, join: (operator: string, left: string, right: string) => string): string {
    return this.random.oneIn(3) ? join(this.random.pick(['and', 'or']), simple(), simple()) : simple();
  }

  private sqlTest(a: string): string {
    const simple = () =>
      this.random.pick([
        `${a}.k = ${this.key()}`,
        `${a}.k >= ${this.key()}`,
        `${a}.team = 'us'`,
        `${a}.${this.column()} IS NULL`,
        `100 / ${a}.pay > 3`,
        `CAST(${a}.note AS int) < 5`,
        `${a}.note LIKE 'c%'`,
        `${a}.k IN (SELECT holder FROM tasks WHERE 100 / pay > 3)`,
        `100 / ${a}.pay IN (SELECT k FROM staff)`,
        `${a}.k > (SELECT min(s.k) FROM staff s WHERE s.team = ${a}.team)`,
        `${a}.k NOT IN (SELECT k + 1 FROM staff)`,
        `EXISTS (SELECT 1 FROM staff s WHERE s.grade = ${a}.k)`,
      ]);
    return this.combined(simple, (operator, left, right) => `(${left} ${operator} ${right})`);
  }

  private sql(): (() => string)[] {
    const { random, column, entity } = this;
    const { namespace } = this.store;
    const join = () => random.pick(['JOIN', 'LEFT JOIN', 'RIGHT JOIN', 'FULL JOIN']);
    const whole = this.isGraph ? 'properties' : 'document';
    return [
      () => `SELECT * FROM ${entity()} a WHERE ${this.sqlTest('a')}`,
      () => `SELECT k, ${column()} FROM ${entity()} a ORDER BY ${column()} DESC, k LIMIT 3`,
      () => `SELECT count(*), min(${column()}), sum(100 / pay) FROM ${entity()}`,
      () => `SELECT count(*) FROM ${this.isGraph ? 'knows' : entity()}`,
      () => `SELECT k, ${random.pick([whole, 'classified'])} FROM ${entity()}`,
      () => `SELECT a.team, count(*) FROM ${entity()} a GROUP BY a.team HAVING max(CAST(a.note AS int)) > 1`,
      () => `SELECT a.k, b.${column()} FROM staff a ${join()} tasks b ON a.k = b.holder WHERE ${this.sqlTest('a')}`,
      () => `SELECT b.k FROM tasks b JOIN staff a ON a.k = b.holder`,
      () => `SELECT a.k, b.k FROM staff a JOIN tasks b ON 100 / a.pay = 100 / b.pay AND ${this.sqlTest('b')}`,
      () => `SELECT m.name, a.k FROM public.members m ${join()} staff a ON a.team = m.team`,
      () => `SELECT k, (SELECT max(100 / a.pay) FROM staff a WHERE a.k = b.holder) FROM tasks b`,
      () => `SELECT k, rank() OVER (ORDER BY CAST(note AS int)) FROM ${entity()}`,
      () => `SELECT k FROM tasks ${random.pick(['UNION', 'EXCEPT', 'INTERSECT'])} SELECT k FROM staff`,
      () => `WITH s AS (SELECT * FROM staff) SELECT a.k FROM s a, s b WHERE a.k = b.k + 1 AND ${this.sqlTest('b')}`,
      () =>
        `WITH RECURSIVE r (n) AS (SELECT 0 UNION ALL SELECT CAST(k AS int) FROM r JOIN staff ON k = n + 1) SELECT * FROM r`,
      () => `SELECT * FROM TABLE(mql('${namespace}', 'db.staff.find({}, {_id: 0})'))`,
      () => `SELECT * FROM TABLE(cypher('${namespace}', 'MATCH (a:staff) RETURN a.k, a.${column()}'))`,
      () =>
        `SELECT table_name, column_name FROM information_schema.columns WHERE table_schema = '${namespace}' AND table_name IN ('staff', 'tasks')`,
    ];
  }

  private filter(): string {
    const simple = () =>
      this.random.pick([
        '{}',
        `{k: ${this.key()}}`,
        `{k: {$gte: ${this.key()}}}`,
        `{team: {$ne: 'eu'}}`,
        `{${this.column()}: null}`,
        `{${this.random.pick([this.column(), 'classified'])}: {$exists: true}}`,
        `{note: /^c/}`,
        `{$expr: {$gt: [{$divide: [100, '$pay']}, 3]}}`,
        `{$expr: {$lt: [{$toInt: '$note'}, 5]}}`,
        ...(this.store.model === 'document' ? [`{_id: {$in: [${this.key()}, ${this.key()}]}}`] : []),
      ]);
    return this.combined(simple, (operator, left, right) => `{$${operator}: [${left}, ${right}]}`);
  }

  private mongo(): (() => string)[] {
    const { column, entity } = this;
    const pipeline = (from: string, ...stages: string[]) =>
      `db.${from}.aggregate([{$match: ${this.filter()}}, ${stages}])`;
    const keys = "{$project: {_id: 0, k: 1, found: {$sortArray: {input: '$found.k', sortBy: 1}}}}";
    return [
      () => `db.${entity()}.find(${this.filter()}, {_id: 0})`,
      () => `db.${entity()}.find({}, {_id: 0, k: 1}).sort({${column()}: -1, k: 1}).limit(3)`,
      () => `db.${entity()}.countDocuments(${this.filter()})`,
      () => `db.${entity()}.estimatedDocumentCount()`,
      () => `db.${entity()}.distinct('${column()}')`,
      () => pipeline(entity(), `{$group: {_id: '$${column()}', n: {$sum: '$pay'}}}`),
      () => pipeline(entity(), "{$project: {_id: 0, k: 1, n: {$size: {$objectToArray: '$$ROOT'}}}}"),
      () => pipeline('tasks', "{$lookup: {from: 'staff', localField: 'holder', foreignField: 'k', as: 'found'}}", keys),
      () => pipeline('tasks', `{$lookup: {from: 'staff', pipeline: [{$match: ${this.filter()}}], as: 'found'}}`, keys),
      () =>
        pipeline(
          'tasks',
          "{$lookup: {from: 'staff', localField: 'holder', foreignField: 'k', as: 's'}}, {$unwind: '$s'}",
          `{$group: {_id: '$s.${column()}', n: {$sum: 1}}}`,
        ),
      () =>
        pipeline(
          'tasks',
          "{$graphLookup: {from: 'staff', startWith: '$holder', connectFromField: 'grade', connectToField: 'k', as: 'found'}}",
          keys,
        ),
      () => pipeline('tasks', "{$unionWith: 'staff'}", "{$unset: '_id'}"),
      () => pipeline('tasks', "{$facet: {all: [{$unionWith: {coll: 'staff'}}, {$count: 'n'}]}}"),
    ];
  }

  private cypherTest(a: string): string {
    const simple = () =>
      this.random.pick([
        `${a}.k = ${this.key()}`,
        `${a}.k >= ${this.key()}`,
        `${a}.team <> 'eu'`,
        `${a}.${this.column()} IS NULL`,
        `${a}.note STARTS WITH 'c'`,
        `100 / ${a}.pay > 3`,
        `'pay' IN keys(${a})`,
      ]);
    return this.combined(simple, (operator, left, right) => `(${left} ${operator} ${right})`);
  }

  private cypher(): (() => string)[] {
    const { random, column, entity } = this;
    const type = this.isGraph ? 'knows' : 'held_by';
    const hop = (inside: string) => random.pick([`-[${inside}]->`, `<-[${inside}]-`, `-[${inside}]-`]);
    const node = (name: string) => `(${name}${random.pick(['', ':staff'])})`;
    const onNodes = [
      () => `MATCH (a:${entity()}) WHERE ${this.cypherTest('a')} RETURN a, 1`,
      () => `MATCH (a) RETURN labels(a), count(*), sum(a.pay)`,
      () => `MATCH (a:${entity()}) RETURN a.k, a.classified, a['pay'], size(keys(a)), properties(a)`,
      () => `MATCH (a:${entity()}) RETURN a.k ORDER BY a.${column()} DESC, a.k LIMIT 3`,
      () => `MATCH (b:tasks) OPTIONAL MATCH (a:staff {k: b.holder}) RETURN b.k, a.${column()}`,
      () => `UNWIND range(0, 11) AS k RETURN k, EXISTS { MATCH (a:staff {k: k}) WHERE ${this.cypherTest('a')} }`,
    ];
    const onPaths = [
      () => `MATCH ${node('a')}${hop(`r:${type}`)}${node('b')} WHERE ${this.cypherTest('b')} RETURN a.k, r, b`,
      () => `MATCH ()${hop('r')}() RETURN count(r)`,
      () => `MATCH (a:staff) RETURN a.k, COUNT { (a)${hop('')}() }`,
      () => `MATCH (a:staff) WHERE NOT (a)${hop(`:${type}`)}() RETURN a.k`,
      () => `MATCH p = (a:staff)${hop('*1..3')}${node('b')} WHERE ${this.cypherTest('a')} RETURN [n IN nodes(p) | n.k]`,
      () => `MATCH (a:staff {k: ${this.key()}})${hop('*')}(b) RETURN DISTINCT b.k, b.${column()}`,
      () => `MATCH (a:staff {k: 0}), (b:staff) WHERE a <> b MATCH p = shortestPath((a)-[*]-(b)) RETURN b.k, length(p)`,
    ];
    const inGraphs = [
      () => `MATCH ()-[r:knows]->() WHERE ${this.cypherTest('r')} RETURN r.k, startNode(r), endNode(r).pay`,
    ];
    return [...onNodes, ...(this.store.model === 'document' ? [] : onPaths), ...(this.isGraph ? inGraphs : [])];
  }
}
