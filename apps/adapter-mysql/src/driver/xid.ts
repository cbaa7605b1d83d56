import { randomBytes } from 'node:crypto';

/** Each of an XID's two parts holds this many bytes. */
const PART_BYTES = 64;

/** As XA statements take it. */
export function xidOf(name: string): string {
  const bytes = Buffer.from(name);
  return [bytes.subarray(0, PART_BYTES), bytes.subarray(PART_BYTES)].map((part) => `x'${part.toString('hex')}'`).join();
}

/** Two sources of one commit may lie on one server, so each adds something of its own. */
export const newXid = (commitId: string): string => xidOf(`${commitId} ${randomBytes(6).toString('hex')}`);

/** @param name as XA RECOVER lists it */
export const commitIdOf = (name: string): string => name.replace(/ .*/, '');
