package demo

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/jackc/pgx/v5"

	"congressd/internal/query"
)

// Comparison holds the three answers to Query.
type Comparison struct {
	countries                     []country // Largest first.
	exact, uniform, congressional answer
}

type country struct {
	Name   string
	Orders int64
}

// answer is a sum for each country that was found.
type answer struct {
	sums    map[string]estimate
	elapsed time.Duration
}

type estimate struct {
	value float64
	bound float64 // Half the width of the interval.
}

func compare(ctx context.Context, conn *pgx.Conn) (*Comparison, error) {
	rows, err := conn.Query(ctx, "SELECT country, count(*) FROM orders GROUP BY 1 ORDER BY 2 DESC")
	if err != nil {
		return nil, err
	}
	c := &Comparison{}
	if c.countries, err = pgx.CollectRows(rows, pgx.RowToStructByPos[country]); err != nil {
		return nil, err
	}
	session := query.NewSession(conn.PgConn())
	if c.exact, err = ask(ctx, session, Query); err != nil {
		return nil, err
	}
	if c.uniform, err = askSample(ctx, session, uniform.Name); err != nil {
		return nil, err
	}
	c.congressional, err = askSample(ctx, session, congressional.Name)
	return c, err
}

// askSample estimates from the sampled rows, since they are what the demo compares.
func askSample(ctx context.Context, session query.Session, sample string) (answer, error) {
	plan, err := query.Prepare(ctx, session, Query, nil, query.Options{Sample: sample, Errors: true, NoTotals: true})
	if err != nil {
		return answer{}, err
	}
	if plan.Source != query.FromSample {
		return answer{}, fmt.Errorf("sample %s did not answer: %s", sample, plan.Reason)
	}
	rewritten, err := plan.Standalone()
	if err != nil {
		return answer{}, err
	}
	return ask(ctx, session, rewritten)
}

// ask runs SQL that yields a country, a sum and perhaps its error. The time is
// the median of several runs, so that no answer pays for a cold cache.
func ask(ctx context.Context, session query.Session, sql string) (answer, error) {
	var rows [][][]byte
	times := make([]time.Duration, 5)
	for i := range times {
		start := time.Now()
		result, err := session.Query(ctx, query.Statement{SQL: sql})
		if err != nil {
			return answer{}, err
		}
		rows = result.Rows
		times[i] = time.Since(start)
	}
	slices.Sort(times)

	a := answer{sums: map[string]estimate{}, elapsed: times[len(times)/2]}
	for _, row := range rows {
		var numbers [2]float64
		for i, field := range row[1:] {
			var err error
			if field == nil { // Too few rows for an interval.
				numbers[i] = math.NaN()
			} else if numbers[i], err = strconv.ParseFloat(string(field), 64); err != nil {
				return answer{}, fmt.Errorf("read the answer for %s: %w", row[0], err)
			}
		}
		a.sums[string(row[0])] = estimate{value: numbers[0], bound: numbers[1]}
	}
	return a, nil
}
