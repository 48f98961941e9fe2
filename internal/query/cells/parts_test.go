package cells_test

import (
	"slices"
	"strings"
	"testing"

	"congressd/internal/query"
	"congressd/internal/testdb"
)

// expectExactFirst checks that a sample answers, and that all columns but the last are the table's.
func expectExactFirst(t *testing.T, db *testdb.DB, sql string) {
	t.Helper()
	plan, got := answer(t, db, sql)
	standalone, err := plan.Standalone()
	if err != nil || got.Source != query.FromSample {
		t.Fatalf("%s\nthe source is %s: %s, %v", sql, got.Source, got.Reason, err)
	}
	exact := run(t, db, sql)
	columns := len(exact.FieldDescriptions) - 1
	for how, rows := range map[string][][][]byte{"run": got.Rows, "as one statement": run(t, db, standalone).Rows} {
		if have, want := lines(rows, columns, false), lines(exact.Rows, columns, false); !slices.Equal(have, want) {
			t.Errorf("%s\n%s, it gives %.300q\nwant %.300q", sql, how, have, want)
		}
	}
}

func TestTotalsBesideAnEstimateAreChecked(t *testing.T) {
	t.Parallel()
	db := newVisits(t)
	const estimate = ", avg(length(note)) FROM visits "
	for _, sql := range []string{
		"SELECT at::date, count(*), max(paid)" + estimate + "GROUP BY 1",
		"SELECT (at AT TIME ZONE 'Asia/Tokyo')::date, max(at)" + estimate + "WHERE at < '2024-04-01' GROUP BY 1",
		"SELECT sum(paid), min(at)" + estimate + "WHERE at BETWEEN '2024-03-05 10:30' AND '2024-08-06 11:10'",
	} {
		expectExactFirst(t, db, sql)
	}

	// No index finds the cut buckets of local, so the sample takes over what it can.
	const cut = estimate + "WHERE local > '2024-03-05 10:30' GROUP BY 1"
	plan, _ := answer(t, db, "SELECT tier, count(*)"+cut)
	x, err := plan.Explain(t.Context(), query.NewSession(db.Conn.PgConn()), query.Binding{})
	if err != nil || x.Description != "sample visits" || !strings.Contains(strings.Join(x.Lines(), "\n"), "cuts through buckets") {
		t.Errorf("got %+v, %v", x, err)
	}
	if _, got := answer(t, db, "SELECT tier, max(paid)"+cut); got.Source != query.Exact || !strings.Contains(got.Reason, "cuts through buckets") {
		t.Errorf("the source is %s: %s", got.Source, got.Reason)
	}

	// The statement checks again, for a bucket that was cut after the check before it.
	plan, _ = answer(t, db, "SELECT at::date, max(paid)"+estimate+"GROUP BY 1")
	db.Exec("SET timezone = 'Asia/Kathmandu'")
	if _, err := query.NewSession(db.Conn.PgConn()).Query(t.Context(), query.Statement{SQL: plan.SQL}); err == nil || !strings.Contains(err.Error(), "has just been cut") {
		t.Errorf("got %v, want a failure", err)
	}
}
