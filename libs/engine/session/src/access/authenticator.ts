import { createHmac, randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Catalog, FIRST_USER, type UserRecord } from '@trivium/catalog';
import type { Challenge, Login } from '@trivium/contracts';
import { matchName, required, TriviumError } from '@trivium/errors';
import { log } from '@trivium/telemetry';
import { LRUCache } from 'lru-cache';
import { hashPassword, verifierIn, verifyPassword, withVerifier } from './passwords';
import { isValidProof, ITERATIONS, serverSignature } from './scram';

const FIRST_DELAY_MILLIS = 100;
const LONGEST_DELAY_MILLIS = 3000;

export class Authenticator {
  private readonly failures = new LRUCache<string, number>({ max: 10_000, ttl: 60_000 });
  /** HTTP clients log in with every request, which scrypt is built to make too slow. */
  private readonly verified = new LRUCache<string, true>({ max: 1000 });
  private readonly digestKey = randomBytes(32);

  constructor(
    private readonly catalog: Catalog,
    private readonly allowsEmptyPasswords: boolean,
  ) {}

  /** Gives the user as they were when the password was checked. */
  async authenticate(login: Login): Promise<UserRecord> {
    if (login.kind === 'local') return required(this.find(FIRST_USER), 'first user');
    const account = this.digest(login.user.toLowerCase());
    // The wait comes first, so that a guesser cannot take silence for a no and move on.
    const failures = this.failures.get(account) ?? 0;
    if (failures > 0) await sleep(Math.min(LONGEST_DELAY_MILLIS, FIRST_DELAY_MILLIS * 2 ** (failures - 1)));

    const user = await this.lookUp(login.user);
    const verifier = verifierIn(user?.passwordHash);
    const isAccepted =
      login.kind === 'scram'
        ? verifier !== undefined && isValidProof(verifier, login.transcript, login.proof)
        : await this.accepts(user, login.password);
    if (isAccepted) {
      if (user && !verifier && login.kind === 'password') await this.addVerifier(user, login.password);
      this.failures.delete(account);
      return required(user, 'user');
    }
    this.failures.set(account, (this.failures.get(account) ?? 0) + 1);
    await sleep(FIRST_DELAY_MILLIS);
    throw new TriviumError('AUTHENTICATION_FAILED', `Wrong user name or password for "${login.user}".`);
  }

  async challenge(name: string): Promise<Challenge> {
    const user = await this.lookUp(name);
    const verifier = verifierIn(user?.passwordHash);
    if (verifier) {
      const { salt, iterations } = verifier;
      return { kind: 'scram', salt, iterations, sign: (transcript) => serverSignature(verifier, transcript) };
    }
    if (user) return { kind: user.passwordHash === undefined ? 'empty' : 'password' };
    // The same salt each time, so that the challenge does not tell which users exist.
    const salt = Buffer.from(this.digest(`salt ${name.toLowerCase()}`), 'base64').toString('base64', 0, 16);
    return { kind: 'scram', salt, iterations: ITERATIONS, sign: () => '' };
  }

  /** A login is the only time that the password is at hand. It does not fail if the catalog cannot be written. */
  private async addVerifier({ name, passwordHash }: UserRecord, password: string): Promise<void> {
    if (passwordHash === undefined) return;
    const extended = await withVerifier(passwordHash, password);
    await this.catalog
      .change(async (editor) => {
        const user = editor.state.users.get(name);
        if (user?.passwordHash === passwordHash) await editor.putUser({ ...user, passwordHash: extended });
      })
      .catch((err: unknown) => log.warn({ err, user: name }, "A user's SCRAM verifier could not be stored."));
  }

  /** Another gateway may just have made the user. */
  private async lookUp(name: string): Promise<UserRecord | undefined> {
    return this.find(name) ?? this.catalog.sync().then(() => this.find(name));
  }

  private find(name: string): UserRecord | undefined {
    const { users } = this.catalog.state;
    return users.get(name) ?? matchName(name, [...users.values()], (user) => user.name);
  }

  private async accepts(user: UserRecord | undefined, password: string): Promise<boolean> {
    if (user?.passwordHash === undefined) {
      if (user && password === '') return this.allowsEmptyPasswords;
      // Takes as long as a real check, so that the time does not tell which users exist.
      await hashPassword(`${password}.`);
      return false;
    }
    const proof = this.digest(`${user.passwordHash}$${password}`);
    if (!this.verified.has(proof) && !(await verifyPassword(password, user.passwordHash))) return false;
    this.verified.set(proof, true);
    return true;
  }

  private digest(text: string): string {
    return createHmac('sha256', this.digestKey).update(text).digest('base64');
  }
}
