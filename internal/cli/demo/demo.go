// Package demo shows what congressd is for: it generates a skewed table and
// answers one query exactly, from a uniform sample and from a congressional one.
package demo

import (
	"context"
	"fmt"
	"io"
	"time"

	"github.com/jackc/pgx/v5"

	"congressd/internal/maint"
	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/sql"
)

// Query is the question that the demo asks.
const Query = "SELECT country, sum(amount) FROM orders GROUP BY country"

// The two samples have the same budget and the same seed. Each names its strategy, so that it is
// exactly the paper's and takes no outliers.
var (
	congressional = catalog.Spec{
		Name: "orders", Table: "orders", GroupBy: []string{"country,product"}, Size: "1%",
		Strategy: catalog.Congress,
	}
	uniform = catalog.Spec{
		Name: "uniform", Table: "orders", GroupBy: congressional.GroupBy, Size: congressional.Size,
		Strategy: catalog.House, Maintenance: catalog.Manual,
	}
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

// Run fills the empty database at url and compares the three answers. It leaves
// the table orders and its congressional sample behind.
func Run(ctx context.Context, url string, steps Steps) (*Comparison, error) {
	conn, err := pgsql.Connect(ctx, url)
	if err != nil {
		return nil, err
	}
	defer conn.Close(context.WithoutCancel(ctx))

	var (
		peer       *catalog.Sample
		comparison *Comparison
	)
	for _, step := range []struct {
		what string
		do   func() error
	}{
		{"Generating 2,000,000 orders from 16 countries", func() error { return generate(ctx, conn) }},
		{"Drawing a uniform 1% sample", func() (err error) {
			peer, _, err = maint.Create(ctx, conn, uniform, nil)
			return err
		}},
		{"Drawing a congressional 1% sample, by country and product", func() error {
			_, _, err := maint.Create(ctx, conn, congressional, nil)
			return err
		}},
		{"Asking the table and both samples", func() (err error) {
			comparison, err = compare(ctx, conn)
			return err
		}},
	} {
		if err := steps.Do(step.what, step.do); err != nil {
			return nil, err
		}
	}
	return comparison, maint.Drop(ctx, conn, peer, false)
}

func generate(ctx context.Context, conn *pgx.Conn) error {
	if _, err := conn.Exec(ctx, sql.Text("cli/demo/orders.sql")); err != nil {
		return err
	}
	// Otherwise the first scan would pay for setting hint bits.
	_, err := conn.Exec(ctx, "VACUUM ANALYZE orders")
	return err
}
