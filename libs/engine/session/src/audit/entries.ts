import type { Command } from '@trivium/algebra';
import type { HistoryEntry } from '@trivium/catalog';
import { quoted } from '@trivium/errors';
import { isSessionCommand } from '../access/admission';
import type { Need } from '../access/needs';
import { MAX_REPORTED_CHARACTERS, type RunningQuery, type StatementReport } from '../activity';

/** A statement that did not compile is known to hold no secret only if it has none of these. */
const MAY_HOLD_SECRET = /password|pwd|options|adapters/i;

export function eventOf({ outcome }: StatementReport, { action, rightsInUse }: RunningQuery): HistoryEntry['event'] {
  if (outcome === 'PERMISSION_DENIED') return 'refusal';
  const isAdministration =
    action?.kind === 'command'
      ? !isSessionCommand(action)
      : rightsInUse.needs.some(({ privilege }) => privilege === 'create');
  return isAdministration ? 'administration' : 'statement';
}

/** Written anew from the command, so that no spelling of a password, nor a comment beside it, gets through. */
function withoutSecrets(command: Command): string | undefined {
  const name = 'name' in command ? quoted(command.name, '"') : '';
  if (command.kind === 'createSource' || command.kind === 'alterSource') {
    const options = [
      ...Object.keys(command.options).map((key) => `${key} '***'`),
      ...Object.entries(command.secrets ?? {}).map(([key, file]) => `${key} SECRET ${quoted(file, "'")}`),
    ];
    const head =
      command.kind === 'createSource'
        ? `CREATE SOURCE ${name} TYPE ${quoted(command.type, "'")}`
        : `ALTER SOURCE ${name}`;
    return `${head} OPTIONS (${options.join(', ')})`;
  }
  if (command.kind !== 'createUser' && command.kind !== 'alterUser') return undefined;
  const words = [command.kind === 'createUser' ? 'CREATE USER' : 'ALTER USER', name];
  if (command.password !== undefined) words.push("PASSWORD '***'");
  if (command.administrator !== undefined) words.push(command.administrator ? 'ADMIN' : 'NOADMIN');
  return words.join(' ');
}

function textOf({ outcome }: StatementReport, { action, submitted }: RunningQuery): string | undefined {
  if (action?.kind === 'explain' && action.action.kind === 'command') return undefined;
  if (action) return (action.kind === 'command' ? withoutSecrets(action.command) : undefined) ?? submitted;
  return outcome === 'SYNTAX_ERROR' || MAY_HOLD_SECRET.test(submitted) ? undefined : submitted;
}

const nameOf = ({ namespace, entity }: Need): string => (entity ? `${namespace}.${entity}` : namespace);

/** A copy, because a slice of a long text would keep all of it in memory. */
const shortened = (text: string): string =>
  text.length > MAX_REPORTED_CHARACTERS ? Buffer.from(text.slice(0, MAX_REPORTED_CHARACTERS)).toString() : text;

export function entryOf(event: HistoryEntry['event'], report: StatementReport, query: RunningQuery): HistoryEntry {
  const { user, language, outcome, milliseconds } = report;
  const text = textOf(report, query);
  return {
    startedAt: query.startedAt,
    event,
    user,
    ...query.connection.origin,
    language,
    statement: text && shortened(text),
    entities: [...new Set(query.rightsInUse.needs.map(nameOf))],
    rows: query.rows,
    milliseconds: Math.round(milliseconds * 1000) / 1000,
    outcome,
  };
}
