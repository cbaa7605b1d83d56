/** The built-in types that are read in binary format. Their OIDs are the same on every server. */
export const oids = {
  bool: 16,
  bytea: 17,
  name: 19,
  int8: 20,
  int2: 21,
  int4: 23,
  text: 25,
  oid: 26,
  json: 114,
  float4: 700,
  float8: 701,
  unknown: 705,
  bpchar: 1042,
  varchar: 1043,
  date: 1082,
  time: 1083,
  timestamp: 1114,
  timestamptz: 1184,
  interval: 1186,
  numeric: 1700,
  record: 2249,
  void: 2278,
  jsonb: 3802,
} as const;

/** The array types of the above. */
export const arrayOids: ReadonlySet<number> = new Set([
  199, 1000, 1001, 1003, 1005, 1007, 1009, 1014, 1015, 1016, 1021, 1022, 1028, 1115, 1182, 1183, 1185, 1187, 1231, 2287,
  3807,
]);

/** Those whose binary format is plain UTF-8. */
export const textOids: ReadonlySet<number> = new Set([
  oids.name,
  oids.text,
  oids.json,
  oids.unknown,
  oids.bpchar,
  oids.varchar,
]);
