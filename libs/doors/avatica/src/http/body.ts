import type { IncomingMessage } from 'node:http';
import { decodeJson } from '../json/decode';
import { encodeJson } from '../json/encode';
import type { Serialisation } from '../messages';
import { decodeProtobuf } from '../protobuf/decode';
import { encodeProtobuf } from '../protobuf/encode';

const json: Serialisation = { contentType: 'application/json', decode: decodeJson, encode: encodeJson };
const protobuf: Serialisation = {
  contentType: 'application/octet-stream',
  decode: decodeProtobuf,
  encode: encodeProtobuf,
};

export interface Body {
  readonly serialisation: Serialisation;
  /** Absent if it is over the limit. */
  readonly bytes: Buffer | undefined;
}

/** How long a body that is announced as too large has to show its first bytes. */
const SNIFF_MILLIS = 200;

/** Java calls both forms application/octet-stream, so the first bytes decide. */
function serialisationOf(request: IncomingMessage, start: Buffer | undefined): Serialisation {
  const isJson = /^\s*\{\s*["}]/.test(start?.toString('latin1', 0, 256) ?? '') || start?.[0] === '{'.charCodeAt(0);
  const isProtobuf = start?.includes('org.apache.calcite.avatica.proto.') && start[0] === 0x0a;
  return isJson || (!isProtobuf && request.headers['content-type']?.includes('json')) ? json : protobuf;
}

/** A body over the limit is dropped as it arrives. Closing the socket instead would make Java send it again for ever. */
export function readBody(request: IncomingMessage, maxBytes: number): Promise<Body> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    const isAnnouncedTooLarge = Number(request.headers['content-length']) > maxBytes;
    function refuse(): void {
      request.off('data', collect).resume();
      resolve({ serialisation: serialisationOf(request, chunks.splice(0)[0]), bytes: undefined });
    }
    function collect(chunk: Buffer): void {
      chunks.push(chunk);
      size += chunk.length;
      if (isAnnouncedTooLarge || size > maxBytes) refuse();
    }
    if (isAnnouncedTooLarge) setTimeout(refuse, SNIFF_MILLIS);
    request.on('data', collect).on('error', reject);
    request.on('end', () => {
      const bytes = Buffer.concat(chunks);
      resolve({ serialisation: serialisationOf(request, bytes.subarray(0, 256)), bytes });
    });
  });
}
