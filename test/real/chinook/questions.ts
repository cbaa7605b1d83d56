/**
 * Each question is asked twice: of Trivium, across sales (PostgreSQL), music (MongoDB) and lists (Neo4j), and of
 * PostgreSQL alone, where `tracks` and `listings` are the views below.
 */
export const views = `
  CREATE VIEW tracks AS
    SELECT track.*, album.title, artist.name AS artist, genre.name AS genre
    FROM track JOIN album USING (album_id) JOIN artist USING (artist_id) JOIN genre USING (genre_id);
  CREATE VIEW listings AS SELECT * FROM playlist JOIN playlist_track USING (playlist_id)`;

const TRACKS = 'music.albums a CROSS JOIN UNNEST(a.tracks) AS u (t)';
const LISTINGS = `lists."Playlist" p JOIN lists."LISTS" e ON e._start = p._id JOIN lists."Track" k ON k._id = e._end`;

export const questions = [
  {
    question: 'Which artists earn the most?',
    trivium: `SELECT a.artist.name, sum(l.unit_price * l.quantity) FROM ${TRACKS}
      JOIN sales.invoice_line l ON l.track_id = t.track_id GROUP BY a.artist.name ORDER BY 2 DESC, 1 LIMIT 10`,
    postgres: `SELECT artist, sum(l.unit_price * quantity) FROM tracks JOIN invoice_line l USING (track_id)
      GROUP BY 1 ORDER BY 2 DESC, artist COLLATE "C" LIMIT 10`,
  },
  {
    question: 'Which genres sell in Brazil?',
    trivium: `SELECT t.genre, count(*) FROM ${TRACKS} JOIN sales.invoice_line l ON l.track_id = t.track_id
      JOIN sales.invoice i ON i.invoice_id = l.invoice_id WHERE i.billing_country = 'Brazil'
      GROUP BY t.genre HAVING count(*) > 2 ORDER BY 2 DESC, 1`,
    postgres: `SELECT genre, count(*) FROM tracks JOIN invoice_line USING (track_id) JOIN invoice USING (invoice_id)
      WHERE billing_country = 'Brazil' GROUP BY 1 HAVING count(*) > 2 ORDER BY 2 DESC, genre COLLATE "C"`,
  },
  {
    question: 'What did the tracks of each playlist earn?',
    trivium: `SELECT p.playlist_id, p.name, sum(l.unit_price) FROM ${LISTINGS}
      LEFT JOIN sales.invoice_line l ON l.track_id = k.track_id GROUP BY p.playlist_id, p.name ORDER BY 1`,
    postgres: `SELECT playlist_id, name, sum(unit_price) FROM listings LEFT JOIN invoice_line USING (track_id)
      GROUP BY 1, 2 ORDER BY 1`,
  },
  {
    question: 'How long is each playlist?',
    trivium: `SELECT p.playlist_id, count(DISTINCT a.album_id), sum(CAST(t.milliseconds AS BIGINT))
      FROM ${LISTINGS}, ${TRACKS} WHERE t.track_id = k.track_id GROUP BY p.playlist_id ORDER BY 1`,
    postgres: `SELECT playlist_id, count(DISTINCT album_id), sum(milliseconds) FROM listings JOIN track USING (track_id)
      GROUP BY 1 ORDER BY 1`,
  },
  {
    question: 'Which albums have never sold a track?',
    trivium: `SELECT a.album_id, a.title FROM ${TRACKS} LEFT JOIN sales.invoice_line l ON l.track_id = t.track_id
      GROUP BY a.album_id, a.title HAVING count(l.track_id) = 0 ORDER BY 1`,
    postgres: `SELECT album_id, title FROM tracks LEFT JOIN invoice_line l USING (track_id)
      GROUP BY 1, 2 HAVING count(l.track_id) = 0 ORDER BY 1`,
  },
  {
    question: 'Who bought which song of the playlist Grunge, and when?',
    trivium: `SELECT c.last_name, t.name, t.composer, i.invoice_date FROM ${TRACKS}
      JOIN sales.invoice_line l ON l.track_id = t.track_id JOIN sales.invoice i ON i.invoice_id = l.invoice_id
      JOIN sales.customer c ON c.customer_id = i.customer_id
      WHERE l.track_id IN (SELECT k.track_id FROM ${LISTINGS} WHERE p.name = 'Grunge') ORDER BY l.invoice_line_id`,
    postgres: `SELECT last_name, name, composer, invoice_date FROM track JOIN invoice_line USING (track_id)
      JOIN invoice USING (invoice_id) JOIN customer USING (customer_id)
      WHERE track_id IN (SELECT track_id FROM listings WHERE name = 'Grunge') ORDER BY invoice_line_id`,
  },
  {
    question: 'In how many playlists is each song of one invoice?',
    trivium: `SELECT t.name, a.title, g.playlists FROM ${TRACKS} JOIN sales.invoice_line l ON l.track_id = t.track_id
      JOIN TABLE(cypher('lists', 'MATCH (t:Track)<-[:LISTS]-(p) RETURN t.track_id AS id, count(p) AS playlists')) g
        ON g.id = l.track_id
      WHERE l.invoice_id = 12 ORDER BY l.track_id`,
    postgres: `SELECT name, title, (SELECT count(*) FROM listings WHERE track_id = tracks.track_id)
      FROM tracks JOIN invoice_line USING (track_id) WHERE invoice_id = 12 ORDER BY track_id`,
  },
  {
    question: 'How much jazz did each employee sell, year by year?',
    trivium: `SELECT e.last_name, CAST(extract(YEAR FROM i.invoice_date) AS INTEGER), sum(l.unit_price)
      FROM TABLE(mql('music', 'db.albums.aggregate([{$unwind: "$tracks"}, {$match: {"tracks.genre": "Jazz"}},
        {$project: {_id: 0, id: "$tracks.track_id"}}])')) j
      JOIN sales.invoice_line l ON l.track_id = j.id JOIN sales.invoice i ON i.invoice_id = l.invoice_id
      JOIN sales.customer c ON c.customer_id = i.customer_id JOIN sales.employee e ON e.employee_id = c.support_rep_id
      GROUP BY 1, 2 ORDER BY 1, 2`,
    postgres: `SELECT e.last_name, extract(YEAR FROM invoice_date)::int, sum(l.unit_price)
      FROM tracks JOIN invoice_line l USING (track_id) JOIN invoice USING (invoice_id) JOIN customer USING (customer_id)
      JOIN employee e ON employee_id = support_rep_id WHERE genre = 'Jazz' GROUP BY 1, 2 ORDER BY 1, 2`,
  },
  {
    question: 'Which is the best-selling genre of each playlist?',
    trivium: `WITH sold AS (
        SELECT p.playlist_id, t.genre, count(*) AS copies,
          row_number() OVER (PARTITION BY p.playlist_id ORDER BY count(*) DESC, t.genre) AS place
        FROM ${LISTINGS}, ${TRACKS}, sales.invoice_line l WHERE t.track_id = k.track_id AND l.track_id = k.track_id
        GROUP BY p.playlist_id, t.genre)
      SELECT playlist_id, genre, copies FROM sold WHERE place = 1 ORDER BY 1`,
    postgres: `SELECT DISTINCT ON (playlist_id) playlist_id, genre, count(*)
      FROM listings JOIN tracks USING (track_id) JOIN invoice_line USING (track_id)
      GROUP BY 1, 2 ORDER BY 1, 3 DESC, genre COLLATE "C"`,
  },
  {
    question: 'Which classical tracks without a composer or a sale are in a playlist?',
    trivium: `SELECT t.name, a.artist.name, t.unit_price FROM ${TRACKS}
      WHERE t.genre = 'Classical'
        AND (t.composer IS NULL OR NOT EXISTS (SELECT 1 FROM sales.invoice_line l WHERE l.track_id = t.track_id))
        AND EXISTS (SELECT 1 FROM ${LISTINGS} WHERE k.track_id = t.track_id AND p.name LIKE '%Basics')
      ORDER BY t.track_id`,
    postgres: `SELECT name, artist, unit_price FROM tracks
      WHERE genre = 'Classical' AND (composer IS NULL OR track_id NOT IN (SELECT track_id FROM invoice_line))
        AND track_id IN (SELECT track_id FROM listings WHERE name LIKE '%Basics') ORDER BY track_id`,
  },
];
