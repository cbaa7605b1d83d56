import { createCipheriv, createDecipheriv, hkdfSync, randomBytes } from 'node:crypto';
import { deserialize, type SourceOptions } from '@trivium/algebra';
import { TriviumError } from '@trivium/errors';

/** The same bytes as `v1`, with another meaning: see `upgradedOptions`. */
const FORMAT = 'v2';
const CIPHER = 'aes-256-gcm';

/** Only a gateway with the secret key can read what it makes, or make anything that it reads. */
export class Cipher {
  private readonly key: Buffer;

  /** @param purpose each has a key of its own */
  constructor(secretKey: string, purpose: string) {
    this.key = Buffer.from(hkdfSync('sha256', secretKey, '', purpose, 32));
  }

  encrypt(plain: string | Buffer): string {
    const nonce = randomBytes(12);
    const cipher = createCipheriv(CIPHER, this.key, nonce);
    const data = Buffer.concat([cipher.update(plain), cipher.final()]);
    return [FORMAT, ...[nonce, cipher.getAuthTag(), data].map((part) => part.toString('base64'))].join('.');
  }

  /** Undefined if it was made with another key, or has been changed. */
  decrypt(encrypted: string): Buffer | undefined {
    const [, nonce = '', tag = '', data = ''] = encrypted.split('.');
    try {
      const decipher = createDecipheriv(CIPHER, this.key, Buffer.from(nonce, 'base64'), { authTagLength: 16 });
      decipher.setAuthTag(Buffer.from(tag, 'base64'));
      return Buffer.concat([decipher.update(data, 'base64'), decipher.final()]);
    } catch {
      return undefined;
    }
  }
}

/** Encrypts all of a source's options, because any of them may hold a secret. */
export class Sealer {
  private readonly cipher: Cipher;

  constructor(secretKey: string) {
    this.cipher = new Cipher(secretKey, 'trivium source options');
  }

  seal(options: SourceOptions): string {
    return this.cipher.encrypt(JSON.stringify(options));
  }

  unseal(sealed: string): SourceOptions {
    const plain = this.cipher.decrypt(sealed);
    if (plain) return deserialize<SourceOptions>(plain.toString());
    throw new TriviumError(
      'INVALID_CONFIGURATION',
      "The secret key is not the one that the catalog's sources were encrypted with.",
    );
  }
}
