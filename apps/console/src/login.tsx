import type { Credentials } from '@trivium/console-door/api';
import { messageOf } from '@trivium/errors';
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { fieldsOf } from './controls/forms';

interface Props {
  readonly notice?: string;
  readonly logIn: (credentials: Credentials) => Promise<void>;
}

export function Login({ notice, logIn }: Props): VNode {
  const [problem, setProblem] = useState(notice);
  const [isWaiting, setWaiting] = useState(false);

  function submit(form: HTMLFormElement): void {
    const field = fieldsOf(form);
    setWaiting(true);
    logIn({ user: field('user'), password: field('password') }).catch((error) => {
      setProblem(messageOf(error));
      setWaiting(false);
    });
  }

  return (
    <main class="login">
      <form class="card" onSubmit={(event) => (event.preventDefault(), submit(event.currentTarget))}>
        <h1 class="brand">
          <img src="icon.svg" alt="" />
          Trivium
        </h1>
        <p class="muted">Tables, documents and graphs at one address.</p>
        <label>
          User
          <input name="user" defaultValue="pa" autocomplete="username" required />
        </label>
        <label>
          Password
          <input name="password" type="password" autocomplete="current-password" autofocus />
        </label>
        {problem && (
          <p class="bad" role="alert">
            {problem}
          </p>
        )}
        <button class="primary" disabled={isWaiting}>
          Log in
        </button>
      </form>
    </main>
  );
}
