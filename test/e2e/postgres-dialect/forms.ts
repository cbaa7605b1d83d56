/**
 * Expressions over the columns of `edge-values.ts`, under the operators that they try. Each must print as it does in
 * PostgreSQL. One that starts with `≈` is a number, compared to 12 digits. What follows `⇒` is PostgreSQL's spelling.
 */
export type Forms = Readonly<Record<string, readonly string[]>>;

const each = (words: string, form: (word: string) => string) => words.split(' ').map(form);

const dateFields = 'year quarter month week day dow isodow doy isoyear decade century millennium epoch';

export const forms: Forms = {
  'recast postgres_cast': [
    ...each('num f numbertext', (value) => `${value}::int`),
    ...each('ia ta iv ts bin j js u b d t', (value) => `${value}::text`),
    ...each('date timestamp', (type) => `datetext::${type}`),
    ...each('boolean int[] text[] json jsonb', (type) => `numbertext::${type}`),
    ...['intervaltext::interval', 'ts::timestamp(0)', 'js::jsonb', 'upper(u::text)::uuid', 's::uuid', 's::bytea'],
    ...['ROW(s, i, ia)', 'ARRAY[ts, ts2]', 'ARRAY[b]', 'ia::text[]', 'concat(b, iv, ia, d)', 's || iv'],
    ...["u = '0B6F1C1E-7A52-4D0E-9C11-5A1F00000001'", "d = '2024-02-29 10:00'", "bin = '\\x00ff'", "ta = '{a,b}'"],
  ],
  try_cast: [`TRY_CAST(numbertext AS int) ⇒ CASE WHEN pg_input_is_valid(numbertext, 'int') THEN numbertext::int END`],
  round_even: [
    'round(f)',
    'round(num, 1)',
    'round(num, 5)',
    'round(i, 2)',
    'trunc(num, 2)',
    'floor(i) / 2',
    'ceil(num)',
  ],
  'exact_extract interval_days': [
    ...each(dateFields, (field) => `extract(${field} FROM d)`),
    ...each('hour minute second milliseconds microseconds epoch', (field) => `extract(${field} FROM ts)`),
    ...each('year month day hour minute second epoch decade', (field) => `extract(${field} FROM iv)`),
    ...['extract(epoch FROM t)', "date_part('dow', ts)", "date_part('second', ts)", 'extract(epoch FROM ts - ts2)'],
    '≈extract(julian FROM ts)',
  ],
  '+ - * /': [
    'd + iv',
    'ts - iv',
    'ts - ts2',
    'iv + iv2',
    'iv - iv2',
    '-iv',
    'iv * n',
    'iv * 0.3',
    'iv / 7',
    'iv < iv2',
    'n ^ 2',
  ],
  'like ilike': [
    "s LIKE '%\\_%'",
    "s ILIKE '%\\%'",
    "s ~~ '%a%'",
    "s !~~* 'A%'",
    "s SIMILAR TO '%\\%'",
    "s LIKE ANY (ARRAY['a%', '%c'])",
    'part NOT LIKE ALL (ta)',
  ],
  array_slice: ['ia[n:n2]', 'ta[:n]', 'ia[2:]'],
};

/** These also run in a session whose time zone is not UTC. */
export const zonedForms: Forms = {
  'to_zone from_zone timezone': [
    ...['tz', 'tz::date', 'tz::time', 'tz::timestamp', 'ts::timestamptz', 'd::timestamptz', 'datetext::timestamptz'],
    ...[
      'tz AT TIME ZONE place',
      'ts AT TIME ZONE place',
      "tz AT TIME ZONE 'Europe/Berlin'",
      "ts AT TIME ZONE 'Europe/Berlin'",
    ],
    ...["tz AT TIME ZONE INTERVAL '-08:00'", "tz AT TIME ZONE 'UTC' AT TIME ZONE 'Asia/Tokyo'", 'ARRAY[tz]'],
    ...[
      'tz < ts',
      'tz >= d',
      "tz > '2025-03-09 03:00'",
      "tz < DATE '2000-01-01'",
      'coalesce(tz, ts)',
      'tz - tz2',
      'tz - ts',
    ],
    ...each('day hour epoch timezone timezone_minute', (field) => `extract(${field} FROM tz)`),
    ...each('hour day week month', (unit) => `date_trunc('${unit}', tz)`),
    "date_trunc('month', d)",
  ],
  add_in_zone: ['tz + iv', "tz - INTERVAL '1 day'", "tz + INTERVAL '24 hours'"],
};

export const operatorsWithForms = Object.keys({ ...forms, ...zonedForms }).flatMap((names) => names.split(' '));
