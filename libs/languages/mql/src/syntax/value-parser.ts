import type { ParameterSpec } from '@trivium/contracts';
import { asList, asNumber, regexOf, SCRIPT_OPERATORS, toDouble, unknownOperator } from '@trivium/documents';
import { didYouMean, notSupported, type Span, TriviumError } from '@trivium/errors';
import { Pacer } from '@trivium/resources';
import { Decimal, Double, TimestampValue, types, untypedDouble, type Value } from '@trivium/values';
import { constructors, namedValues } from './constructors';
import { fromExtendedJson } from './extended-json';
import { at, combine, Deferred, type Term } from './term';
import { type Lexeme, syntaxError, type Tokens } from './tokens';
import { valueMethods } from './value-methods';

/** As in the shell, a number is an int or a double. One written with a point is a double, and one that a double would round a long. */
function numberOf(text: string, sign: number): Value {
  const digits = text.replaceAll('_', '').replace(/n$/, '');
  const number = sign * Number(digits);
  if (/^[\d.]*[.e]/i.test(digits)) return untypedDouble(number);
  if (Number.isSafeInteger(number) && !text.endsWith('n')) return number;
  const whole = BigInt(sign) * BigInt(digits);
  return BigInt.asIntN(64, whole) === whole ? whole : number;
}

function negated(value: Value): Value {
  const number = asNumber(value);
  if (number instanceof Decimal)
    return number.nonFinite ? Decimal.parse(String(-toDouble(number))) : new Decimal(-number.unscaled, number.scale);
  return number instanceof Double ? untypedDouble(-number.value) : -number;
}

function calculate(left: Value, operator: string, right: Value): Value {
  if (operator === '+' && typeof left === 'string' && typeof right === 'string') return left + right;
  if ([left, right].some((each) => typeof each === 'bigint' || each instanceof Decimal)) {
    throw notSupported('Arithmetic on a long or a decimal in the statement itself', { hint: 'Use $add and its kin.' });
  }
  // As in JavaScript, a date is its milliseconds to every operator but +, which would make text of it.
  const [a = 0, b = 0] = [left, right].map((each) =>
    each instanceof TimestampValue && operator !== '+' ? Number(each.millis) : toDouble(asNumber(each)),
  );
  return operator === '+' ? a + b : operator === '-' ? a - b : operator === '*' ? a * b : a / b;
}

/** Reads values as the shell writes them. Nothing is ever run: only the constructors and the arithmetic here have a meaning. */
export class ValueParser {
  readonly parameters: ParameterSpec[] = [];
  /** Where each `$name` first stands, so that an error about an operator can point at it. */
  readonly operators = new Map<string, Span>();
  private depth = 0;
  private readonly pacer = new Pacer(() => undefined);
  /** A list that has been read, and is the start of the next value. */
  private listAhead: Term | undefined;

  constructor(
    private readonly tokens: Tokens,
    private readonly maxDepth: number,
  ) {}

  /** Items up to a closing bracket, with an optional last comma. */
  list<T>(close: string, item: () => T): T[] {
    const items: T[] = [];
    while (!this.tokens.accept(close)) {
      items.push(item());
      this.endItem(close);
    }
    return items;
  }

  /** As `list`, but other clients run between the items. */
  async longList(close: string, item: () => Term | Promise<Term>): Promise<Term[]> {
    const items: Term[] = [];
    while (!this.tokens.accept(close)) {
      items.push(await item());
      this.endItem(close);
      if (this.pacer.isDue) await this.pacer.pause();
    }
    return items;
  }

  /** A method's argument, which may be a list of a million documents. */
  async argument(): Promise<Term> {
    if (this.tokens.accept('[')) {
      this.depth++;
      this.listAhead = combine(await this.longList(']', () => this.value()), (items) => items);
      this.depth--;
    }
    return this.value();
  }

  private endItem(close: string): void {
    if (this.tokens.current.kind !== close) this.tokens.expect(',', `"," or "${close}"`);
  }

  value(): Term {
    return this.chain(['+', '-'], () => this.chain(['*', '/'], () => this.operand()));
  }

  private chain(symbols: readonly string[], operand: () => Term): Term {
    const first = operand();
    if (!symbols.includes(this.tokens.current.kind)) return first;
    const [operands, operators]: [Term[], Lexeme[]] = [[first], []];
    while (symbols.includes(this.tokens.current.kind)) {
      operators.push(this.tokens.take());
      operands.push(operand());
    }
    return combine(operands, ([head = null, ...rest]) =>
      operators.reduce(
        (left, operator, index) => at(operator, () => calculate(left, operator.kind, rest[index] ?? null)),
        head,
      ),
    );
  }

