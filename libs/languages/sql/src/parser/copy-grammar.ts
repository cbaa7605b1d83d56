import { notSupported } from '@trivium/errors';
import type { Query, Table } from '../syntax/query';
import type { Copy, Options } from '../syntax/statement';
import * as tokens from './lexer';
import { SessionGrammar } from './session-grammar';

/** COPY to and from files, after its first word. */
export abstract class CopyGrammar extends SessionGrammar {
  protected readonly copy = this.RULE('copy', (): Copy => {
    const start = this.offset;
    const subject: Table | Query = this.at('(')
      ? this.parenthesized(() => this.SUBRULE(this.query))
      : { kind: 'table', name: this.SUBRULE(this.name), span: this.spanFrom(start) };
    const columns = subject.kind === 'table' ? this.optionalColumnList() : [];
    const direction = subject.kind === 'table' ? this.expectOne(['TO', 'FROM']) : this.expectOne(['TO']);
    if (/^(STDIN|STDOUT|PROGRAM)$/i.test(this.LA(1).image)) {
      throw notSupported(`COPY ${direction} ${this.LA(1).image.toUpperCase()}`, {
        span: tokens.spanOfToken(this.LA(1)),
        hint: "Name a file in quotes. STDIN and STDOUT work through PostgreSQL's protocol.",
      });
    }
    const path = this.SUBRULE(this.string);
    this.accept('WITH');
    const options = this.at('(') ? this.parenthesized(() => this.list(this.copyOption)) : this.bareOptions();
    return { kind: 'copy', direction, subject, columns, path, options, span: this.whole };
  });

  private readonly copyOption = this.RULE('copyOption', (): Options[number] => {
    const { name } = this.SUBRULE(this.word);
    const value = this.at(',') || this.at(')') ? 'true' : this.SUBRULE(this.settingValue);
    return [this.RECORDING_PHASE ? '' : name.toUpperCase(), value];
  });

  /** The older spelling: `CSV HEADER DELIMITER ';'`. */
  private bareOptions(): Options {
    const options: Options[number][] = [];
    while (this.peek(tokens.Word)) {
      const name = this.SUBRULE(this.word).name.toUpperCase();
      this.accept('AS');
      if (name === 'CSV') options.push(['FORMAT', name]);
      else options.push([name, this.peek(tokens.StringLiteral) ? this.SUBRULE(this.string) : 'true']);
    }
    return options;
  }
}
