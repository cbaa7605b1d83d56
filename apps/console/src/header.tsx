import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';
import { Question } from './controls/dialog';
import type { Gateway } from './gateway/gateway';
import { Stored } from './kept/storage';
import type { Runner } from './running/runner';

const chosen = new Stored<'light' | 'dark'>('localStorage', 'theme');
document.documentElement.style.colorScheme = chosen.read() ?? '';

function ThemeButton(): VNode {
  const [theme, setTheme] = useState(
    () => chosen.read() ?? (matchMedia('(prefers-color-scheme: dark)').matches ? 'dark' : 'light'),
  );
  const other = theme === 'dark' ? 'light' : 'dark';
  const name = other === 'dark' ? 'Dark' : 'Light';

  function switchTheme(): void {
    document.documentElement.style.colorScheme = other;
    chosen.write(other);
    setTheme(other);
  }

  return (
    <button class="quiet" aria-label={`${name} theme`} onClick={switchTheme}>
      {name}
      <span class="wide-only"> theme</span>
    </button>
  );
}

interface Props {
  readonly gateway: Gateway;
  readonly runner: Runner;
  readonly children: ComponentChildren;
}

export function Header({ gateway, runner, children }: Props): VNode {
  const [isAsking, setAsking] = useState(false);
  const hasTransaction = runner.standing.transaction !== 'idle';
  const logOut = (): void => gateway.logOut();
  return (
    <header class="bar">
      <h1 class="brand">
        <img src="icon.svg" alt="" />
        <span class="wide-only">Trivium</span>
      </h1>
      {children}
      <span class="muted trailing user">{gateway.welcome.user}</span>
      <ThemeButton />
      <button class="quiet" onClick={hasTransaction || runner.work ? () => setAsking(true) : logOut}>
        Log out
      </button>
      {isAsking && (
        <Question
          title={hasTransaction ? 'A transaction is open' : 'A statement is running'}
          verb={hasTransaction ? 'Roll back and log out' : 'Stop it and log out'}
          onAgree={logOut}
          onClose={() => setAsking(false)}
        >
          <p>If you log out now, whatever has not been committed is lost.</p>
        </Question>
      )}
    </header>
  );
}