  private operand(): Term {
    // The outermost value is at depth 0, and a scalar inside the deepest bracket adds none.
    if (this.depth++ > this.maxDepth) {
      const message = `The statement is over the nesting depth limit of ${this.maxDepth}.`;
      throw new TriviumError('LIMIT_EXCEEDED', message, { span: this.tokens.current });
    }
    const { listAhead } = this;
    this.listAhead = undefined;
    const term = this.withMethods(listAhead ?? this.primary());
    this.depth--;
    return term;
  }

  private withMethods(subject: Term): Term {
    const { tokens } = this;
    const calls: { name: Lexeme; args: Term }[] = [];
    while (tokens.accept('.')) {
      const name = tokens.expect('name', 'a method');
      if (!valueMethods.has(name.text))
        throw syntaxError(`Unknown method ${name.text}().`, name).within({
          hint: didYouMean(name.text, valueMethods.keys()),
        });
      tokens.expect('(');
      calls.push({
        name,
        args: combine(
          this.list(')', () => this.value()),
          (items) => items,
        ),
      });
    }
    if (calls.length === 0) return subject;
    return combine([subject, ...calls.map(({ args }) => args)], ([first = null, ...lists]) =>
      calls.reduce<Value>(
        (value, { name }, index) => at(name, () => valueMethods.get(name.text)?.(value, asList(lists[index])) ?? null),
        first,
      ),
    );
  }

  private primary(): Term {
    const { tokens } = this;
    if (!['string', 'num', 'regexp', 'name', '{', '[', '(', '-', '+', ':', '?'].includes(tokens.current.kind)) {
      throw tokens.unexpected('a value');
    }
    const token = tokens.take();
    switch (token.kind) {
      case 'string':
        return token.text;
      case 'num':
        return numberOf(token.text, 1);
      case 'regexp': {
        const end = token.text.lastIndexOf('/');
        return at(token, () => regexOf(token.text.slice(1, end), token.text.slice(end + 1).replace('g', '')));
      }
      case '{':
        return this.document(token);
      case '[':
        return combine(
          this.list(']', () => this.value()),
          (items) => items,
        );
      case '(': {
        const inner = this.value();
        tokens.expect(')');
        return inner;
      }
      case '-':
        if (tokens.current.kind === 'num') return numberOf(tokens.take().text, -1);
        return combine([this.operand()], ([value = null]) => at(token, () => negated(value)));
      case '+':
        return combine([this.operand()], ([value]) => at(token, () => asNumber(value)));
      case ':':
        return this.parameter(tokens.expect('name', 'the name of a parameter').text);
      case '?':
        return this.parameter(undefined);
      default:
        return this.named(token.text === 'new' ? tokens.expect('name', 'a constructor') : token);
    }
  }

  private document(open: Lexeme): Term {
    const names: string[] = [];
    const values = this.list('}', () => {
      if (!['name', 'string', 'num'].includes(this.tokens.current.kind)) throw this.tokens.unexpected('a field name');
      const key = this.tokens.take();
      if (key.text.includes('\0')) throw syntaxError('A field name may not hold the character U+0000.', key);
      if (key.text.startsWith('$') && !this.operators.has(key.text)) this.operators.set(key.text, key);
      names.push(key.text);
      this.tokens.expect(':');
      return this.value();
    });
    return combine(values, (fields) => {
      const document = new Map(names.map((name, index) => [name, fields[index] ?? null]));
      return names[0]?.startsWith('$') ? at(open, () => fromExtendedJson(document)) : document;
    });
  }

  private parameter(name: string | undefined): Term {
    const known = name === undefined ? -1 : this.parameters.findIndex((each) => each.name === name);
    const index = known >= 0 ? known : this.parameters.push({ name, type: types.any }) - 1;
    return new Deferred(({ parameters }) => parameters[index] ?? null);
  }

  private named(first: Lexeme): Term {
    const { tokens } = this;
    const name = tokens.accept('.') ? `${first.text}.${tokens.expect('name', 'a name').text}` : first.text;
    const [constructor, value] = [constructors.get(name), namedValues.get(name)];
    if (value !== undefined && tokens.current.kind !== '(') return value;
    if (!constructor) throw this.unknownName(name, first);
    const args = tokens.accept('(') ? this.list(')', () => this.value()) : [];
    if (args.length === 0 && constructor.fresh)
      return new Deferred((bindings) => constructor.fresh?.(bindings) ?? null);
    return combine(args, (values) => at(first, () => constructor.build(values)));
  }

  private unknownName(name: string, span: Span): TriviumError {
    const script = [...this.operators].find(([operator]) => SCRIPT_OPERATORS.has(operator));
    if (script) return unknownOperator('operator', script[0], []).within({ span: script[1] });
    const hint =
      didYouMean(name, constructors.keys()) ??
      'Statements are not JavaScript: write a value, or :name for a parameter.';
    return syntaxError(`Unknown name "${name}".`, span).within({ hint });
  }
}
