import type { Session, SessionSettings } from '@trivium/contracts';
import { responses } from './protocol/responses';
import type { Writer } from './protocol/writer';

const REPORTED = [
  ...['application_name', 'client_encoding', 'DateStyle', 'default_transaction_read_only', 'in_hot_standby'],
  ...['integer_datetimes', 'IntervalStyle', 'search_path', 'server_encoding', 'server_version'],
  ...['standard_conforming_strings', 'TimeZone'],
];

/** The settings that a client is told of, at first and whenever they change. */
export class ReportedSettings {
  private readonly told = new Map<string, string>();
  private seen: SessionSettings | undefined;

  constructor(private readonly session: Session) {}

  writeChanges(out: Writer): void {
    // Any change makes a new object.
    if (this.seen === this.session.settings) return;
    this.seen = this.session.settings;
    const ofUser = { session_authorization: this.session.user, is_superuser: 'off' };
    const settings = REPORTED.map((name): [string, string] => [name, this.session.showSetting(name)]);
    for (const [name, value] of [...Object.entries(ofUser), ...settings]) {
      if (this.told.get(name) === value) continue;
      this.told.set(name, value);
      out.message(responses.parameterStatus, () => {
        out.string(name);
        out.string(value);
      });
    }
  }
}
