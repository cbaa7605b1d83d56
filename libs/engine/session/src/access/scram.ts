// SCRAM-SHA-256 (RFC 7677): a client proves its password without sending it, and the verifier cannot be used to log in.
import { createHash, createHmac, pbkdf2, randomBytes, timingSafeEqual } from 'node:crypto';
import { promisify } from 'node:util';

/** PostgreSQL's number. A client pays it at every login. */
export const ITERATIONS = 4096;

/** All but the count in base64. */
export interface Verifier {
  readonly iterations: number;
  readonly salt: string;
  readonly storedKey: string;
  readonly serverKey: string;
}

const hmac = (key: Buffer, text: string): Buffer => createHmac('sha256', key).update(text).digest();
const sha256 = (bytes: Uint8Array): Buffer => createHash('sha256').update(bytes).digest();

/** SASLprep's mapping, as clients apply it: odd spaces become blanks, and invisible characters go. */
const normalized = (password: string): string =>
  password
    .replace(/[\p{Zs}\u200b]/gu, ' ')
    .replace(/[\u00ad\u1806\u200c\u2060\ufeff]|\u200d|\u034f|[\u180b-\u180d]|[\ufe00-\ufe0f]/g, '')
    .normalize('NFKC');

export async function verifierOf(password: string): Promise<Verifier> {
  const salt = randomBytes(16);
  const salted = await promisify(pbkdf2)(normalized(password), salt, ITERATIONS, 32, 'sha256');
  return {
    iterations: ITERATIONS,
    salt: salt.toString('base64'),
    storedKey: sha256(hmac(salted, 'Client Key')).toString('base64'),
    serverKey: hmac(salted, 'Server Key').toString('base64'),
  };
}

export function isValidProof(verifier: Verifier, transcript: string, proof: string): boolean {
  const storedKey = Buffer.from(verifier.storedKey, 'base64');
  const signature = hmac(storedKey, transcript);
  const clientKey = Buffer.from(proof, 'base64').map((byte, index) => byte ^ (signature[index] ?? 0));
  return timingSafeEqual(sha256(clientKey), storedKey);
}

export const serverSignature = ({ serverKey }: Verifier, transcript: string): string =>
  hmac(Buffer.from(serverKey, 'base64'), transcript).toString('base64');
