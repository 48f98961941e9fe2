// Package demo shows what congressd is for: it generates a skewed table, runs create with no options,
// and charts the answers to two of a dashboard's queries beside the table's.
package demo

import (
	"context"
	"fmt"
	"io"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgtype"

	"congressd/internal/cli/output"
	"congressd/internal/maint"
	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/sample/choose"
	"congressd/sql"
)

const (
	dailySeries = `SELECT placed, sum(amount) FROM orders
WHERE country = 'Chile' AND placed >= '2025-11-01' GROUP BY 1 ORDER BY 1`
	// No totals have the amount as a key, so this one is estimated.
	filteredBreakdown = `SELECT country, sum(amount) FROM orders
WHERE amount > 5 GROUP BY 1 ORDER BY 2 DESC`
)

// Steps reports the stages of the demo, each with the time it took.
type Steps struct{ Writer io.Writer }

// Do runs one stage.
func (s Steps) Do(what string, do func() error) error {
	fmt.Fprintf(s.Writer, "%s ... ", what)
	start := time.Now()
	if err := do(); err != nil {
		fmt.Fprintln(s.Writer)
		return err
	}
	fmt.Fprintf(s.Writer, "%.1f s\n", time.Since(start).Seconds())
	return nil
}

// Run fills the empty database at url and answers the queries. It leaves the table orders and its
// sample behind.
func Run(ctx context.Context, url string, steps Steps) (*Report, error) {
	conn, err := pgsql.Connect(ctx, url)
	if err != nil {
		return nil, err
	}
	defer conn.Close(context.WithoutCancel(ctx))

	report := &Report{charts: []chart{
		{title: "A daily series", sql: dailySeries, key: output.Column{Name: "day", Type: pgtype.DateOID}},
		{title: "A filtered breakdown", sql: filteredBreakdown, key: output.Column{Name: "country", Type: pgtype.TextOID}},
	}}
	for _, step := range []struct {
		what string
		do   func() error
	}{
		{"Generating 2,000,000 orders from 16 countries", func() error { return generate(ctx, conn) }},
		{"Running congressd create orders", func() error { return report.create(ctx, conn) }},
		{"Asking congressd and the table", func() error { return report.ask(ctx, conn) }},
	} {
		if err := steps.Do(step.what, step.do); err != nil {
			return nil, err
		}
	}
	return report, nil
}

func (r *Report) create(ctx context.Context, conn *pgx.Conn) (err error) {
	if r.choices, err = choose.Complete(ctx, conn, catalog.Spec{Table: "orders"}); err != nil {
		return err
	}
	_, _, err = maint.Create(ctx, conn, r.choices.Spec, nil)
	return err
}

func (r *Report) ask(ctx context.Context, conn *pgx.Conn) error {
	// Compiling would slow both answers, and ours the more.
	if _, err := conn.Exec(ctx, "SET jit = off"); err != nil {
		return err
	}
	for i := range r.charts {
		if err := r.charts[i].ask(ctx, conn); err != nil {
			return err
		}
	}
	return nil
}

func generate(ctx context.Context, conn *pgx.Conn) error {
	if _, err := conn.Exec(ctx, sql.Text("cli/demo/orders.sql")); err != nil {
		return err
	}
	// Otherwise the first scan would pay for setting hint bits.
	_, err := conn.Exec(ctx, "VACUUM ANALYZE orders")
	return err
}
