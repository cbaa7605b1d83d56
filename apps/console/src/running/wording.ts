import type { Cell, Outcome, StatementResult } from '@trivium/console-door/api';
import { counted } from '../figures';
import { fieldOf, numberOf } from '../results/cells';

type RowsOutcome = Extract<Outcome, { kind: 'rows' }>;

const ROW_VERBS = new Map([
  ['INSERT', 'inserted'],
  ['UPDATE', 'updated'],
  ['DELETE', 'deleted'],
  ['MERGE', 'merged'],
  ['COPY', 'copied'],
]);

const OBJECT_VERBS = new Map([
  ['CREATE', 'created'],
  ['ALTER', 'altered'],
  ['DROP', 'dropped'],
  ['REFRESH', 'refreshed'],
  ['TRUNCATE', 'truncated'],
  ['RENAME', 'renamed'],
  ['GRANT', 'granted'],
  ['REVOKE', 'revoked'],
]);

const PHRASES = new Map([
  ['BEGIN', 'Transaction begun'],
  ['COMMIT', 'Committed'],
  ['ROLLBACK', 'Rolled back'],
  ['SAVEPOINT', 'Savepoint set'],
  ['RELEASE', 'Savepoint released'],
  ['SET', 'Setting changed'],
  ['RESET', 'Setting reset'],
  ['KILL QUERY', 'Statement stopped'],
  ['drop', 'Collection dropped'],
]);

const GRAPH_CHANGES = [
  ['nodesCreated', 'node', 'created'],
  ['nodesDeleted', 'node', 'deleted'],
  ['relationshipsCreated', 'relationship', 'created'],
  ['relationshipsDeleted', 'relationship', 'deleted'],
  ['propertiesSet', 'property', 'set'],
  ['labelsAdded', 'label', 'added'],
  ['labelsRemoved', 'label', 'removed'],
] as const;

/** How the gateway says that IF EXISTS did not hold, or that COMMIT had nothing to commit. */
const NO_EFFECT = /nothing was done|no transaction in progress/;

const FIND_AND_CHANGE_VERBS = new Map([
  ['findOneAndUpdate', 'updated'],
  ['findOneAndReplace', 'replaced'],
  ['findOneAndDelete', 'deleted'],
  ['findAndModify', 'modified'],
]);

const DOCUMENT_CHANGES = ['inserted', 'matched', 'modified', 'upserted', 'deleted'];
const DOCUMENT_WRITE = /^(insert|save|update|replace|delete|remove|bulkWrite)/;

/** `CREATE TABLE` and `createCollection` alike. */
function definitionWords(tag: string): string {
  const [verb = '', ...object] = tag.replace(/(?<=[a-z])[A-Z]/g, ' $&').split(' ');
  const participle = OBJECT_VERBS.get(verb.toUpperCase());
  if (!participle) return `${tag} done`;
  const words = [...object, participle].join(' ').toLowerCase().replace('schema', 'namespace');
  return words.charAt(0).toUpperCase() + words.slice(1);
}

function graphWords({ changes = {}, outcome }: StatementResult): string {
  const parts = GRAPH_CHANGES.flatMap(([kind, noun, verb]) => {
    const changed = changes[kind];
    return changed ? [`${counted(changed, noun)} ${verb}`] : [];
  });
  const count = outcome.kind === 'count' ? outcome.count : 0;
  return parts.join(', ') || (count === 0 ? 'Nothing changed' : counted(count, 'change'));
}

/** An MQL write answers with a document of counts. */
function documentCounts(reply: Cell): string {
  const counts = DOCUMENT_CHANGES.flatMap((verb) => {
    const count = numberOf(fieldOf(reply, `${verb}Count`));
    return count === undefined || (count === 0 && verb === 'upserted') ? [] : [{ verb, count }];
  });
  return counts
    .map(({ verb, count }, index) => `${index === 0 ? counted(count, 'document') : count} ${verb}`)
    .join(', ');
}

/** For the methods whose answer is not just the documents that they found. */
function methodWords(method: string, { rows, hasWritten }: RowsOutcome): string | undefined {
  const reply = rows[0]?.[0] ?? null;
  if (DOCUMENT_WRITE.test(method)) return documentCounts(reply);
  const verb = FIND_AND_CHANGE_VERBS.get(method);
  if (verb) return reply === null ? 'No document matched' : `1 document ${verb}`;
  if (method === 'aggregate' && hasWritten) return "The pipeline's output was written";
  const count = /^count|Count$/.test(method) ? numberOf(fieldOf(reply, 'count')) : undefined;
  return count === undefined ? undefined : `${counted(count, 'document')} counted`;
}

function rowWords(tag: string, { model, rows, isLast, total }: RowsOutcome): string {
  const noun = model === 'document' ? 'document' : 'row';
  const verb = ROW_VERBS.get(tag);
  const shown = counted(rows.length, noun);
  if (verb && (isLast || total !== undefined)) return `${counted(total ?? rows.length, noun)} ${verb}`;
  if (isLast) return shown;
  if (verb) return `More than ${shown} ${verb}`;
  return total === undefined ? `The first ${shown}` : `The first ${shown} of ${total.toLocaleString('en')}`;
}

function wordsOf(result: StatementResult): string {
  const { tag, outcome, standing, warnings, changes } = result;
  if (warnings.some((warning) => NO_EFFECT.test(warning))) return 'Nothing done';
  if (outcome.kind === 'plan') return tag === 'ANALYZE' ? 'Analyzed' : 'Plan';
  if (changes || (tag === 'CYPHER' && outcome.kind === 'count')) return graphWords(result);
  if (outcome.kind === 'rows') return methodWords(tag, outcome) ?? rowWords(tag, outcome);
  if (tag.toUpperCase() === 'USE') return `Now in ${standing.namespace}`;
  if (tag === 'ROLLBACK' && standing.transaction !== 'idle') return 'Rolled back to the savepoint';
  if (tag === 'CREATE TABLE AS') return `Table created, with ${counted(outcome.count, 'row')}`;
  const verb = ROW_VERBS.get(tag);
  return verb ? `${counted(outcome.count, 'row')} ${verb}` : (PHRASES.get(tag) ?? definitionWords(tag));
}

/** Whether it wrote in a transaction, so that it counted for nothing until a commit. */
function isProvisional({ tag, outcome, standing }: StatementResult): boolean {
  const writes =
    outcome.kind === 'rows' ? outcome.hasWritten === true && tag !== 'SELECT' : tag === 'CYPHER' || ROW_VERBS.has(tag);
  return writes && standing.transaction !== 'idle';
}

/** What a statement did, such as "3 rows inserted". */
export const summaryOf = (result: StatementResult): string =>
  wordsOf(result) + (isProvisional(result) ? ', in the transaction' : '');
