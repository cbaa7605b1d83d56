/** What PostgreSQL's clients ask of a server, and no session can change. */
export const postgresSettings = {
  server_version: '18.0',
  server_version_num: '180000',
  server_encoding: 'UTF8',
  client_encoding: 'UTF8',
  DateStyle: 'ISO, MDY',
  IntervalStyle: 'postgres',
  integer_datetimes: 'on',
  standard_conforming_strings: 'on',
  max_identifier_length: '128',
} as const;
