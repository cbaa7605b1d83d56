import { randomBytes, scrypt, timingSafeEqual } from 'node:crypto';

const COST = 2 ** 15;
const BLOCK_SIZE = 8;

const derive = (password: string, salt: Buffer, N: number, r: number): Promise<Buffer> =>
  new Promise((resolve, reject) => {
    scrypt(password, salt, 32, { N, r, maxmem: 256 * N * r }, (error, key) => (error ? reject(error) : resolve(key)));
  });

/** `scrypt$N$r$salt$key`: each hash names its own cost, so the cost can rise later. An empty password has no hash. */
export async function hashPassword(password: string): Promise<string | undefined> {
  if (password === '') return undefined;
  const salt = randomBytes(16);
  const key = await derive(password, salt, COST, BLOCK_SIZE);
  return ['scrypt', COST, BLOCK_SIZE, salt.toString('base64'), key.toString('base64')].join('$');
}

export async function verifyPassword(password: string, hash: string | undefined): Promise<boolean> {
  if (hash === undefined) return password === '';
  const [, cost, blockSize, salt = '', key = ''] = hash.split('$');
  const derived = await derive(password, Buffer.from(salt, 'base64'), Number(cost), Number(blockSize));
  return timingSafeEqual(derived, Buffer.from(key, 'base64'));
}
