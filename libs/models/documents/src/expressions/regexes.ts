import { BSONRegExp, type Document, documentOf } from '@trivium/values';
import { invalid } from '../errors';
import { asText } from '../values/expect';
import { allowingLastNewline, compileRegex } from '../values/regex';
import { isNullish, type Maybe } from '../values/types';
import { named, type Operator, type Operators } from './operator';

/** A pattern and its options, from a regular expression or a string, and separate options. */
export function patternOf(regex: Maybe, options: Maybe): [pattern: string, options: string] {
  if (!(regex instanceof BSONRegExp)) return [asText(regex), asText(options ?? '')];
  if (regex.options !== '' && !isNullish(options))
    throw invalid('Options are set both in the expression and beside it.');
  return [regex.pattern, asText(options ?? regex.options)];
}

function* matchesOf(input: string, pattern: string, options: string): Generator<Document, undefined> {
  // A match must not take in the last newline, so a pattern that stops before it is tried without it.
  const bare = allowingLastNewline(pattern, options, '');
  const text = bare !== pattern && input.endsWith('\n') ? input.slice(0, -1) : input;
  const matcher = compileRegex(bare, options).matcher(text);
  let [unit, index] = [0, 0];
  while (matcher.find() && (matcher.start() < text.length || text === '')) {
    index += [...text.slice(unit, matcher.start())].length;
    unit = matcher.start();
    const captures = Array.from({ length: matcher.groupCount() }, (_, group) => matcher.group(group + 1));
    yield documentOf({ match: matcher.group(), idx: index, captures });
  }
}

const regexOperator = (ifNull: Maybe, apply: (text: string, pattern: string, options: string) => Maybe): Operator =>
  named(['input', 'regex'], ['options'], (args) => {
    const [input, regex] = [args.get('input'), args.get('regex')];
    const text = isNullish(input) ? undefined : asText(input);
    const pattern = isNullish(regex) ? undefined : patternOf(regex, args.get('options'));
    return text === undefined || !pattern ? ifNull : apply(text, ...pattern);
  });

export const regexOperators: Operators = {
  $regexMatch: regexOperator(false, (text, pattern, options) =>
    compileRegex(allowingLastNewline(pattern, options), options).test(text),
  ),
  $regexFind: regexOperator(null, (...args) => matchesOf(...args).next().value ?? null),
  $regexFindAll: regexOperator([], (...args) => [...matchesOf(...args)]),
};
