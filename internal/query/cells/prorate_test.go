package cells_test

import (
	"math"
	"strconv"
	"testing"

	"congressd/internal/query"
	"congressd/internal/query/rewrite"
	"congressd/internal/testdb"
)

// prorated answers under the gate. The sample of 500 rows could pass it for none of these queries.
func prorated(t *testing.T, db *testdb.DB, sql string) (*query.Plan, *query.Answer) {
	t.Helper()
	session := query.NewSession(db.Conn.PgConn())
	plan, err := query.Prepare(t.Context(), session, sql, nil, query.Options{Errors: true, Gate: query.GateAuto})
	if err != nil {
		t.Fatal(err)
	}
	got, err := plan.Run(t.Context(), session, query.Binding{})
	if err != nil {
		t.Fatal(err)
	}
	return plan, got
}

func TestCutBucketsAreProratedWithinABoundThatAlwaysHolds(t *testing.T) {
	t.Parallel()
	// The rows of each day's last hours are the dearest, so no share of a day is like the whole.
	db := newVisits(t, "DROP INDEX visits_at_idx", "UPDATE visits SET paid = paid + 200 WHERE extract(hour FROM local) > 20 AND id < 40000", "ANALYZE visits")
	for _, sql := range []string{
		"SELECT tier, count(*), count(pages), sum(paid), avg(paid) FROM visits WHERE local BETWEEN '2024-03-05 20:30' AND '2024-07-01 21:00' GROUP BY 1 ORDER BY 1",
		"SELECT at::date, count(*), sum(paid) FILTER (WHERE extract(dow FROM at) > 0), avg(pages) FROM visits WHERE at > '2024-05-01 03:30' GROUP BY 1 ORDER BY 1",
		"SELECT date_trunc('month', local), sum(paid) / count(*) FROM visits WHERE local < '2024-09-25 09:00' AND tier > 0 GROUP BY ROLLUP (1) ORDER BY 1",
	} {
		plan, got := prorated(t, db, sql)
		exact := run(t, db, sql).Rows
		if got.Source != query.FromSample || len(got.Rows) != len(exact) {
			t.Errorf("%s\n%d rows from %s (%s), want %d estimated", sql, len(got.Rows), got.Source, got.Reason, len(exact))
			continue
		}
		uncertain := 0
		for i, row := range got.Rows {
			errors, holds := compareRow(plan.Roles, row, exact[i])
			uncertain += errors
			if !holds {
				t.Errorf("%s\nthe row %q does not hold %q", sql, row, exact[i])
			}
		}
		if uncertain == 0 || uncertain > 12 {
			t.Errorf("%s\n%d estimates have an error, want only those at the ends of the range", sql, uncertain)
		}
	}
	for _, sql := range []string{
		"SELECT tier, count(*) FROM visits WHERE local BETWEEN '2024-03-05 10:30' AND '2024-03-06 11:00' GROUP BY 1",
		"SELECT (local + interval '5 hours')::date, count(*) FROM visits WHERE local > '2024-03-05 10:30' GROUP BY 1",
		"SELECT tier, max(paid) FROM visits WHERE local > '2024-03-05 10:30' GROUP BY 1",
	} {
		if _, got := prorated(t, db, sql); got.Source != query.Exact {
			t.Errorf("%s: the source is %s, want the table", sql, got.Source)
		}
	}
}

// compareRow counts a row's estimates that have an error, and reports whether each value is within its own.
func compareRow(roles []rewrite.Role, row, want [][]byte) (uncertain int, holds bool) {
	for at, role := range roles {
		if role == rewrite.Error {
			continue
		}
		halfWidth := math.NaN()
		if role == rewrite.Estimate {
			halfWidth = number(row[at+1])
		}
		if halfWidth > 0 {
			uncertain++
		}
		if string(row[at]) != string(want[0]) && !(math.Abs(number(row[at])-number(want[0])) <= halfWidth) {
			return uncertain, false
		}
		want = want[1:]
	}
	return uncertain, true
}

func number(value []byte) float64 {
	x, err := strconv.ParseFloat(string(value), 64)
	if err != nil {
		return math.NaN()
	}
	return x
}
