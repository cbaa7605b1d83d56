import type { Extension } from '@codemirror/state';
import { Decoration, EditorView } from '@codemirror/view';
import type { Span } from '@trivium/errors';

const mark = Decoration.mark({ class: 'failed-statement' });

/** It holds for the text that ran, so the editor is given it only while that is unchanged. */
export const failureMark = (span: Span | undefined): Extension =>
  span && span.end > span.start
    ? EditorView.decorations.of(({ state }) =>
        span.end <= state.doc.length ? Decoration.set(mark.range(span.start, span.end)) : Decoration.none,
      )
    : [];
