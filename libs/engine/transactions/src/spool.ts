import { randomUUID } from 'node:crypto';
import { type FileHandle, mkdir, open, statfs, unlink } from 'node:fs/promises';
import { join } from 'node:path';
import { required, TriviumError } from '@trivium/errors';
import { budget } from '@trivium/resources';
import { type Batch, byteSize, type DataType, decodeBatch, encodeBatch } from '@trivium/values';

const MEMORY_BYTES = 4 * 2 ** 20;
/** The data folder may hold the store too, which must never find its disk filled by unread results. */
const FREE_DISK_BYTES = 2 ** 30;
const DISK_CHECK_BYTES = 16 * 2 ** 20;

/** What all spools hold in memory. */
let heldByAll = 0;

interface Extent {
  readonly position: number;
  readonly size: number;
  readonly types: readonly DataType[];
}

/** A queue of batches that keeps the first few in memory and the rest in a file. */
export class Spool {
  private readonly queue: (Batch | Extent)[] = [];
  private held = 0;
  private file: FileHandle | undefined;
  private fileSize = 0;
  private nextDiskCheck = 0;

  constructor(
    private readonly directory: string,
    private readonly memoryBytes = MEMORY_BYTES,
  ) {}

  async push(batch: Batch): Promise<void> {
    const bytes = byteSize(batch);
    const fits = this.held + bytes <= this.memoryBytes && heldByAll + bytes <= budget().spoolBytes;
    if (fits) this.hold(bytes);
    this.queue.push(fits ? batch : await this.write(batch));
  }

  async shift(): Promise<Batch | undefined> {
    const entry = this.queue.shift();
    if (entry === undefined) return undefined;
    if ('vectors' in entry) {
      this.hold(-byteSize(entry));
      return entry;
    }
    const bytes = Buffer.allocUnsafeSlow(entry.size);
    await required(this.file).read(bytes, 0, entry.size, entry.position);
    return decodeBatch(bytes, entry.types);
  }

  async close(): Promise<void> {
    this.queue.length = 0;
    this.hold(-this.held);
    await this.file?.close();
  }

  private hold(bytes: number): void {
    this.held += bytes;
    heldByAll += bytes;
  }

  private async checkDisk(): Promise<void> {
    const { bavail, blocks, bsize } = await statfs(this.directory);
    if (bavail * bsize < Math.min(FREE_DISK_BYTES, (blocks * bsize) / 10))
      throw new TriviumError('LIMIT_EXCEEDED', "The rest of the result does not fit on the data folder's disk.");
    this.nextDiskCheck = this.fileSize + DISK_CHECK_BYTES;
  }

  private async write(batch: Batch): Promise<Extent> {
    this.file ??= await this.create();
    if (this.fileSize >= this.nextDiskCheck) await this.checkDisk();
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
