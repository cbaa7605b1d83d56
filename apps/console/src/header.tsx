import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Gateway } from './gateway';
import { Stored } from './storage';

const chosen = new Stored<'light' | 'dark'>('localStorage', 'theme');
document.documentElement.style.colorScheme = chosen.read() ?? '';

export function Header({ gateway }: { readonly gateway: Gateway }): VNode {
  const [theme, setTheme] = useState(
    () => chosen.read() ?? (matchMedia('(prefers-color-scheme: dark)').matches ? 'dark' : 'light'),
  );
  const other = theme === 'dark' ? 'light' : 'dark';

  function switchTheme(): void {
    document.documentElement.style.colorScheme = other;
    chosen.write(other);
    setTheme(other);
  }

  return (
    <header class="bar">
      <h1 class="brand">
        <img src="icon.svg" alt="" />
        Trivium
      </h1>
      <span class="muted trailing">{gateway.welcome.user}</span>
      <button class="quiet" onClick={switchTheme}>
        {other === 'dark' ? 'Dark' : 'Light'} theme
      </button>
      <button class="quiet" onClick={() => gateway.logOut()}>
        Log out
      </button>
    </header>
  );
}
