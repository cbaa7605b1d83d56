/**
 * Expressions over the columns of `edge-values.ts`, under the operators that they try. Each must print as it does in
 * PostgreSQL. One that starts with `≈` is a number, compared to 12 digits. What follows `⇒` is PostgreSQL's spelling.
 */
export type Forms = Readonly<Record<string, readonly string[]>>;

const each = (words: string, form: (word: string) => string) => words.split(' ').map(form);

/** The rows of a function, as one text. */
const inOrder = (call: string) =>
  `(SELECT string_agg(x::text, ';' ORDER BY k) FROM ${call} WITH ORDINALITY AS r(x, k))`;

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
  'div gcd lcm factorial log2': [
    'div(num, 0.7)',
    'div(i, n)',
    'gcd(i, i2)',
    'lcm(i, n)',
    'gcd(big, i)',
    'factorial(n)',
    '≈log2(n) ⇒ log(2, n)',
  ],
  'width_bucket bounds_reached': [
    'width_bucket(num, 0, 5, 10)',
    'width_bucket(f, 4, -1, n)',
    'width_bucket(i, n, n2, 3)',
    'width_bucket(i, ARRAY[0, 2, 255])',
  ],
  'sinh cosh tanh asinh acosh atanh': each('sinh cosh tanh asinh acosh atanh', (name) => `≈${name}(f)`),
  'sind cosd tand asind acosd atand atan2d': [
    'sind(30)',
    'asind(0.5)',
    '≈cosd(n * 15)',
    '≈tand(n * 4)',
    '≈acosd(f)',
    '≈atand(f)',
    '≈atan2d(n, n2)',
  ],
  '& | # bit_not << >>': ['i & i2', 'big | i', 'i # i2', '~i', 'i << n', 'big >> n', '@ n'],
  '~ ~* posix_like plain_match': [
    's ~ re',
    's !~* re',
    "s ~ '^[a-c]+$'",
    "s ~* 'à|cat'",
    "s !~ 'o.l'",
    "regexp_like(s, '^lines', 'n')",
  ],
  'posix_replace posix_replace_by_flags': [
    "regexp_replace(s, re, '<\\1\\&>')",
    "regexp_replace(s, re, '-', 'gi')",
    "regexp_replace(s, '[a-c]', 'X', n)",
    "regexp_replace(s, '.', 'X', 2, n)",
  ],
  'posix_substr substring_matching regexp_count regexp_instr': [
    ...[
      'substring(s FROM re)',
      'regexp_substr(s, re)',
      "regexp_substr(s, '(\\w)(\\w)', n, 2, 'i', 2)",
      'substring(s FOR n)',
    ],
    ...[
      'regexp_count(s, re)',
      "regexp_count(s, 'a', n, 'i')",
      'regexp_instr(s, re)',
      "regexp_instr(s, '[a-x]', n, 2, 1)",
    ],
  ],
  'regexp_match regexp_matches regexp_split_to_array regexp_split_to_table regexp_extract': [
    ...[
      'regexp_match(s, re)',
      "(regexp_match(s, '(\\w+) (\\w+)'))[2]",
      'regexp_split_to_array(s, re)',
      "regexp_split_to_array(s, '')",
    ],
    ...["(SELECT count(*) FROM regexp_matches(s, re, 'g'))", inOrder("regexp_split_to_table(s, ',')")],
    "regexp_extract(s, '(a)(b)', 2) ⇒ (regexp_match(s, '(a)(b)'))[2]",
  ],
  'encode decode convert_to convert_from get_byte subbytes md5_of_bytes': [
    ...each('hex base64 escape', (format) => `encode(bin, '${format}')`),
    ...[
      "decode(encode(bin, 'base64'), 'base64')",
      "decode(s, 'hex')",
      "decode(s, 'escape')",
      "encode(repeat(s, 20)::bytea, 'base64')",
    ],
    ...[
      "convert_to(s, 'UTF8')",
      "convert_from(bin, 'UTF8')",
      'get_byte(bin, n)',
      'substring(bin FROM n FOR 2)',
      'md5(bin)',
    ],
  ],
  'sha224 sha256 sha384 sha512 to_hex to_oct to_bin gen_random_uuid bit_length normalize': [
    ...each('sha224 sha256 sha384 sha512', (name) => `${name}(bin)`),
    ...[
      'to_hex(i)',
      'to_hex(big)',
      'to_oct(i)',
      'to_bin(n)',
      'length(gen_random_uuid()::text)',
      'bit_length(s)',
      'normalize(s, NFD)',
      's ^@ part',
    ],
  ],
  to_char: [
    "to_char(ts, 'YYYY YYY YY Y Y,YYY IYYY IY I CC Q MM WW W IW DDD IDDD DD D ID J RM rm AD b.c.')",
    "to_char(ts, 'HH HH12 HH24 MI SS MS US FF1 FF4 SSSS AM pm A.M.')",
    `to_char(d, 'Month MONTH month Mon Day DAY Dy dy FMMonth FMDDth, FMDay DDTH "Week" ww hello')`,
    ...["to_char(iv, 'YYYY MM DD HH24:MI:SS')", "to_char(t, 'HH12:MI AM')"],
  ],
  'format_number to_number': [
    ...each(
      '999 9999999.99 FM9999999.99 FM9,999,990.00 9G999G999D999 0000 FM000 S9999.9 9999.9S 9999MI MI9999 9999PR',
      (pattern) => `to_char(num, '${pattern}')`,
    ),
    ...each('FM$999,999.00 990.99% .99 FM9999.909 SG9999 L9999', (pattern) => `to_char(num, '${pattern}')`),
    ...["to_char(i, 'FM9999th')", "to_char(i, 'FMRN')", "to_char(n * 1.5::float8, '990.99')"],
    ...[
      "≈to_number(to_char(num, 'FM9,999,990.00'), '9,999,999.99')",
      "≈to_number('$1,234.50-', 'L9G999D99S')",
      "≈to_number(i::text, '9999')",
    ],
  ],
  'format quote_ident quote_literal quote_nullable': [
    ...["format('%s|%L|%5s|%-5s|%%|%1$s', s, s2, n, b)", "format('%I', s)", "format('%s %s', ia, iv)", 'format(s)'],
    ...['quote_ident(s)', 'quote_literal(s)', 'quote_literal(num)', 'quote_nullable(d)'],
  ],
  'age date_bin truncate_interval truncate_years isfinite overlaps': [
    ...[
      'age(ts, ts2)',
      'age(d, d2)',
      "date_bin('15 minutes', ts, '2001-01-01')",
      'date_bin(iv, ts, ts2)',
      'isfinite(d)',
      'd + t',
      "d - '2020-01-01'",
    ],
    ...each('year day hour second', (unit) => `date_trunc('${unit}', iv)`),
    ...each('decade century millennium', (unit) => `date_trunc('${unit}', ts)`),
    ...['(ts, ts2) OVERLAPS (d, d2)', "(d, iv) OVERLAPS (d2, DATE '2024-03-01')"],
  ],
  'make_time make_timestamp make_interval justify_days justify_hours justify_interval': [
    ...[
      'make_time(n, n2, 1.25)',
      'make_timestamp(2024, n, 29, n2, 0, 0.5)',
      'make_interval(n, n2)',
      'make_interval(days => n, secs => 1.5)',
    ],
    ...each('justify_days justify_hours justify_interval', (name) => `${name}(iv)`),
  ],
  'date_add date_subtract from_unixtime to_unixtime': [
    ...[
      "date_add('month', n, ts) ⇒ ts + n * INTERVAL '1 month'",
      'date_add(tz, iv)',
      'date_subtract(tz, iv)',
      "date_diff('day', d, d2) ⇒ d2 - d",
    ],
    ...['from_unixtime(num) ⇒ to_timestamp(num)', 'to_timestamp(i)', "to_unixtime(ts) ⇒ date_part('epoch', ts)"],
  ],
  '@> <@ && has_all has_any': [
    'ia @> ia2',
    'ia <@ ia2',
    'ia && ia2',
    "ta @> '{a}'",
    "ta && ARRAY['b', 'x']",
    'ARRAY[d] <@ ARRAY[d, d2]',
    'ARRAY[num] && ARRAY[0.5, 1000]',
    "n = ANY ('{1,2}')",
    "n < ALL ('{3,5}')",
  ],
  'array_length array_lower array_ndims array_dims': [
    'array_length(ia, n)',
    'array_upper(ta, 1)',
    'array_lower(ia, 1)',
    'array_ndims(ia)',
    'array_dims(ta)',
  ],
  'array_cat array_append array_prepend': [
    'ia || ia2',
    'ia || n',
    'n || ia',
    "ta || '{z}'",
    'ta || s',
    'array_append(ta, s)',
    'array_prepend(n, ia)',
    'array_cat(ia, NULL)',
  ],
  'array_position array_positions array_remove array_replace array_reverse array_sort trim_array': [
    ...[
      'array_position(ia, n)',
      'array_positions(ia, n)',
      'array_remove(ia, n)',
      'array_remove(ta, NULL)',
      "array_replace(ta, 'a', s)",
      'trim_array(ia, n)',
    ],
    ...[
      'array_reverse(ARRAY[n, i]) ⇒ ARRAY[i, n]',
      'array_sort(ARRAY[n, 2]) ⇒ CASE WHEN n < 2 THEN ARRAY[n, 2] ELSE ARRAY[2, n] END',
    ],
  ],
  'split_with_nulls string_to_table': [
    'string_to_array(s, part)',
    "string_to_array(s, ',', '')",
    "array_to_string(ia, '-', '?')",
    'array_to_string(ta, part)',
    inOrder("string_to_table(s, ' ')"),
  ],
  'generate_series generate_subscripts zip flatten': [
    ...each(
      'generate_series(n,n2) generate_series(n,9,n2) generate_series(0.25,n,1.25) generate_subscripts(ia,1) unnest(ARRAY[[n,1],[2,3]])',
      inOrder,
    ),
    ...[
      inOrder("generate_series(ts, ts + INTERVAL '70 days', '1 month')"),
      "(SELECT string_agg(concat(x, y), ',' ORDER BY k) FROM unnest(ia, ta) WITH ORDINALITY AS r(x, y, k))",
    ],
  ],
  'if num_nulls num_nonnulls typeof pg_typeof': [
    ...[
      'if(b, n, i) ⇒ CASE WHEN b THEN n ELSE i END',
      'num_nulls(s, i, NULL)',
      'num_nonnulls(j, d)',
      "typeof(u) ⇒ 'uuid'",
    ],
    ...each('tz ia j num/2 d+iv round(i)', (value) => `pg_typeof(${value})`),
  ],
  '-> ->> #> #>> json_text json_extract_path json_extract_path_text': [
    ...[
      'j -> part',
      'j -> n',
      'j ->> 0',
      "j ->> 'a'",
      "js -> 'a'",
      "js ->> 'a'",
      'js -> n',
      "j -> 'a' -> 'b' ->> 0",
      'j #> ta',
      "j #>> '{a,b,-1}'",
      "js #>> '{}'",
    ],
    ...[
      "jsonb_extract_path(j, 'a', 'b')",
      "json_extract_path_text(js, 'b', '1')",
      "j['a']",
      "j['b'][1]",
      "(j -> 'b' -> 0)::int",
      "(j ->> 'bb')::numeric",
    ],
  ],
  'jsonb_key jsonb_contains ? ?| ?&': [
    'j = j2',
    'j < j2',
    `j = '{"a":1}'`,
    "j IN ('[]', '12.0')",
    'j @> j2',
    `j @> '{"a": 1}'`,
    `'"a"' <@ j`,
    'j ? part',
    'j ?| ta',
    "j ?& '{a,b}'",
  ],
  'jsonb_concat jsonb_delete #- jsonb_set jsonb_insert': [
    'j || j2',
    `j || '{"z": 0}'`,
    "j - 'a'",
    'j - n',
    'j - ta',
    'j #- ta',
    'jsonb_set(j, ta, j2)',
    "jsonb_set(j, '{z}', '1', false)",
    "jsonb_insert(j, '{b,1}', '9', b)",
  ],
  'json_strip_nulls jsonb_strip_nulls jsonb_pretty json_typeof json_array_length': [
    'json_strip_nulls(js)',
    'jsonb_strip_nulls(j)',
    'jsonb_pretty(j)',
    'jsonb_typeof(j)',
    'json_typeof(js)',
    'jsonb_array_length(j)',
  ],
  'json_array_elements json_array_elements_text json_object_keys json_each json_each_text': [
    ...each('jsonb_array_elements(j) json_array_elements_text(js) jsonb_object_keys(j)', inOrder),
    ...each(
      'json_each(js) jsonb_each_text(j)',
      (call) => `(SELECT string_agg(key || '=' || value::text, ';' ORDER BY key) FROM ${call})`,
    ),
  ],
  'jsonb_path_query jsonb_path_query_array jsonb_path_query_first jsonb_path_exists': [
    ...[
      inOrder("jsonb_path_query(j, '$[*]')"),
      "jsonb_path_query_array(j, '$.a.b[*]')",
      "jsonb_path_query_first(j, '$.*')",
      "j @? '$.a'",
    ],
    ...[
      '$[*] ? (@ > 1)',
      '$ ? (@.a == 1 || @.a == "x")',
      '$.* ? (@ != null && !(@ < 4))',
      '$[*] ? ((@ > 1) is unknown)',
      '$ ? (exists (@.a.b[*] ? (@ == null)))',
      '$ ? (@.a starts with "y")',
      '$[*] ? (@ like_regex "^A|o.l" flag "i")',
      'strict $ ? (@.a[*] >= "x" || @[*] == 1)',
      '$ ? (@.size() > 1).type()',
    ].map((path) => `jsonb_path_query_array(j, '${path}')`),
  ],
  jsonb_path_match: ["j @@ '$.a == 1'", "j @@ 'strict $[*] > 1'", "j @@ '$[0]'"],
  'pg_size_pretty cotd array_fill crc32': [
    ...each('big i i::bigint*1000', (size) => `pg_size_pretty(${size}::bigint)`),
    '≈cotd(45 + n)',
    'array_fill(s, ARRAY[n])',
    'crc32(bin)',
  ],
  'to_json to_jsonb json_build_array jsonb_build_array json_build_object jsonb_build_object': [
    ...each('s f num ts tz iv ta bin js', (value) => `to_json(${value})`),
    ...[
      'to_jsonb(ARRAY[d, d2])',
      'row_to_json(ROW(n, j))',
      'json_build_array(n, s, j)',
      'jsonb_build_array()',
      'jsonb_build_array(f, ia)',
    ],
    ...["json_build_object('k', n, s, b)", "jsonb_build_object('long', js, n, t)"],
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
  'to_date to_timestamp read_timestamp make_timestamptz truncate_in_zone': [
    ...[
      "to_char(tz, 'YYYY-MM-DD HH24:MI OF TZH:TZM')",
      'make_timestamptz(2025, 3, 9, n, 30, 0)',
      "make_timestamptz(2025, 1, 1, n, 0, 0, 'Asia/Tokyo')",
    ],
    ...each(
      'YYYYMMDD DD/MM/YYYY FMMonth_FMDD,_YYYY DD-Mon-YY IYYY-IW-ID YYYY-DDD YYYY-MM J',
      (pattern) => `to_date(to_char(d, '${pattern}'), '${pattern}')`,
    ),
    ...[
      "to_timestamp(to_char(ts, 'Dy DD Mon YYYY HH12:MI:SS.US PM'), 'Dy DD Mon YYYY HH12:MI:SS.US PM')",
      "to_date(n || '/31/2024', 'MM/DD/YYYY')",
    ],
    ...[
      `to_timestamp('2024-05-06T07:08:09 -03:30', 'YYYY-MM-DD"T"HH24:MI:SS TZH:TZM')`,
      "date_trunc('day', tz, 'Asia/Kolkata')",
      'age(tz, tz2)',
    ],
    inOrder("generate_series(d, d + 2, '1 day')"),
  ],
  add_in_zone: ['tz + iv', "tz - INTERVAL '1 day'", "tz + INTERVAL '24 hours'"],
};

