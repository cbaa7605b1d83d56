import { basename, relative } from 'node:path';
import type { GatewayOptions } from '@trivium/gateway';
import { client } from '../settings/catalogue';

export const demoQueries: NonNullable<GatewayOptions['examples']> = [
  {
    title: 'SQL across a table, a collection and a graph',
    language: 'sql',
    namespace: 'public',
    text: `SELECT c.name, c.city, count(*) AS reviews, round(avg(r.rating), 1) AS stars
FROM shop.customers c
JOIN feedback.reviews r ON r.customer_id = c.id
JOIN social."Person" p ON p.customer_id = c.id
GROUP BY c.name, c.city ORDER BY reviews DESC, c.name LIMIT 5`,
  },
  {
    title: 'A MongoDB query',
    language: 'mongo',
    namespace: 'feedback',
    text: 'db.reviews.find({rating: 5, tags: "gift"}, {_id: 0, product_id: 1, scores: 1, tags: 1}).limit(3)',
  },
  {
    title: 'Cypher: the most followed people',
    language: 'cypher',
    namespace: 'social',
    text: 'MATCH (p:Person)<-[:FOLLOWS]-(f) RETURN p.name, count(f) AS followers ORDER BY followers DESC, p.name LIMIT 5',
  },
  {
    title: 'Cypher: who follows whom',
    language: 'cypher',
    namespace: 'social',
    text: 'MATCH (a:Person)-[f:FOLLOWS]->(b) WHERE a.customer_id <= 8 RETURN a, f, b',
  },
];

/** Commands to paste into another terminal. */
export function queriesToTry(port: number): string[] {
  const script = process.argv[1] ?? '';
  const command = basename(script) === 'trivium' ? 'trivium' : `node ${relative(process.cwd(), script)}`;
  const address = String(port) === client.port.default ? '' : ` --port ${port}`;
  return [
    '',
    'Try these in another terminal:',
    // One in each language. The rest draw pictures, which only the console can show.
    ...demoQueries
      .slice(0, 3)
      .flatMap(({ title, language, namespace, text }) => [
        '',
        `  # ${title}`,
        `  ${command} query${address}${language === 'sql' ? '' : ` -l ${language} -n ${namespace}`} '${text.replaceAll('\n', '\n      ')}'`,
      ]),
  ];
}
