import { randomBytes, scrypt, timingSafeEqual } from 'node:crypto';
import { type Verifier, verifierOf } from './scram';

const COST = 2 ** 15;
const BLOCK_SIZE = 8;

const derive = (password: string, salt: Buffer, N: number, r: number): Promise<Buffer> =>
  new Promise((resolve, reject) => {
    scrypt(password, salt, 32, { N, r, maxmem: 256 * N * r }, (error, key) => (error ? reject(error) : resolve(key)));
  });

/**
 * `scrypt$N$r$salt$key`, and after it `$scram$iterations$salt$storedKey$serverKey`, which the first release did not write.
 * Each part names its own cost, so the cost can rise later. An empty password has no hash.
 */
export async function hashPassword(password: string): Promise<string | undefined> {
  if (password === '') return undefined;
  const salt = randomBytes(16);
  const key = await derive(password, salt, COST, BLOCK_SIZE);
  return withVerifier(
    ['scrypt', COST, BLOCK_SIZE, salt.toString('base64'), key.toString('base64')].join('$'),
    password,
  );
}

export async function withVerifier(hash: string, password: string): Promise<string> {
  const { iterations, salt, storedKey, serverKey } = await verifierOf(password);
  return [hash, 'scram', iterations, salt, storedKey, serverKey].join('$');
}

export function verifierIn(hash: string | undefined): Verifier | undefined {
  const [iterations, salt = '', storedKey = '', serverKey] = hash?.split('$').slice(6) ?? [];
  return serverKey === undefined ? undefined : { iterations: Number(iterations), salt, storedKey, serverKey };
}

export async function verifyPassword(password: string, hash: string | undefined): Promise<boolean> {
  if (hash === undefined) return password === '';
  const [, cost, blockSize, salt = '', key = ''] = hash.split('$');
  const derived = await derive(password, Buffer.from(salt, 'base64'), Number(cost), Number(blockSize));
  return timingSafeEqual(derived, Buffer.from(key, 'base64'));
}
