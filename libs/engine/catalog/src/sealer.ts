import { createCipheriv, createDecipheriv, hkdfSync, randomBytes } from 'node:crypto';
import { deserialize, type SourceOptions } from '@trivium/algebra';
import { TriviumError } from '@trivium/errors';

/** The same bytes as `v1`, with another meaning: see `upgradedOptions`. */
const FORMAT = 'v2';
const CIPHER = 'aes-256-gcm';

/** Encrypts all of a source's options, because any of them may hold a secret. */
export class Sealer {
  private readonly key: Buffer;

  constructor(secretKey: string) {
    this.key = Buffer.from(hkdfSync('sha256', secretKey, '', 'trivium source options', 32));
  }

  seal(options: SourceOptions): string {
    const nonce = randomBytes(12);
    const cipher = createCipheriv(CIPHER, this.key, nonce);
    const data = Buffer.concat([cipher.update(JSON.stringify(options)), cipher.final()]);
    return [FORMAT, ...[nonce, cipher.getAuthTag(), data].map((part) => part.toString('base64'))].join('.');
  }

  unseal(sealed: string): SourceOptions {
    const [, nonce = '', tag = '', data = ''] = sealed.split('.');
    try {
      const decipher = createDecipheriv(CIPHER, this.key, Buffer.from(nonce, 'base64'));
      decipher.setAuthTag(Buffer.from(tag, 'base64'));
      return deserialize<SourceOptions>(Buffer.concat([decipher.update(data, 'base64'), decipher.final()]).toString());
    } catch (cause) {
      throw new TriviumError(
        'INVALID_CONFIGURATION',
        "The secret key is not the one that the catalog's sources were encrypted with.",
        { cause },
      );
    }
  }
}
