import { createReadStream, readFileSync } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { type Db, Decimal128 } from 'mongodb';
import pg from 'pg';
import { from as copyFrom } from 'pg-copy-streams';
import { corpusPath } from '../../support/corpora';
import type { TestNeo4j } from '../../support/neo4j';
import { queryPostgres } from '../../support/postgres';

/** All of Chinook, in one PostgreSQL database. */
export async function loadWhole(url: string): Promise<void> {
  const schema = readFileSync(corpusPath('chinook', 'schema.sql'), 'utf8');
  const client = new pg.Client(url);
  await client.connect();
  await client.query(schema);
  for (const [, table] of schema.matchAll(/CREATE TABLE (\w+)/g)) {
    const copy = client.query(copyFrom(`COPY ${table} FROM STDIN (FORMAT csv, HEADER)`));
    await pipeline(createReadStream(corpusPath('chinook', `${table}.csv`)), copy);
  }
  await client.query('ANALYZE');
  await client.end();
}

/** Only employees, customers, invoices and their lines. */
export async function loadSales(url: string): Promise<void> {
  await loadWhole(url);
  await queryPostgres(url, 'DROP TABLE artist, album, genre, media_type, track, playlist, playlist_track CASCADE');
}

/** A document for each album, with its artist and its tracks inside. */
export async function loadAlbums(whole: string, database: Db): Promise<void> {
  const rows = await queryPostgres(
    whole,
    `SELECT album_id, title, artist_id, artist.name, json_agg(json_strip_nulls(json_build_object(
       'track_id', track_id, 'name', track.name, 'genre', genre.name, 'composer', composer,
       'milliseconds', milliseconds, 'unit_price', unit_price::text)) ORDER BY track_id)
     FROM album JOIN artist USING (artist_id) JOIN track USING (album_id) JOIN genre USING (genre_id)
     GROUP BY 1, 2, 3, 4`,
  );
  await database.collection('albums').insertMany(
    rows.map(([album_id, title, id, name, tracks]) => ({
      album_id,
      title,
      artist: { id, name },
      tracks: tracks.map((track) => ({ ...track, unit_price: new Decimal128(track.unit_price) })),
    })),
  );
}

/** `(:Playlist {playlist_id, name})-[:LISTS]->(:Track {track_id})` */
export async function loadPlaylists(whole: string, neo4j: TestNeo4j): Promise<void> {
  const rowsOf = async (sql: string) =>
    (await queryPostgres(whole, sql)).map((row) => row.map((cell) => (typeof cell === 'number' ? BigInt(cell) : cell)));
  await neo4j.run('CREATE CONSTRAINT FOR (t:Track) REQUIRE t.track_id IS UNIQUE');
  await neo4j.run('UNWIND $rows AS row CREATE (:Track {track_id: row[0]})', {
    rows: await rowsOf('SELECT track_id FROM track'),
  });
  await neo4j.run('UNWIND $rows AS row CREATE (:Playlist {playlist_id: row[0], name: row[1]})', {
    rows: await rowsOf('SELECT playlist_id, name FROM playlist'),
  });
  await neo4j.run(
    `UNWIND $rows AS row MATCH (p:Playlist {playlist_id: row[0]}), (t:Track {track_id: row[1]}) CREATE (p)-[:LISTS]->(t)`,
    { rows: await rowsOf('SELECT playlist_id, track_id FROM playlist_track') },
  );
}
