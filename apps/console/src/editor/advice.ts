import { autocompletion, type CompletionContext, type CompletionResult } from '@codemirror/autocomplete';
import { type Diagnostic, linter } from '@codemirror/lint';
import type { Extension } from '@codemirror/state';
import type { EditorView } from '@codemirror/view';
import type { Advice } from '@trivium/console-door/api';

type Advise = (text: string, cursor: number) => Promise<Advice | undefined>;

async function complete(context: CompletionContext, advise: Advise): Promise<CompletionResult | null> {
  if (!context.explicit && !context.matchBefore(/[\p{L}_$.:][\p{L}\p{N}_]*$/u)) return null;
  const advice = await advise(context.state.doc.toString(), context.pos);
  if (!advice) return null;
  const options = advice.completions.map(({ label, text, kind, detail }) => ({
    label,
    apply: text,
    detail: detail ?? kind,
  }));
  return { from: advice.replace.start, to: advice.replace.end, options, filter: false };
}

async function diagnose({ state }: EditorView, advise: Advise): Promise<Diagnostic[]> {
  const text = state.doc.toString();
  const advice = text.trim() === '' ? undefined : await advise(text, 0);
  return (advice?.errors ?? []).map(({ span, message, hint }) => ({
    from: Math.min(span.start, text.length),
    to: Math.min(span.end, text.length),
    severity: 'error',
    message: hint ? `${message} ${hint}` : message,
  }));
}

/** Completion and inline errors. */
export const advice = (advise: Advise): Extension => [
  autocompletion({ override: [(context) => complete(context, advise)], icons: false }),
  linter((view) => diagnose(view, advise), {
    delay: 500,
    needsRefresh: ({ transactions }) => transactions.some(({ reconfigured }) => reconfigured),
  }),
];
