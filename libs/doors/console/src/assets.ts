import { readFile } from 'node:fs/promises';

/** The bundle of apps/console lies beside the gateway's own. */
const FOLDER = new URL('console/', import.meta.url);

const assets = new Map([
  ['/', { file: 'index.html', type: 'text/html' }],
  ['/console.js', { file: 'console.js', type: 'text/javascript' }],
  ['/console.css', { file: 'console.css', type: 'text/css' }],
  ['/icon.svg', { file: 'icon.svg', type: 'image/svg+xml' }],
]);

export async function assetAt(path: string, styleNonce: string): Promise<{ type: string; text: string } | undefined> {
  const asset = assets.get(path);
  if (!asset) return undefined;
  const text = await readFile(new URL(asset.file, FOLDER), 'utf8');
  return { type: asset.type, text: path === '/' ? text.replace('STYLE_NONCE', styleNonce) : text };
}
