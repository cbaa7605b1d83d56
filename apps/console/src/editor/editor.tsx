import { acceptCompletion, closeBrackets, closeBracketsKeymap, closeCompletion } from '@codemirror/autocomplete';
import { defaultKeymap, history, historyKeymap } from '@codemirror/commands';
import { bracketMatching, syntaxHighlighting } from '@codemirror/language';
import { lintKeymap } from '@codemirror/lint';
import { Compartment, type Extension } from '@codemirror/state';
import { type Command, EditorView, keymap, lineNumbers, placeholder } from '@codemirror/view';
import type { Query } from '@trivium/console-door/api';
import type { Ref, VNode } from 'preact';
import { useImperativeHandle, useLayoutEffect, useMemo, useRef } from 'preact/hooks';
import type { Gateway } from '../gateway';
import type { Mode } from '../runner';
import { advice } from './advice';
import { grammars, highlighting } from './languages';

export interface EditorHandle {
  /** The selection, or else everything. */
  textToRun(): string;
  replace(text: string): void;
}

interface Props {
  readonly handle: Ref<EditorHandle>;
  readonly gateway: Gateway;
  /** Its text is only the first: from then on the editor owns that. */
  readonly query: Query;
  readonly onStart: (mode: Mode) => void;
  readonly onCancel: () => void;
}

const grammar = new Compartment();

const starting =
  (mode: Mode, props: () => Props): Command =>
  (view) => {
    // An open list would lie over the result.
    closeCompletion(view);
    props().onStart(mode);
    return true;
  };

const extensionsFor = (props: () => Props): Extension => [
  EditorView.cspNonce.of(document.querySelector('meta[name=style-nonce]')?.getAttribute('content') ?? ''),
  EditorView.contentAttributes.of({ 'aria-label': 'Statement' }),
  EditorView.lineWrapping,
  placeholder('Write a statement. Ctrl+Enter runs it, and Ctrl+Space completes.'),
  grammar.of([]),
  syntaxHighlighting(highlighting),
  lineNumbers(),
  history(),
  bracketMatching(),
  closeBrackets(),
  advice((text, cursor) =>
    props()
      .gateway.call('advise', { ...props().query, text, cursor })
      .catch(() => undefined),
  ),
  keymap.of([
    { key: 'Mod-Enter', run: starting('run', props) },
    { key: 'Shift-Mod-Enter', run: starting('explain', props) },
    { key: 'Escape', run: () => (props().onCancel(), false) },
    // Without a completion to accept, Tab leaves the editor.
    { key: 'Tab', run: acceptCompletion },
    ...closeBracketsKeymap,
    ...defaultKeymap,
    ...historyKeymap,
    ...lintKeymap,
  ]),
];

export function Editor(props: Props): VNode {
  const { text, language, namespace } = props.query;
  const latest = useRef(props);
  latest.current = props;
  const frame = useRef<HTMLDivElement>(null);
  const view = useMemo(() => new EditorView({ doc: text, extensions: extensionsFor(() => latest.current) }), []);

  useLayoutEffect(() => {
    frame.current?.append(view.dom);
    view.focus();
    return () => view.destroy();
  }, []);
  // Also makes the errors follow a change of namespace.
  useLayoutEffect(() => view.dispatch({ effects: grammar.reconfigure(grammars[language]) }), [language, namespace]);
  useImperativeHandle(props.handle, () => ({
    textToRun() {
      const { from, to, empty } = view.state.selection.main;
      return empty ? view.state.doc.toString() : view.state.sliceDoc(from, to);
    },
    replace(insert) {
      view.dispatch({ changes: { from: 0, to: view.state.doc.length, insert }, selection: { anchor: 0 } });
      view.focus();
    },
  }));
  return <div class="editor" ref={frame} />;
}
