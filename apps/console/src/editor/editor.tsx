import { closeBrackets, closeBracketsKeymap, closeCompletion } from '@codemirror/autocomplete';
import { defaultKeymap, history, historyKeymap } from '@codemirror/commands';
import { bracketMatching, syntaxHighlighting } from '@codemirror/language';
import { lintKeymap } from '@codemirror/lint';
import { Compartment, EditorState, type Extension } from '@codemirror/state';
import { type Command, EditorView, keymap, lineNumbers, placeholder } from '@codemirror/view';
import type { Span } from '@trivium/errors';
import type { Ref, VNode } from 'preact';
import { useImperativeHandle, useLayoutEffect, useMemo, useRef } from 'preact/hooks';
import type { Tab } from '../kept/tabs';
import type { Excerpt } from '../running/desk';
import type { Mode } from '../running/run';
import { advice, type Advise } from './advice';
import { failureMark } from './failure-mark';
import { grammars, highlighting } from './languages';

export interface EditorHandle {
  excerpt(): Excerpt;
}

interface Props {
  readonly handle: Ref<EditorHandle>;
  readonly tab: Tab;
  /** A new one has the errors looked for again. */
  readonly schemaVersion: number;
  readonly failed?: Span;
  readonly advise: Advise;
  readonly onEdit: (text: string) => void;
  readonly onStart: (mode: Mode) => void;
}

const grammar = new Compartment();
const marks = new Compartment();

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
  EditorView.updateListener.of(({ docChanged, state }) => {
    const text = docChanged ? state.doc.toString() : undefined;
    if (text !== undefined && text !== props().tab.text) props().onEdit(text);
  }),
  placeholder('Write a statement. Ctrl+Enter runs it, and Ctrl+Space completes.'),
  grammar.of([]),
  marks.of([]),
  syntaxHighlighting(highlighting),
  lineNumbers(),
  history(),
  bracketMatching(),
  closeBrackets(),
  advice((...question) => props().advise(...question)),
  keymap.of([
    { key: 'Mod-Enter', run: starting('run', props) },
    { key: 'Shift-Mod-Enter', run: starting('explain', props) },
    ...closeBracketsKeymap,
    ...defaultKeymap,
    ...historyKeymap,
    ...lintKeymap,
  ]),
];

export function Editor(props: Props): VNode {
  const { tab, schemaVersion, failed } = props;
  const latest = useRef(props);
  latest.current = props;
  const frame = useRef<HTMLDivElement>(null);
  /** Each tab has its own selection, and its own steps to undo. */
  const states = useMemo(() => new Map<string, EditorState>(), []);
  const stateOf = ({ id, text }: Tab): EditorState =>
    states.get(id) ?? EditorState.create({ doc: text, extensions: extensionsFor(() => latest.current) });
  const view = useMemo(() => new EditorView({ state: stateOf(tab) }), []);

  useLayoutEffect(() => {
    frame.current?.append(view.dom);
    return () => view.destroy();
  }, []);
  useLayoutEffect(() => {
    view.setState(stateOf(tab));
    // On a touch screen that would bring up the keyboard.
    if (matchMedia('(pointer: fine)').matches) view.focus();
    return () => void states.set(tab.id, view.state);
  }, [tab.id]);
  useLayoutEffect(() => {
    const { doc } = view.state;
    if (tab.text !== doc.toString()) view.dispatch({ changes: { from: 0, to: doc.length, insert: tab.text } });
  }, [tab.text]);
  useLayoutEffect(
    () => view.dispatch({ effects: grammar.reconfigure(grammars[tab.language]) }),
    [tab.id, tab.language, tab.namespace, schemaVersion],
  );
  useLayoutEffect(
    () => view.dispatch({ effects: marks.reconfigure(failureMark(failed)) }),
    [tab.id, failed?.start, failed?.end],
  );
  useImperativeHandle(props.handle, () => ({
    excerpt() {
      const { from, to, head, empty } = view.state.selection.main;
      if (empty) return { text: view.state.doc.toString(), offset: 0, cursor: head };
      return { text: view.state.sliceDoc(from, to), offset: from, cursor: 0 };
    },
  }));
  return <div class="editor" ref={frame} />;
}
