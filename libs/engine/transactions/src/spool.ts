import { randomUUID } from 'node:crypto';
import { type FileHandle, mkdir, open, unlink } from 'node:fs/promises';
import { join } from 'node:path';
import { required } from '@trivium/errors';
import { type Batch, byteSize, type DataType, decodeBatch, encodeBatch } from '@trivium/values';

const MEMORY_BYTES = 4 * 2 ** 20;

interface Extent {
  readonly position: number;
  readonly size: number;
  readonly types: readonly DataType[];
}

/** A queue of batches that keeps the first few in memory and the rest in a file. */
export class Spool {
  private readonly queue: (Batch | Extent)[] = [];
  private bytes = 0;
  private file: FileHandle | undefined;
  private fileSize = 0;

  constructor(private readonly directory: string) {}

  async push(batch: Batch): Promise<void> {
    this.bytes += byteSize(batch);
    this.queue.push(this.bytes <= MEMORY_BYTES ? batch : await this.write(batch));
  }

  async shift(): Promise<Batch | undefined> {
    const entry = this.queue.shift();
    if (entry === undefined || 'vectors' in entry) return entry;
    const bytes = Buffer.allocUnsafeSlow(entry.size);
    await required(this.file).read(bytes, 0, entry.size, entry.position);
    return decodeBatch(bytes, entry.types);
  }

  async close(): Promise<void> {
    await this.file?.close();
  }

  private async write(batch: Batch): Promise<Extent> {
    this.file ??= await this.create();
    const bytes = encodeBatch(batch);
    const extent = { position: this.fileSize, size: bytes.length, types: batch.vectors.map(({ type }) => type) };
    await this.file.appendFile(bytes);
    this.fileSize += bytes.length;
    return extent;
  }

  private async create(): Promise<FileHandle> {
    await mkdir(this.directory, { recursive: true, mode: 0o700 });
    const path = join(this.directory, `spool-${randomUUID()}`);
    const file = await open(path, 'ax+', 0o600);
    // Without a name, the file goes when it is closed or the process dies.
    await unlink(path);
    return file;
  }
}
