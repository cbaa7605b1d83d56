import { PostgreSQL } from '@codemirror/lang-sql';
import { HighlightStyle, type Language, StreamLanguage } from '@codemirror/language';
import { cypher } from '@codemirror/legacy-modes/mode/cypher';
import { javascript } from '@codemirror/legacy-modes/mode/javascript';
import { tags } from '@lezer/highlight';
import type { LanguageName } from '@trivium/console-door/api';

/** These only colour the text. Completions and errors come from the gateway's own parsers. */
export const grammars: Readonly<Record<LanguageName, Language>> = {
  sql: PostgreSQL.language,
  mongo: StreamLanguage.define(javascript),
  cypher: StreamLanguage.define(cypher),
};

export const highlighting = HighlightStyle.define([
  { tag: [tags.keyword, tags.typeName], color: 'var(--keyword)' },
  { tag: [tags.string, tags.regexp], color: 'var(--string)' },
  { tag: [tags.number, tags.bool, tags.null, tags.atom], color: 'var(--number)' },
  { tag: tags.comment, color: 'var(--muted)', fontStyle: 'italic' },
]);
