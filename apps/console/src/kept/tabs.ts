import type { Query } from '@trivium/console-door/api';
import { required } from '@trivium/errors';
import { isSecretName, withoutSecrets } from './secrets';
import { Stored } from './storage';

const SAVE_MILLIS = 300;
const BLANK: Query = { language: 'sql', namespace: 'public', text: '' };

export interface Tab extends Query {
  readonly id: string;
  readonly name: string;
  readonly parameters: Readonly<Record<string, string>>;
  /** Its text came from the tree or a list and has not been edited, so the next such text may take its place. */
  readonly isPreview: boolean;
}

function forDisk(tab: Tab): Tab {
  const parameters = Object.fromEntries(Object.entries(tab.parameters).filter(([name]) => !isSecretName(name)));
  return { ...tab, parameters, text: withoutSecrets(tab.text, tab.language) };
}

/** The editor's tabs, which the browser keeps for each user. */
export class Tabs {
  all: readonly Tab[];
  /** False while the browser refuses to keep them. */
  isSaved = true;
  private activeId: string | undefined;
  private readonly stored: Stored<readonly Tab[]>;
  private readonly storedActive: Stored<string>;
  private readonly unsaved = new Set<string>();
  private timer: ReturnType<typeof setTimeout> | undefined;

  constructor(
    user: string,
    private readonly onChange: () => void,
  ) {
    this.stored = new Stored('localStorage', `tabs/${user}`);
    this.storedActive = new Stored('sessionStorage', `tab/${user}`);
    this.all = this.stored.read() ?? [];
    this.activeId = this.storedActive.read();
    if (this.all.length === 0) this.all = [this.create(BLANK)];
  }

  get active(): Tab {
    return this.all.find(({ id }) => id === this.activeId) ?? required(this.all[0]);
  }

  choose(id: string): void {
    this.activeId = id;
    this.storedActive.write(id);
    this.onChange();
  }

  add(): void {
    const tab = this.create({ ...this.active, text: '' });
    this.all = [...this.all, tab];
    this.touch(tab.id);
    this.choose(tab.id);
  }

  /** Never in the place of what the user has typed. */
  open({ language, namespace, text }: Query): void {
    if (!this.active.isPreview && this.active.text.trim() !== '') this.add();
    this.change(this.active.id, { language, namespace, text, isPreview: true });
  }

  change(id: string, change: Partial<Tab>): void {
    this.all = this.all.map((tab) => (tab.id === id ? { ...tab, ...change } : tab));
    this.touch(id);
  }

  close(id: string): void {
    if (this.all.length === 1) this.add();
    const index = this.all.findIndex((tab) => tab.id === id);
    if (this.active.id === id) this.choose(required(this.all[index + 1] ?? this.all[index - 1]).id);
    this.all = this.all.filter((tab) => tab.id !== id);
    this.touch(id);
  }

  /** Writes only the tabs that changed here, as another window may have others. */
  readonly save = (): void => {
    if (this.unsaved.size === 0) return;
    const kept = new Map(this.stored.read()?.map((tab) => [tab.id, tab]));
    for (const id of this.unsaved) {
      const tab = this.all.find((each) => each.id === id);
      if (tab) kept.set(id, forDisk(tab));
      else kept.delete(id);
    }
    this.isSaved = this.stored.write([...kept.values()]);
    if (this.isSaved) this.unsaved.clear();
    this.onChange();
  };

  private create({ language, namespace, text }: Query): Tab {
    let number = 1;
    while (this.all.some(({ name }) => name === `Query ${number}`)) number++;
    const id = crypto.getRandomValues(new Uint32Array(2)).join('-');
    return { id, name: `Query ${number}`, language, namespace, text, parameters: {}, isPreview: false };
  }

  private touch(id: string): void {
    this.unsaved.add(id);
    clearTimeout(this.timer);
    this.timer = setTimeout(this.save, SAVE_MILLIS);
    this.onChange();
  }
}
