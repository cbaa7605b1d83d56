// Usage: work URL [SCHEMA]. Does a day's work on the shop, or lists, reads and writes the schema's table "stop".
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

var ctx = context.Background()

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func show(tx pgx.Tx, query string, args ...any) {
	rows := must(tx.Query(ctx, query, args...))
	for rows.Next() {
		fmt.Println(must(rows.Values()))
	}
	must(0, rows.Err())
}

func shop(tx pgx.Tx) {
	for _, mode := range []pgx.QueryExecMode{pgx.QueryExecModeCacheStatement, pgx.QueryExecModeExec, pgx.QueryExecModeSimpleProtocol} {
		show(tx, "SELECT * FROM shop.kinds WHERE id <= $1 ORDER BY id", mode, 3)
	}
	day := time.Date(2030, 1, 2, 0, 0, 0, 0, time.UTC)
	rows := pgx.CopyFromRows([][]any{{2000, 1, 1.5, day}, {2001, 2, nil, nil}})
	fmt.Println(must(tx.CopyFrom(ctx, pgx.Identifier{"shop", "orders"}, []string{"id", "customer_id", "total", "placed"}, rows)))

	batch := &pgx.Batch{}
	batch.Queue("UPDATE shop.orders SET total = total + $1 WHERE id >= $2", 2, 2000)
	batch.Queue("DELETE FROM shop.orders WHERE placed = $1", day.AddDate(-5, 0, 0))
	results := tx.SendBatch(ctx, batch)
	fmt.Println(must(results.Exec()), must(results.Exec()))
	must(0, results.Close())
	show(tx, "SELECT id, total::text, placed FROM shop.orders WHERE id = ANY($1) ORDER BY id", []int64{1, 2000, 2001})

	_, err := tx.Exec(ctx, "SELECT nothing FROM shop.orders")
	var failure *pgconn.PgError
	fmt.Println(errors.As(err, &failure), failure.Code, failure.Position, string(tx.Conn().PgConn().TxStatus()))
}

func stops(tx pgx.Tx, schema string) {
	show(tx, "SELECT tablename FROM pg_tables WHERE schemaname = $1", schema)
	must(tx.CopyFrom(ctx, pgx.Identifier{schema, "stop"}, []string{"name", "zone"}, pgx.CopyFromRows([][]any{{"Cedar", 3}})))
	show(tx, "SELECT name, zone FROM "+schema+".stop WHERE zone > $1 ORDER BY name", 1)
}

func main() {
	time.Local = time.UTC
	db := must(pgx.Connect(ctx, os.Args[1]+"?max_protocol_version=3.2"))
	must(0, db.Ping(ctx))
	tx := must(db.Begin(ctx))
	if len(os.Args) > 2 {
		stops(tx, os.Args[2])
	} else {
		shop(tx)
	}
	must(0, tx.Rollback(ctx))
}
