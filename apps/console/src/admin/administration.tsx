import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { Choice } from '../controls/choice';
import type { Gateway } from '../gateway/gateway';
import { type Health, namespacesOf } from '../gateway/health';
import { withoutSecrets } from '../kept/secrets';
import { grants, policies, PUBLIC } from './access-pages';
import { type Action, ActionDialog } from './action';
import { history, materializedViews, runningStatements } from './activity-pages';
import type { Names } from './page';
import { roles, users } from './people-pages';
import { SourcesPage } from './sources-page';
import { select } from './sql';
import { TablePage } from './table-page';

const SOURCES = 'Sources';

/** Their system tables show other users only their own part. */
const forEveryone = [runningStatements, materializedViews];
const forAdministrators = [users, roles, grants, policies, runningStatements, history, materializedViews];

async function granteesOf(gateway: Gateway): Promise<Omit<Names, 'namespaces'>> {
  const namesIn = async (table: string): Promise<string[]> =>
    (await select(gateway, `SELECT "name" FROM system.${table} ORDER BY 1 LIMIT 1000`)).map((row) => row.text('name'));
  return {
    users: await namesIn('users'),
    roles: (await namesIn('roles')).filter((role) => role.toUpperCase() !== PUBLIC),
  };
}

export function Administration({ gateway, health }: { readonly gateway: Gateway; readonly health: Health }): VNode {
  const { isAdministrator, version, sources } = health;
  const [chosen, choose] = useState<string>();
  const [action, setAction] = useState<Action>();
  const [lastStatement, setLastStatement] = useState<string>();
  const [grantees, setGrantees] = useState<Omit<Names, 'namespaces'>>({ users: [], roles: [] });
  // If this fails, so does the page, which says why.
  useEffect(() => void granteesOf(gateway).then(setGrantees, () => undefined), [version]);

  const pages = isAdministrator ? forAdministrators : forEveryone;
  const titles = [...(isAdministrator ? [SOURCES] : []), ...pages.map(({ title }) => title)];
  const title = titles.find((each) => each === chosen) ?? titles[0] ?? '';
  const page = pages.find((each) => each.title === title);
  const namespaces = namespacesOf(sources);
  const names = { ...grantees, namespaces: namespaces.filter((name) => name !== 'system').sort() };

  function done(statement?: string): void {
    setAction(undefined);
    setLastStatement(statement);
    // Also after Close, which may have come too late to cancel.
    health.refresh();
  }

  return (
    <div class="administration">
      <nav>
        <Choice label="Page" look="menu" options={titles.map((each) => [each, each])} value={title} onChange={choose} />
      </nav>
      <section aria-label={title}>
        {page ? (
          <TablePage key={title} gateway={gateway} page={page} names={names} version={version} onAct={setAction} />
        ) : (
          <SourcesPage gateway={gateway} health={health} onAct={setAction} onDone={done} />
        )}
        {lastStatement && (
          <div class="notice" role="note">
            <p>
              <strong class="good">Done:</strong> <code>{withoutSecrets(lastStatement, 'sql')}</code>
            </p>
          </div>
        )}
      </section>
      {action && <ActionDialog gateway={gateway} action={action} onClose={done} />}
    </div>
  );
}
