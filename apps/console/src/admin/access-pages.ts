import type { Field } from './fields';
import type { Names, Page } from './page';
import { name } from './sql';

export const PUBLIC = 'PUBLIC';

const granteeText = (grantee: string): string => (grantee === PUBLIC ? PUBLIC : name(grantee));

const granteeField = (choices: readonly string[]): Field => ({ name: 'to', kind: 'choice', choices });

const namespaceField = ({ namespaces }: Names): Field => ({ name: 'namespace', kind: 'choice', choices: namespaces });

function privilegeText(privilege: string, columns: readonly string[], namespace: string, entity: string): string {
  const columnList = columns.length > 0 ? ` (${columns.map(name).join(', ')})` : '';
  const target = entity ? `TABLE ${name(namespace)}.${name(entity)}` : `NAMESPACE ${name(namespace)}`;
  return `${privilege}${columnList} ON ${target}`;
}

export const grants: Page = {
  title: 'Grants',
  table: 'grants',
  columns: { grantee: 'To', privilege: 'Privilege', namespace: 'Namespace', entity: 'Entity', columns: 'Columns' },
  order: 'grantee, "namespace", entity, privilege',
  searched: ['grantee', 'namespace', 'entity', 'privilege'],
  whenEmpty: 'Nothing is granted, so only administrators can read data.',
  actions: (names) => [
    {
      verb: 'Grant',
      title: 'Grant a privilege',
      fields: [
        granteeField([...names.roles, ...names.users, PUBLIC]),
        { name: 'privilege', kind: 'choice', choices: ['SELECT', 'INSERT', 'UPDATE', 'DELETE', 'CREATE', 'ALL'] },
        namespaceField(names),
        { name: 'entity', example: 'the whole namespace' },
        { name: 'columns', example: 'all, or: id, team' },
      ],
      statement(value) {
        const columns = value('columns')
          .split(/\s*,\s*/)
          .filter(Boolean);
        const what = privilegeText(value('privilege'), columns, value('namespace'), value('entity'));
        return `GRANT ${what} TO ${granteeText(value('to'))}`;
      },
    },
  ],
  actionsOn(grant) {
    const what = privilegeText(
      grant.text('privilege'),
      grant.list('columns'),
      grant.text('namespace'),
      grant.text('entity'),
    );
    return [
      {
        verb: 'Revoke',
        title: `Revoke from ${grant.text('grantee')}`,
        isDestructive: true,
        statement: () => `REVOKE ${what} FROM ${granteeText(grant.text('grantee'))}`,
      },
    ];
  },
};

export const policies: Page = {
  title: 'Policies',
  table: 'policies',
  columns: {
    name: 'Name',
    namespace: 'Namespace',
    entity: 'Entity',
    command: 'For',
    permissive: 'Permissive',
    grantees: 'To',
    using_condition: 'Using',
    check_condition: 'With check',
  },
  order: '"namespace", entity, "name"',
  searched: ['name', 'namespace', 'entity'],
  whenEmpty: 'There are none, so a grant covers every row.',
  actions: (names) => [
    {
      verb: 'Add policy',
      title: 'Add a policy',
      note: 'It is in force at once.',
      fields: [
        { name: 'name', isRequired: true },
        namespaceField(names),
        { name: 'entity', isRequired: true },
        { name: 'for', kind: 'choice', choices: ['ALL', 'SELECT', 'INSERT', 'UPDATE', 'DELETE'] },
        granteeField([PUBLIC, ...names.roles, ...names.users]),
        { name: 'using', example: 'owner = current_user' },
        { name: 'with check', example: 'for new rows; otherwise as "using"' },
        { name: 'restrictive', kind: 'switch' },
      ],
      statement: (value) =>
        [
          `CREATE POLICY ${name(value('name'))} ON ${name(value('namespace'))}.${name(value('entity'))}`,
          value('restrictive') && 'AS RESTRICTIVE',
          `FOR ${value('for')} TO ${granteeText(value('to'))}`,
          value('using') && `USING (${value('using')})`,
          value('with check') && `WITH CHECK (${value('with check')})`,
        ]
          .filter(Boolean)
          .join(' '),
    },
  ],
  actionsOn: (policy) => [
    {
      verb: 'Drop',
      title: `Drop ${policy.text('name')}`,
      note: 'Without any policy, a grant covers every row.',
      isDestructive: true,
      statement: () =>
        `DROP POLICY ${name(policy.text('name'))} ON ${name(policy.text('namespace'))}.${name(policy.text('entity'))}`,
    },
  ],
};
