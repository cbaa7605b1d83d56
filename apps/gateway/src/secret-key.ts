import { Catalog } from '@trivium/catalog';

/** A catalog that has the next key already stays so, which lets a change that was cut short be repeated. */
export async function changeSecretKey(catalogUrl: string, key: string, next: string): Promise<void> {
  const catalog = await Catalog.open(catalogUrl, key).catch(() => Catalog.open(catalogUrl, next));
  await catalog.closeWithKey(next);
}
