import { createRequire } from 'node:module';
import type ExifReader from 'exifreader';

/** A host function cannot wait for an import. */
const load: (name: 'exifreader') => typeof ExifReader = createRequire(import.meta.url);

interface Directory {
  readonly name: string;
  readonly tags: readonly { readonly name: string; readonly value: string }[];
}

/** The names that programs written for Polypheny know the library's groups by. */
const directoryNames: Readonly<Record<string, string>> = {
  file: 'JPEG',
  jfif: 'JFIF',
  pngFile: 'PNG-IHDR',
  pngText: 'PNG-tEXt',
  gif: 'GIF Header',
  riff: 'WebP',
  exif: 'Exif IFD0',
  iptc: 'IPTC',
  xmp: 'XMP',
  icc: 'ICC Profile',
  photoshop: 'Photoshop',
};

const tagNames: Readonly<Record<string, string>> = {
  FileType: 'Detected File Type Name',
  'Bit Depth': 'Bits Per Sample',
  'Color Components': 'Number of Components',
};

/** Exif's tags are numbered by directory, but for these few. */
const IFD0_TAGS = new Set([0x8298, 0x8769, 0x8825]);
const FIRST_SUBIFD_TAG = 0x8000;

function directoryOf(group: string, name: string, id: unknown): string | undefined {
  if (name === 'FileType') return 'File Type';
  if (group !== 'exif') return directoryNames[group];
  if (name.startsWith('GPS') && typeof id === 'number' && id < 0x100) return 'GPS';
  return typeof id === 'number' && id >= FIRST_SUBIFD_TAG && !IFD0_TAGS.has(id) ? 'Exif SubIFD' : directoryNames[group];
}

const entriesOf = (data: unknown): [string, unknown][] =>
  typeof data === 'object' && data !== null ? Object.entries(data) : [];

function directoriesOf(media: Uint8Array): Directory[] | undefined {
  let groups: unknown;
  try {
    groups = load('exifreader').load(Buffer.from(media), { expanded: true });
  } catch {
    return undefined;
  }
  const directories = new Map<string, Directory['tags']>();
  for (const [group, tags] of entriesOf(groups)) {
    for (const [name, tag] of entriesOf(tags)) {
      const { id, description } = Object.fromEntries(entriesOf(tag));
      const directory = directoryOf(group, name, id);
      if (!directory || (typeof description !== 'string' && typeof description !== 'number')) continue;
      const value = String(description).replace(/^(\d+)px$/, group === 'file' ? '$1 pixels' : '$1');
      const spelled = tagNames[name] ?? name.replace(/([a-z]|^[XY]|GPS)(?=[A-Z][a-z])/g, '$1 ');
      directories.set(directory, [...(directories.get(directory) ?? []), { name: spelled, value }]);
    }
  }
  return Array.from(directories, ([name, tags]) => ({ name, tags }));
}

const bare = (name: string): string => name.toLowerCase().replace(/[ /]/g, '');

const find = <T extends { readonly name: string }>(items: readonly T[] | undefined, name: string): T | undefined =>
  items?.find((item) => bare(item.name) === bare(name));

/** SQL's META. NULL where the bytes are of no known format, or lack the directory or tag. */
export function readMetadata(media: Uint8Array, directory?: string, tag?: string): string | null {
  const directories = directoriesOf(media);
  const described = ({ tags }: Directory): object[] => tags.map((each) => ({ ...each, tags: [] }));
  if (directory === undefined)
    return directories ? JSON.stringify(directories.map((each) => ({ name: each.name, tags: described(each) }))) : null;
  const found = find(directories, directory);
  if (tag !== undefined) return find(found?.tags, tag)?.value ?? null;
  return found ? JSON.stringify(described(found)) : null;
}
