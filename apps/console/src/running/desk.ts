import type { Query, Script, StatementResult } from '@trivium/console-door/api';
import type { History } from '../kept/history';
import type { Tabs } from '../kept/tabs';
import type { Mode } from './run';
import type { Runner } from './runner';

/** The same request this soon again is a slip of the finger, and would write twice. */
const REPEAT_MILLIS = 600;

/** The selection, or else all the text. */
export interface Excerpt {
  readonly text: string;
  readonly offset: number;
  /** Within `text`. */
  readonly cursor: number;
}

interface Parts {
  readonly tabs: Tabs;
  readonly runner: Runner;
  readonly addToHistory: History['add'];
  readonly onSchemaChange: () => void;
}

/** Whether it may have changed the tree. A first document or node makes its collection or label. */
function mayDefine({ tag, outcome }: StatementResult): boolean {
  if (outcome.kind === 'rows') return outcome.hasWritten === true;
  return outcome.kind === 'count' && !['UPDATE', 'BEGIN', 'SET', 'USE'].includes(tag);
}

/** What the user's commands do to the tabs, the history and the connection. */
export class Desk {
  private last = { request: '', at: -Infinity };

  constructor(private readonly parts: Parts) {}

  start({ text, offset, cursor }: Excerpt, mode: Mode): void {
    const { language, namespace, parameters } = this.parts.tabs.active;
    const plan = mode === 'run' ? undefined : { analyze: mode === 'analyze', cursor };
    const script = { language, namespace, text, parameters, plan, readOnly: mode !== 'run' };
    if (text.trim() === '' || this.isRepeat(script) || this.parts.runner.work) return;
    this.parts.addToHistory(script);
    void this.run(script, offset);
  }

  /** The user has agreed that the Analyze in this tab may write. */
  consent(): void {
    const run = this.parts.runner.runOf(this.parts.tabs.active.id);
    if (run) void this.run({ ...run.script, readOnly: false }, run.offset);
  }

  open(query: Query, isRun: boolean): void {
    const { tabs, runner } = this.parts;
    if (runner.work?.tab === tabs.active.id) tabs.add();
    tabs.open(query);
    if (isRun) this.start({ text: query.text, offset: 0, cursor: 0 }, 'run');
  }

  endTransaction(text: 'COMMIT' | 'ROLLBACK'): void {
    void this.run({ language: 'sql', namespace: this.parts.runner.standing.namespace, text }, 0);
  }

  /** Its text stays in the history. */
  close(id: string): void {
    const { tabs, runner, addToHistory } = this.parts;
    const tab = tabs.all.find((each) => each.id === id);
    if (tab) addToHistory(tab);
    runner.forget(id);
    tabs.close(id);
  }

  private isRepeat(script: Script): boolean {
    const earlier = this.last;
    this.last = { request: JSON.stringify(script), at: performance.now() };
    return earlier.request === this.last.request && this.last.at - earlier.at < REPEAT_MILLIS;
  }

  private async run(script: Script, offset: number): Promise<void> {
    const { tabs, runner, onSchemaChange } = this.parts;
    const { id } = tabs.active;
    await runner.start(id, script, offset);
    const results = runner.runOf(id)?.results ?? [];
    if (results.some(mayDefine)) onSchemaChange();
    const namespace = results.at(-1)?.standing.namespace ?? script.namespace;
    if (namespace !== script.namespace) tabs.change(id, { namespace });
  }
}
