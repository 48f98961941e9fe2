// Package tpch makes a schema shaped like the TPC-H benchmark's, with queries shaped like its 22,
// for tests and benchmarks of the rewriter. It is no implementation of that benchmark.
package tpch

import (
	"context"
	"embed"
	"fmt"
	"strconv"

	"github.com/jackc/pgx/v5"
)

// Queries is the number of queries.
const Queries = 22

//go:embed schema.sql
var schemaSQL string

//go:embed queries/*.sql
var queries embed.FS

// Dashboard holds queries on lineitem in the shapes that BI tools and ORMs send. They were written
// before any was scored, and are a fair test only while they stay as they are.
//
//go:embed dashboard.sql
var Dashboard string

// Load creates and fills the eight tables in the current schema.
func Load(ctx context.Context, conn *pgx.Conn, orders int) error {
	return pgx.BeginFunc(ctx, conn, func(tx pgx.Tx) error {
		if _, err := tx.Exec(ctx, "SELECT set_config('tpch.orders', $1, true)", strconv.Itoa(orders)); err != nil {
			return err
		}
		_, err := tx.Exec(ctx, schemaSQL)
		return err
	})
}

// Query returns the text of query n, counted from 1. It panics if there is none.
func Query(n int) string {
	text, err := queries.ReadFile(fmt.Sprintf("queries/%02d.sql", n))
	if err != nil {
		panic(err)
	}
	return string(text)
}
