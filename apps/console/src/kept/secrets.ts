import type { LanguageName } from '@trivium/console-door/api';

/** It is no value in any of the languages, so a statement that holds it fails until the secret is typed in again. */
const HIDDEN = '<hidden>';

const SECRET_NAME = /(pass(word|wd|phrase)|pwd|secret|token|credentials?|(api|private|access|secret)_?key)["'`]?$/i;
/** What follows `user:` is a password, unless it is a port and a path. */
const URL_PASSWORD = /(:\/\/[^\s:/@]*:)(?!\d+\/| <hidden>|['"] <hidden>)[^\n]{1,300}(?=@)/g;
const URL_PARAMETER = /([?&;](?:password|pwd|token|secret)=)[^\s&;'"]+/gi;
/** Settings in a string, as ALTER ADAPTERS and connection strings have them. */
const INNER_SECRET = /(?<![?&;])\b(password|pwd|token|secret)\\?["']?\s*[:=]/i;

const COMMENTS = String.raw`\/\/.*|\/\*[^]*?(?:\*\/|$)`;
const ESCAPING_STRINGS = String.raw`'(?:[^'\\]+|\\[^])*'?|"(?:[^"\\]+|\\[^])*"?`;
const SQL_STRINGS = String.raw`\b[Ee]'(?:[^'\\]+|\\[^]|'')*'?|(?:'[^']*'?)+|(?:"[^"]*"?)+|(\$\w*\$)[^]*?(?:\1|$)`;
const REST = String.raw`\d[\w.]*|\w+|\S`;

export const isSecretName = (name: string): boolean => SECRET_NAME.test(name.slice(-20));

/** A string that is still being typed counts as one. Inside a comment, the marks of another are just text. */
function tokenPattern(language: LanguageName, isInComment: boolean): RegExp {
  const comments = language === 'sql' ? ['--.*', COMMENTS] : [COMMENTS];
  const strings = language === 'sql' ? SQL_STRINGS : ESCAPING_STRINGS;
  return new RegExp([...(isInComment ? [] : comments), strings, REST].join('|'), 'g');
}

/** The string that holds the URL is closed around the gap, so that the rest of the URL can stay. */
function withoutUrlSecrets(text: string, quote: string): string {
  const gap = `$1${quote} ${HIDDEN} ${quote}`;
  return text.replace(URL_PASSWORD, gap).replace(URL_PARAMETER, gap);
}

function withoutInnerSecrets(literal: string): string {
  const quote = /^[Ee]?(['"])/.exec(literal)?.[1] ?? '';
  const masked = withoutUrlSecrets(literal, quote);
  return INNER_SECRET.test(literal) || (quote === '' && masked !== literal) ? HIDDEN : masked;
}

/** The text with its passwords, tokens and keys left out, and all else as it was. */
export function withoutSecrets(text: string, language: LanguageName, isInComment = false): string {
  let isSecretNext = false;
  let isInOptions = false;
  let previous = '';
  return text.replace(tokenPattern(language, isInComment), (token) => {
    const [, opening, body = '', closing = ''] = /^(--|\/\/|\/\*)([^]*?)(\*\/)?$/.exec(token) ?? [];
    if (opening) return opening + withoutUrlSecrets(withoutSecrets(body, language, true), '') + closing;
    if (token === '=' || token === ':') return token;

    const isName = language === 'sql' && token.startsWith('"');
    const isString = /^([Ee]?'|"|\$\w*\$)/.test(token) && !isName;
    // `password SECRET 'name'` names a file.
    const isReference = isSecretNext && /^secret$/i.test(token);
    // An option's value needs no quotes.
    const isSecret = isSecretNext && !isReference && (isString || (isInOptions && /^[\w"]/.test(token)));
    const canBeKey = !isSecret && !isReference && !(isString && language === 'sql');
    isSecretNext = canBeKey && isSecretName(token);
    if (token === '(' && /^options$/i.test(previous)) isInOptions = true;
    if (token === ')' || token === ';') isInOptions = false;
    previous = token;
    if (isSecret) return HIDDEN;
    return isString ? withoutInnerSecrets(token) : token;
  });
}
