import { expect, test } from 'vitest';
import { withoutSecrets } from './secrets';

test.for([
  ['sql', "CREATE USER u PASSWORD 'it''s' ADMIN", 'CREATE USER u PASSWORD <hidden> ADMIN'],
  ['sql', "alter user u password /* new */ E'a\\'b'", 'alter user u password /* new */ <hidden>'],
  ['sql', 'CREATE USER u PASSWORD $x$a$x$; SELECT 1', 'CREATE USER u PASSWORD <hidden>; SELECT 1'],
  ['sql', "CREATE USER u PASSWORD 'half typ", 'CREATE USER u PASSWORD <hidden>'],
  ['sql', "-- CREATE USER u PASSWORD 'a'\nSELECT 1", '-- CREATE USER u PASSWORD <hidden>\nSELECT 1'],
  ['sql', "-- don't\nALTER USER u PASSWORD 'a'", "-- don't\nALTER USER u PASSWORD <hidden>"],
  [
    'sql',
    `OPTIONS (url 'x://u:p@ss@h/d', "password" = bare, api_key 'k', token 12.5, user 'u')`,
    `OPTIONS (url 'x://u:' <hidden> '@h/d', "password" = <hidden>, api_key <hidden>, token <hidden>, user 'u')`,
  ],
  ['sql', "OPTIONS (url 'x://h/d?password=p&a=1')", "OPTIONS (url 'x://h/d?password=' <hidden> '&a=1')"],
  ['sql', "OPTIONS (url 'x://u:a''b/c d@h/d')", "OPTIONS (url 'x://u:' <hidden> '@h/d')"],
  ['sql', '-- at postgres://u:p@h/d', '-- at postgres://u: <hidden> @h/d'],
  ['sql', `ALTER ADAPTERS ADD s USING 'x' WITH '{password: "p"}'`, "ALTER ADAPTERS ADD s USING 'x' WITH <hidden>"],
  ['mongo', 'db.u.insertOne({"password": "p", n: "a"})', 'db.u.insertOne({"password": <hidden>, n: "a"})'],
  ['cypher', "MATCH (a)--(u) SET u.password = 'p'", 'MATCH (a)--(u) SET u.password = <hidden>'],
])('hides the secret in %s: %s', ([language, text, kept]) => {
  expect(withoutSecrets(text, language)).toBe(kept);
  expect(withoutSecrets(kept, language)).toBe(kept);
});

test.for([
  ['sql', "SELECT options, password, 'password', 'x' FROM adapters WHERE password IS NULL"],
  ['sql', `SELECT password "p", 'http://h:80/a@b' FROM t WHERE tokens = 'a' AND password = :given`],
  ['sql', "SELECT CASE kind WHEN 'token' THEN 'a' END, 'secret' 'b'"],
  ['sql', "CREATE SOURCE s TYPE 't' OPTIONS (url 'x://u@h:1/d', password SECRET 'crm', read_only 'true')"],
  ['mongo', 'db.u.find({options: "a"}, {password: 0})'],
])('keeps %s without a secret as it is: %s', ([language, text]) => expect(withoutSecrets(text, language)).toBe(text));
