import { checkAdapter } from '../adapter-check';
import { badSetup } from '../settings/bad-setup';
import { check as settings } from '../settings/catalogue';
import type { Configuration } from '../settings/configuration';

function optionOf(operand: string, index: number): [string, string] {
  const [, name, value = ''] = /^([^=]+)=(.*)$/s.exec(operand) ?? [];
  // The operand is not repeated, as it may hold a password.
  if (!name) throw badSetup(`Option ${index + 1} is not of the form name=value`);
  return [name, value];
}

export async function run(configuration: Configuration, [address = '', ...operands]: readonly string[]): Promise<void> {
  const authority = configuration.find(settings.authority);
  const source = {
    id: `check-${process.pid}`,
    name: address,
    type: configuration.find(settings.type) ?? '',
    options: Object.fromEntries(operands.map(optionOf)),
    address: async () => address,
    token: configuration.find(settings.token),
    tls: (authority ?? configuration.find(settings.tls)) ? { authority } : undefined,
  };
  const tally = { passed: 0, failed: 0, untested: 0 };
  for await (const { name, verdict, reason } of checkAdapter(source, configuration.find(settings.writable))) {
    tally[verdict]++;
    console.log(`${verdict.padEnd(8)}  ${name}${reason ? `: ${reason}` : ''}`);
  }
  console.log(`\n${tally.passed} passed, ${tally.failed} failed, ${tally.untested} untested`);
  process.exitCode = tally.failed > 0 ? 1 : 0;
}