/** Each is asked of groups of the rows. */
export const aggregateForms: Forms = {
  'sum avg': [
    'round(sum(n::bigint) / 7, 2)',
    'sum(big)',
    'round(avg(i), 6)',
    'round(avg(DISTINCT n), 2)',
    'sum(iv)',
    'avg(iv)',
    'avg(ts - ts2)',
    'max(tz)',
  ],
  'count_if min_by max_by bit_xor': [
    ...['count_if(b) ⇒ count(*) FILTER (WHERE b)', 'bit_xor(i)', 'max_by(s, id) ⇒ (array_agg(s ORDER BY id DESC))[1]'],
    'min_by(ia, id) FILTER (WHERE b) ⇒ (array_agg(ia::text ORDER BY id) FILTER (WHERE b))[1]',
  ],
  'mode interval_percentile approx_percentile quantile_cont': [
    ...each('n s n_DESC', (key) => `mode() WITHIN GROUP (ORDER BY ${key.replace('_', ' ')})`),
    ...[
      'percentile_cont(0.3) WITHIN GROUP (ORDER BY ts - ts2)',
      'percentile_disc(ARRAY[0.25, 0.75]) WITHIN GROUP (ORDER BY n)',
    ],
    ...[
      'approx_percentile(i, 0.5) ⇒ percentile_disc(0.5) WITHIN GROUP (ORDER BY i)',
      '≈quantile_cont(n, 0.9) ⇒ percentile_cont(0.9) WITHIN GROUP (ORDER BY n)',
    ],
  ],
  'regr_avgx regr_avgy regr_sxy regr_r2': each('regr_avgx regr_avgy regr_sxy regr_r2', (name) => `≈${name}(n, n2)`),
  'json_agg jsonb_agg json_object_agg jsonb_object_agg': [
    ...[
      'json_agg(s ORDER BY id)',
      'json_agg(ROW(n, d) ORDER BY id)',
      'jsonb_agg(j ORDER BY id) FILTER (WHERE b)',
      'jsonb_agg(DISTINCT n)',
    ],
    ...[
      'json_object_agg(id, js ORDER BY id)',
      'jsonb_object_agg(id, num)',
      'count(DISTINCT j)',
      'array_agg(DISTINCT part)',
      "string_agg(DISTINCT s, ',' ORDER BY s DESC)",
    ],
  ],
};

export const operatorsWithForms = Object.keys({ ...forms, ...zonedForms, ...aggregateForms }).flatMap((names) =>
  names.split(' '),
);
