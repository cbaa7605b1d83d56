import type { TriviumError } from '@trivium/errors';
import type { VNode } from 'preact';

export function ErrorBox({ error: { code, message, context } }: { readonly error: TriviumError }): VNode {
  return (
    <div class="problem" role="alert">
      <strong>{context.source ? `${code} at ${context.source}` : code}</strong>
      <p>{message}</p>
      {context.hint && <p>{context.hint}</p>}
    </div>
  );
}
