import { readFileSync } from 'node:fs';
import { type Browser, type BrowserContextOptions, chromium, type Page } from 'playwright-core';
import { test as base, expect } from 'vitest';
import { chromiumPath } from './clients';
import type { Trivium } from './trivium';

export const eventually = <T>(read: () => T) => expect.poll(read, { timeout: 30_000, interval: 30 });

export const PHONE = { viewport: { width: 375, height: 720 }, hasTouch: true, isMobile: true };

/** Runs for minutes, and gives no row until its end. */
export const ENDLESS =
  'WITH RECURSIVE t(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM t WHERE n < 2e9) SELECT max(n) FROM t';

/** The console in one tab of Chromium, as its user would work it. */
class ConsoleTab {
  constructor(readonly page: Page) {}

  get editor() {
    return this.page.getByRole('textbox', { name: 'Statement', exact: true });
  }

  get dialog() {
    return this.page.getByRole('dialog');
  }

  region = (name: string) => this.page.getByRole('region', { name, exact: true });
  button = (name: string) => this.page.getByRole('button', { name, exact: true });
  press = (name: string) => this.button(name).click();
  choose = (name: string) => this.page.getByRole('radio', { name, exact: true }).filter({ visible: true }).click();
  text = async () => (await this.editor.locator('.cm-line').allTextContents()).join('\n');
  status = () => this.region('Result').getByRole('status').textContent();
  alert = () => this.page.getByRole('alert').textContent();
  cells = () => this.page.getByRole('gridcell').allTextContents();
  underlined = () => this.page.locator('.cm-lintRange-error').allTextContents();
  stateOf = (source: string) => this.region(source).locator('.health').textContent();
  clipboard = () => this.page.evaluate(() => navigator.clipboard.readText());
  /** What came of each statement of a script. */
  outcomes = () => this.page.getByRole('list', { name: 'Statements' }).locator('button > span').allTextContents();

  async logIn(user = 'pa', password = ''): Promise<void> {
    await this.page.getByLabel('User').fill(user);
    await this.page.getByLabel('Password').fill(password);
    await this.press('Log in');
    await this.editor.waitFor();
  }

  async write(text: string, language = 'SQL', namespace = 'public'): Promise<void> {
    await this.choose(language);
    await this.page.getByLabel('Namespace').selectOption(namespace);
    await this.editor.press('ControlOrMeta+a');
    // Typing over coloured text would make Chromium try an inline style of its own, which the policy stops and reports.
    await this.page.keyboard.press('Delete');
    await this.page.keyboard.insertText(text);
  }

  /** Does not wait for its end. */
  async start(...statement: Parameters<ConsoleTab['write']>): Promise<void> {
    await this.write(...statement);
    await this.page.keyboard.press('ControlOrMeta+Enter');
  }

  run(...statement: Parameters<ConsoleTab['write']>): Promise<void> {
    return this.finish(() => this.start(...statement));
  }

  /** Waits for the end of the script that the gesture starts. */
  async finish(gesture: () => Promise<unknown>): Promise<void> {
    await Promise.all([this.page.waitForResponse('**/api/script'), gesture()]);
    await this.page.locator('.results[aria-busy=false]').waitFor();
  }

  async exported(format: 'CSV' | 'JSON'): Promise<string> {
    const [download] = await Promise.all([this.page.waitForEvent('download'), this.press(`Export ${format}`)]);
    return readFileSync(await download.path(), 'utf8');
  }

  /** Fills the fields of the open form, by their labels. */
  async fill(values: Record<string, string>): Promise<void> {
    for (const [label, value] of Object.entries(values)) {
      const field = this.dialog.getByLabel(label, { exact: true });
      const isChoice = await field.evaluate(({ tagName }) => tagName === 'SELECT');
      await (isChoice ? field.selectOption(value) : field.fill(value));
    }
  }
}

interface Fixtures {
  browser: Browser;
  /** Another browser, at the login form. */
  visit: (options?: BrowserContextOptions) => Promise<ConsoleTab>;
  /** Logged in as `pa`. */
  tab: ConsoleTab;
}

/** Each test has a browser profile of its own, and fails on an uncaught error or a breach of the page's policy. */
export const consoleTest = (trivium: () => Trivium, { scheme = 'http', password = '' } = {}) =>
  base.extend<Fixtures>({
    browser: [
      // eslint-disable-next-line no-empty-pattern -- Vitest reads the pattern
      async ({}, use) => {
        const browser = await chromium.launch({ executablePath: await chromiumPath() });
        await use(browser);
        await browser.close();
      },
      { scope: 'file' },
    ],
    async visit({ browser }, use) {
      const origin = `${scheme}://127.0.0.1:${trivium().httpPort}`;
      const incidents: unknown[] = [];
      await use(async (options) => {
        const permissions = ['clipboard-read'];
        const context = await browser.newContext({ permissions, ignoreHTTPSErrors: true, ...options });
        const page = await context.newPage();
        page.on('pageerror', (error) => incidents.push(error));
        page.on('dialog', (dialog) => incidents.push(dialog.message()));
        page.on('console', (line) => /Content Security Policy/i.test(line.text()) && incidents.push(line.text()));
        page.on('request', (request) => new URL(request.url()).origin !== origin && incidents.push(request.url()));
        await page.goto(origin);
        return new ConsoleTab(page);
      });
      for (const context of browser.contexts()) await context.close();
      expect(incidents).toEqual([]);
    },
    async tab({ visit }, use) {
      const tab = await visit();
      await tab.logIn('pa', password);
      await use(tab);
    },
  });
