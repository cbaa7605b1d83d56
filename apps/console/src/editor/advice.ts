import {
  acceptCompletion,
  autocompletion,
  type CompletionContext,
  type CompletionResult,
  currentCompletions,
  selectedCompletion,
  setSelectedCompletion,
} from '@codemirror/autocomplete';
import { type Diagnostic, linter } from '@codemirror/lint';
import type { Extension } from '@codemirror/state';
import { type EditorView, keymap } from '@codemirror/view';
import type { Advice } from '@trivium/console-door/api';

export type Advise = (text: string, cursor: number, signal: AbortSignal) => Promise<Advice | undefined>;

type Ask = (text: string, cursor: number) => Promise<Advice | undefined>;

/** Each question ends the last. Those about a hung source would otherwise take all of the browser's connections. */
function latestOnly(advise: Advise): Ask {
  let last: AbortController | undefined;
  return (text, cursor) => {
    last?.abort();
    last = new AbortController();
    return advise(text, cursor, last.signal);
  };
}

async function complete(context: CompletionContext, advise: Ask): Promise<CompletionResult | null> {
  if (!context.explicit && !context.matchBefore(/[\p{L}_$.:][\p{L}\p{N}_]*$/u)) return null;
  const advice = await advise(context.state.doc.toString(), context.pos);
  if (!advice || !context.view?.hasFocus) return null;
  const options = advice.completions.map(({ label, text, kind, detail }) => ({
    label,
    apply: text,
    detail: detail ?? kind,
  }));
  return { from: advice.replace.start, to: advice.replace.end, options, filter: false };
}

async function diagnose({ state }: EditorView, advise: Ask): Promise<Diagnostic[]> {
  const text = state.doc.toString();
  const advice = text.trim() === '' ? undefined : await advise(text, 0);
  return (advice?.errors ?? []).map(({ span, message, hint }) => ({
    from: Math.min(span.start, text.length),
    to: Math.min(span.end, text.length),
    severity: 'error',
    message: hint ? `${message} ${hint}` : message,
  }));
}

/** Without a completion to accept, Tab leaves the editor. */
function acceptChosenOrFirst(view: EditorView): boolean {
  if (currentCompletions(view.state).length === 0) return false;
  if (!selectedCompletion(view.state)) view.dispatch({ effects: setSelectedCompletion(0) });
  return acceptCompletion(view);
}

/** Completion and inline errors. Nothing is chosen when the list opens, so that Enter still breaks the line. */
export function advice(advise: Advise): Extension {
  const forCompletions = latestOnly(advise);
  const forErrors = latestOnly(advise);
  return [
    autocompletion({
      override: [(context) => complete(context, forCompletions)],
      icons: false,
      selectOnOpen: false,
      interactionDelay: 0,
    }),
    keymap.of([{ key: 'Tab', run: acceptChosenOrFirst }]),
    linter((view) => diagnose(view, forErrors), {
      delay: 500,
      needsRefresh: ({ transactions }) => transactions.some(({ reconfigured }) => reconfigured),
    }),
  ];
}
