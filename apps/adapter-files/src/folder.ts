import { readdir, realpath, stat } from 'node:fs/promises';
import { extname, isAbsolute, join, parse, relative, resolve, sep } from 'node:path';
import { TriviumError } from '@trivium/errors';
import { glob } from 'tinyglobby';

export interface LocatedFile {
  /** As it is below the source's folder, for messages. */
  readonly name: string;
  readonly path: string;
  /** Differs once the file has changed. */
  readonly stamp: string;
}

/** Hidden files hold secrets, Trivium's own data folder among them; `~$` marks the lock file of an open workbook. */
const isHidden = (name: string): boolean => name.startsWith('.') || name.startsWith('~$');

/** One folder below the adapter's root. Links are resolved on every use, because they can change. */
export class Folder {
  constructor(
    private readonly root: string,
    private readonly path: string,
    private readonly extensions: ReadonlySet<string>,
  ) {}

  /** The files' names, by entity. Files that differ only in their extension keep it in their names. */
  async files(): Promise<ReadonlyMap<string, string>> {
    const entries = await readdir(await this.confine(this.path), { withFileTypes: true }).catch((error) =>
      this.explain(error, this.path),
    );
    const files = entries
      .filter((entry) => !entry.isDirectory() && !isHidden(entry.name))
      .map(({ name }) => ({ name, stem: parse(name).name, extension: parse(name).ext.toLowerCase() }))
      .filter(({ extension }) => this.extensions.has(extension));
    const stems = new Map<string, number>();
    for (const { stem } of files) stems.set(stem, (stems.get(stem) ?? 0) + 1);
    return new Map(files.map((file) => [(stems.get(file.stem) === 1 ? file.stem : file.name).normalize(), file.name]));
  }

  /** The data files that a pattern matches, or all below a folder. Writers such as Spark start their own notes with `_`. */
  async matching(pattern: string): Promise<string[]> {
    if (isAbsolute(pattern) || pattern.includes('..'))
      throw new TriviumError('PERMISSION_DENIED', "A pattern cannot leave the source's folder.");
    const found = await glob(pattern, { cwd: await this.confine(this.path), followSymbolicLinks: false });
    const isNote = (name: string): boolean => isHidden(name) || (name.startsWith('_') && !name.includes('='));
    return found
      .filter((name) => this.extensions.has(extname(name).toLowerCase()) && !name.split('/').some(isNote))
      .sort();
  }

  async locate(name: string): Promise<LocatedFile> {
    const path = await this.confine(join(this.path, name));
    const stats = await stat(path, { bigint: true });
    if (!stats.isFile()) throw new TriviumError('SOURCE_ERROR', `"${name}" is not a regular file.`);
    return { name, path, stamp: [stats.ino, stats.size, stats.mtimeNs, stats.ctimeNs].join() };
  }

  private async confine(path: string): Promise<string> {
    const check = (root: string, target: string): string => {
      if (!relative(root, target).split(sep).some(isHidden)) return target;
      throw new TriviumError('PERMISSION_DENIED', `"${path}" is hidden, or outside the adapter's --files-root.`);
    };
    // Checked before links are followed too, so that the answer does not tell what exists outside.
    const written = check(this.root, resolve(this.root, path));
    return check(await realpath(this.root), await realpath(written).catch((error) => this.explain(error, path)));
  }

  private explain(error: unknown, path: string): never {
    if (error instanceof TriviumError) throw error;
    const code = error instanceof Error && 'code' in error ? String(error.code) : '';
    const reason = { ENOENT: 'does not exist', ENOTDIR: 'is not a folder' }[code] ?? `cannot be read (${code})`;
    throw new TriviumError('SOURCE_UNAVAILABLE', `"${path}" ${reason} below the adapter's --files-root.`);
  }
}
