import type { Action } from './action';
import type { Field, Values } from './fields';
import type { Names, Page } from './page';
import { type Entry, literal, name } from './sql';

const LIMITS = {
  statement_millis: 'Time limit (ms)',
  query_memory_bytes: 'Memory limit (bytes)',
  concurrent_statements: 'Statements at once',
};

const dropping = (kind: 'USER' | 'ROLE', who: string, note: string): Action => ({
  verb: 'Drop',
  title: `Drop ${who}`,
  note,
  isDestructive: true,
  statement: () => `DROP ${kind} ${name(who)}`,
});

/** For a user, or for a role that holds other roles. */
function membership(member: Entry, { roles }: Names): Action[] {
  const who = member.text('name');
  const held = member.list('roles');
  const others = roles.filter((role) => role !== who && !held.includes(role));
  const give: Action = {
    verb: 'Give role',
    title: `Give ${who} a role`,
    fields: [{ name: 'role', kind: 'choice', choices: others }],
    statement: (value) => `GRANT ${name(value('role'))} TO ${name(who)}`,
  };
  const take: Action = {
    verb: 'Take role',
    title: `Take a role from ${who}`,
    fields: [{ name: 'role', kind: 'choice', choices: held }],
    statement: (value) => `REVOKE ${name(value('role'))} FROM ${name(who)}`,
  };
  return [...(others.length > 0 ? [give] : []), ...(held.length > 0 ? [take] : [])];
}

function userOptions(value: Values): string {
  const password = value('password') && ` PASSWORD ${literal(value('password'))}`;
  return `${password} ${value('administrator') ? 'ADMIN' : 'NOADMIN'}`;
}

export const users: Page = {
  title: 'Users',
  table: 'users',
  columns: { name: 'Name', administrator: 'Administrator', has_password: 'Has a password', roles: 'Roles' },
  order: '"name"',
  searched: ['name'],
  whenEmpty: 'There are none.',
  actions: () => [
    {
      verb: 'Add user',
      title: 'Add a user',
      fields: [
        { name: 'name', isRequired: true },
        { name: 'password', kind: 'password', isRequired: true },
        { name: 'administrator', kind: 'switch' },
      ],
      statement: (value) => `CREATE USER ${name(value('name'))}${userOptions(value)}`,
    },
  ],
  actionsOn: (user, names) => [
    {
      verb: 'Change',
      title: `Change ${user.text('name')}`,
      note: "A new password ends the user's connections.",
      fields: [
        { name: 'password', kind: 'password', example: 'unchanged' },
        { name: 'administrator', kind: 'switch', initial: user.text('administrator') === 'true' ? 'on' : '' },
      ],
      statement: (value) => `ALTER USER ${name(user.text('name'))}${userOptions(value)}`,
    },
    ...membership(user, names),
    dropping('USER', user.text('name'), "This ends the user's connections, and their grants."),
  ],
};

function limiting(role: Entry): Action {
  const limits = Object.entries(LIMITS);
  return {
    verb: 'Set limits',
    title: `Limits of ${role.text('name')}`,
    fields: limits.map(([column, label]): Field => ({
      name: label,
      kind: 'number',
      initial: role.text(column),
      example: 'none',
    })),
    statement(value) {
      const settings = limits.map(([column, label]) => `${column} ${value(label) || 'NONE'}`);
      return `ALTER ROLE ${name(role.text('name'))} LIMIT (${settings.join(', ')})`;
    },
  };
}

export const roles: Page = {
  title: 'Roles',
  table: 'roles',
  columns: { name: 'Name', roles: 'Holds the roles', ...LIMITS },
  order: '"name"',
  searched: ['name'],
  whenEmpty: 'There are none.',
  actions: () => [
    {
      verb: 'Add role',
      title: 'Add a role',
      fields: [{ name: 'name', isRequired: true }],
      statement: (value) => `CREATE ROLE ${name(value('name'))}`,
    },
  ],
  actionsOn(role, names) {
    const who = role.text('name');
    if (!names.roles.includes(who)) return [limiting(role)];
    return [limiting(role), ...membership(role, names), dropping('ROLE', who, 'Its members lose what it gave them.')];
  },
};
