package demo

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/jackc/pgx/v5"

	"congressd/internal/cli/output"
	"congressd/internal/query"
)

// chart is a query for a label and a sum, with congressd's answer and the table's.
type chart struct {
	title, sql  string
	key         output.Column
	source      query.Source
	ours, exact answer
}

// answer is a chart's points, in their order.
type answer struct {
	points  []point
	elapsed time.Duration
}

type point struct {
	label string
	value float64
	bound float64 // Half the width of the interval.
}

// ask answers the chart as "congressd query" does, and then from the table.
func (c *chart) ask(ctx context.Context, conn *pgx.Conn) (err error) {
	session := query.NewSession(conn.PgConn())
	c.ours, err = timed(func() ([][][]byte, error) {
		plan, err := query.Prepare(ctx, session, c.sql, nil, query.Options{Errors: true}.WithDefaults())
		if err != nil {
			return nil, err
		}
		got, err := plan.Run(ctx, session, query.Binding{})
		if err != nil {
			return nil, err
		}
		if c.source = got.Source; c.source == query.Exact {
			return nil, fmt.Errorf("%s went to the table: %s", c.title, got.Reason)
		}
		return got.Rows, nil
	})
	if err != nil {
		return err
	}
	c.exact, err = timed(func() ([][][]byte, error) {
		result, err := session.Query(ctx, query.Statement{SQL: c.sql})
		if err != nil {
			return nil, err
		}
		return result.Rows, nil
	})
	return err
}

// timed gets rows of a label, a sum and perhaps its error. The time is the median of several runs, so
// that no answer pays for a cold cache.
func timed(run func() ([][][]byte, error)) (a answer, err error) {
	var rows [][][]byte
	times := make([]time.Duration, 5)
	for i := range times {
		start := time.Now()
		if rows, err = run(); err != nil {
			return a, err
		}
		times[i] = time.Since(start)
	}
	slices.Sort(times)
	a.elapsed = times[len(times)/2]
	for _, row := range rows {
		var numbers [2]float64
		for i, field := range row[1:] {
			if field == nil { // Too few rows for an interval.
				numbers[i] = math.NaN()
			} else if numbers[i], err = strconv.ParseFloat(string(field), 64); err != nil {
				return a, fmt.Errorf("read the answer for %s: %w", row[0], err)
			}
		}
		a.points = append(a.points, point{label: string(row[0]), value: numbers[0], bound: numbers[1]})
	}
	return a, nil
}
