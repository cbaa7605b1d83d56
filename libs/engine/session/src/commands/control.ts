import type { SettingChange } from '@trivium/algebra';
import { TriviumError } from '@trivium/errors';
import { parseSetting, type Settings, showSetting } from '../settings';
import type { StatementContext } from '../statements/context';
import type { Handler } from './command';

async function settingsAfter(changes: readonly SettingChange[], context: StatementContext): Promise<Partial<Settings>> {
  let settings: Partial<Settings> = {};
  for (const { setting, value = showSetting(setting, context.connection.initialSettings) } of changes)
    settings = { ...settings, ...(await parseSetting(setting, value, context.connection)) };
  return settings;
}

export const changeSettings: Handler<'set'> = async ({ changes, local }, context) => {
  const { connection } = context;
  const changed = await settingsAfter(changes, context);
  if (local && connection.autoCommit) return context.warn('Outside a transaction, this setting has no effect.');
  connection.changeSettings(changed, local);
};

export const resetSettings: Handler<'resetAll'> = async (_, { connection }) => {
  connection.block.replacedSettings = {};
  connection.restoreSettings(connection.initialSettings);
};

export const begin: Handler<'begin'> = async ({ modes }, context) => {
  const { block } = context.connection;
  // A mode that is refused must not leave a transaction open.
  await settingsAfter(modes, context);
  if (block.isBegun) context.warn('There is already a transaction in progress.');
  block.isBegun = true;
  await changeSettings({ kind: 'set', changes: modes, local: true }, context);
};

export const endTransaction: Handler<'commit' | 'rollback'> = ({ kind }, context) => {
  const { connection } = context;
  if (connection.autoCommit && connection.transactionStatus === 'idle')
    context.warn('There is no transaction in progress.');
  if (kind === 'rollback') return connection.rollback();
  if (!connection.block.isAborted) return connection.commit();
  context.tag = 'ROLLBACK';
  context.warn('The transaction was aborted, so it has been rolled back.');
  return connection.rollback();
};

export const useSavepoint: Handler<'savepoint' | 'releaseSavepoint' | 'rollbackToSavepoint'> = async (
  { kind, name },
  { connection },
) => {
  const { block, transaction } = connection;
  if (connection.autoCommit)
    throw new TriviumError('NO_TRANSACTION', 'A savepoint can only be used in a transaction.', { hint: 'BEGIN one.' });
  if (kind === 'rollbackToSavepoint') return connection.undoSettings(await block.rollBackTo(name));
  transaction.checkUsable();
  return kind === 'savepoint' ? block.setSavepoint(name, connection.settings) : block.release(name);
};
