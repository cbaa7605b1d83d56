import type { Connection as Link } from 'mysql2';
import { fromDriver } from '../errors';

interface Packet {
  readonly buffer: Buffer;
  readonly offset: number;
  isEOF(): boolean;
}

type Step = (packet: Packet, link: Link) => unknown;

/** `row` takes a row's packet, and gives the step for the next packet. A closed link gives no query at all. */
const readsRows = (query: unknown): query is { row: Step } => query instanceof Object && 'row' in query;

/** Is given the bytes of a row, which are only valid during the call. */
export type RowReader = (data: Buffer, start: number) => void;

export interface Outcome {
  readonly error?: Error;
  /** The rows that a write matched. */
  readonly count: number;
}

/**
 * Sends one statement. The driver would make an object of each row and a string of each cell, so its step for rows
 * is replaced. That step is not public, which is why the driver's version is pinned.
 */
export function send(link: Link, text: string, read: RowReader | undefined): Promise<Outcome> {
  return new Promise((resolve) => {
    const query = link.query(text, (error, result) => {
      const count = result && 'affectedRows' in result ? result.affectedRows : 0;
      resolve({ error: error ? fromDriver(error) : undefined, count });
    });
    if (!readsRows(query)) return;
    const finish = query.row.bind(query);
    const row: Step = (packet) => {
      if (packet.isEOF()) return finish(packet, link);
      read?.(packet.buffer, packet.offset);
      return row;
    };
    query.row = row;
  });
}
