import { Binary } from 'bson';

/** The normal text of a UUID that is written in any case, with or without hyphens and braces. */
export function parseUuid(text: string): string | undefined {
  const bare = text.replace(/^\{(.*)\}$/, '$1');
  if (!/^[\da-f]{4}(?:-?[\da-f]{4}){7}$/i.test(bare)) return undefined;
  return bare
    .replaceAll('-', '')
    .toLowerCase()
    .replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}

/** BSON's UUID: sixteen bytes of subtype 4. */
export const isBsonUuid = (value: unknown): value is Binary & { readonly sub_type: 4 } =>
  value instanceof Binary && value.sub_type === Binary.SUBTYPE_UUID && value.length() === 16;

export const uuidText = (uuid: Binary): string => uuid.toUUID().toHexString();

/** Undefined unless the text is the normal text of a UUID. */
export const bsonUuidOf = (text: string): Binary | undefined =>
  text.length === 36 && parseUuid(text) === text
    ? Binary.createFromHexString(text.replaceAll('-', ''), Binary.SUBTYPE_UUID)
    : undefined;
