import type { Choices } from '../differential/choices';

export type Item = Record<string, string | number | null>;

/** `knows` runs from one of `staff` to another, and exists only in graphs. A task's `holder` is one of `staff`. */
export type Data = Record<'staff' | 'tasks' | 'knows', Item[]>;

export interface World {
  readonly all: Data;
  /** Worked out here, by no code of the product. */
  readonly visible: Data;
  readonly grantedColumns: readonly string[] | undefined;
  /** For the role `team`, which the user `ann` has beside `eu`. */
  readonly rules: readonly string[];
  readonly undo: readonly string[];
}

export const COLUMNS = { k: 'int', team: 'text', keeper: 'text', grade: 'int', pay: 'int', note: 'text' };

/** `public.members` has ann in the teams eu and asia. */
const CONDITIONS: readonly (readonly [(entity: string) => string, (item: Item) => boolean])[] = [
  [() => "team = 'eu'", ({ team }) => team === 'eu'],
  [() => 'keeper = current_user', ({ keeper }) => keeper === 'ann'],
  [() => 'grade > 1', ({ grade }) => Number(grade) > 1],
  [() => "team <> 'us'", ({ team }) => team !== null && team !== 'us'],
  [() => 'team IS NULL OR grade = 2', ({ team, grade }) => team === null || grade === 2],
  [() => "pg_has_role(team, 'MEMBER')", ({ team }) => team === 'eu'],
  [
    () => 'team IN (SELECT m.team FROM public.members m WHERE m.name = current_user)',
    ({ team }) => team === 'eu' || team === 'asia',
  ],
  [
    (entity) => `EXISTS (SELECT 1 FROM public.members m WHERE m.name = ${entity}.keeper AND m.team = ${entity}.team)`,
    ({ team, keeper }) => (keeper === 'ann' ? team === 'eu' || team === 'asia' : keeper === 'bob' && team === 'us'),
  ],
];

/** The first meets every condition and has every field, so that a store without a schema knows them in the copy too. */
function itemsOf(random: Choices, count: number, more: (k: number) => Item): Item[] {
  return Array.from({ length: count }, (_, k) => ({
    k,
    team: k === 0 ? 'eu' : random.pick(['eu', 'eu', 'us', 'asia', null]),
    keeper: k === 0 ? 'ann' : random.pick(['ann', 'ann', 'bob', null]),
    grade: k === 0 ? 2 : random.pick([1, 2, 2, 3, null]),
    pay: random.pick([10, 20, 30, 50]),
    note: random.pick(['1', '2', '7']),
    ...more(k),
  }));
}

function policiesOn(random: Choices, target: string, entity: string) {
  const policies = random.some(entity === 'staff' ? 1 : 0, 3, (index) => ({
    name: `p${index} ON ${target}`,
    condition: random.pick(CONDITIONS),
    isRestrictive: index > 0 && random.oneIn(3),
    to: random.pick(['ann', 'team', 'PUBLIC', ...(index > 0 ? ['bob'] : [])]),
  }));
  const those = (isRestrictive: boolean) =>
    policies
      .filter((each) => each.to !== 'bob' && each.isRestrictive === isRestrictive)
      .map((each) => each.condition[1]);
  return {
    create: policies.map(
      ({ name, isRestrictive, to, condition: [text] }) =>
        `CREATE POLICY ${name} ${isRestrictive ? 'AS RESTRICTIVE' : ''} TO ${to} USING (${text(entity)})`,
    ),
    drop: policies.map(({ name }) => `DROP POLICY ${name}`),
    passes: (item: Item) =>
      policies.length === 0 || (those(false).some((test) => test(item)) && those(true).every((test) => test(item))),
  };
}

/** Dividing by this pay and casting this note fail, so an expression that meets a hidden row gives itself away. */
const POISON = { pay: 0, note: 'classified', classified: 1 };

export function generateWorld(random: Choices, namespace: string, model: string): World {
  const someone = (k: number) => (k === 0 ? 0 : random.below(12));
  const staff = itemsOf(random, 12, () => ({}));
  const tasks = itemsOf(random, 10, (k) => ({ holder: someone(k) }));
  const knows = model === 'graph' ? itemsOf(random, 22, (k) => ({ from: someone(k), to: someone(k) })) : [];
  const entities = model === 'graph' ? ['staff', 'tasks', 'knows'] : ['staff', 'tasks'];
  const policies = entities.map((entity) => policiesOn(random, `${namespace}.${entity}`, entity));

  const seenStaff = staff.filter(policies[0]!.passes);
  const isSeen = (k: unknown) => seenStaff.some((each) => each.k === k);
  const seen = new Set([
    ...seenStaff,
    ...tasks.filter(policies[1]!.passes),
    ...knows.filter((each) => policies[2]!.passes(each) && isSeen(each.from) && isSeen(each.to)),
  ]);

  const mode = random.pick(['namespace', 'entities', 'columns', 'columns']);
  const grantedColumns =
    mode === 'columns' ? Object.keys(COLUMNS).filter((name) => name === 'k' || !random.oneIn(3)) : undefined;
  const list = grantedColumns && `(${[...grantedColumns, ...(model === 'document' ? ['_id'] : [])].join(', ')})`;
  const grants =
    mode === 'namespace'
      ? [`GRANT ALL ON NAMESPACE ${namespace} TO team`]
      : entities.map((entity) =>
          entity === 'staff' && list
            ? `GRANT SELECT ${list} ON TABLE ${namespace}.staff TO team`
            : `GRANT ALL ON TABLE ${namespace}.${entity} TO team`,
        );

  const poisoned = (items: Item[]) => items.map((item) => (seen.has(item) ? item : { ...item, ...POISON }));
  const granted = (item: Item) =>
    Object.fromEntries(Object.entries(item).filter(([name]) => grantedColumns?.includes(name) ?? true));
  return {
    all: { staff: poisoned(staff), tasks: poisoned(tasks), knows: poisoned(knows) },
    visible: {
      staff: seenStaff.map(granted),
      tasks: tasks.filter((each) => seen.has(each)),
      knows: knows.filter((each) => seen.has(each)),
    },
    grantedColumns,
    rules: ['CREATE ROLE team', 'GRANT team TO ann', ...grants, ...policies.flatMap(({ create }) => create)],
    undo: [...policies.flatMap(({ drop }) => drop), 'DROP ROLE team'],
  };
}
