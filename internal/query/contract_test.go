package query_test

import (
	"encoding/binary"
	"errors"
	"strconv"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgtype"

	"congressd/internal/pg/catalog"
	"congressd/internal/query"
	"congressd/internal/testdb"
)

// In the table readings, the average of most sites is steady. Three small sites have one near 0,
// which no sample gets to within 5%. Totals would give avg(value), so the queries divide it by 1.
const (
	readingsSQL = `
		CREATE TABLE readings AS
		SELECT n AS id, site, CASE WHEN n % 100 < 3 THEN n * 7919 % 2001 - 1000 ELSE 1000 + n % 37 END AS value
		FROM generate_series(1, 30000) AS n,
		     LATERAL (SELECT CASE n % 100 WHEN 0 THEN NULL WHEN 1 THEN 'it''s \ noisy' WHEN 2 THEN 'Zürich' ELSE 'steady ' || n % 4 END) AS s (site);
		ALTER TABLE readings ADD PRIMARY KEY (id);
		CREATE INDEX ON readings (site);
		ANALYZE readings`
	bySite = "SELECT site, avg(value / 1) AS mean, count(*) AS n FROM readings GROUP BY site ORDER BY mean DESC, site"
)

func newReadings(t *testing.T) *testdb.DB {
	t.Helper()
	db := testdb.New(t)
	db.Exec(readingsSQL)
	addSample(t, db, catalog.Spec{Table: "readings", GroupBy: []string{"site"}, Size: "700"})
	return db
}

func within(limit float64, action query.OnMiss) query.Options {
	return query.Options{Errors: true, MaxError: limit, OnMiss: action}
}

func TestWhatMissesAContractIsComputedExactly(t *testing.T) {
	t.Parallel()
	db := newReadings(t)
	exact, free := ask(t, db, bySite, query.Options{Exact: true}), ask(t, db, bySite, query.Options{Errors: true})

	t.Run("met", func(t *testing.T) {
		got := ask(t, db, "SELECT site, avg(value / 1) FROM readings WHERE site LIKE 'steady%' GROUP BY 1", within(0.05, query.Fail))
		if got.expect(t, query.FromSample, ""); got.WorstError <= 0 || got.WorstError > 0.05 || len(got.Warnings) > 0 {
			t.Errorf("worst error %v, warnings %q", got.WorstError, got.Warnings)
		}
	})
	t.Run("only the groups that miss are computed exactly", func(t *testing.T) {
		got := ask(t, db, bySite, within(0.05, ""))
		got.expect(t, query.FromSample, "3 of 7 rows")
		if show(got.Rows[:4]...) != show(free.Rows[:4]...) || got.WorstError > 0.05 {
			t.Errorf("the groups that met the limit changed:\n%s", show(got.Rows...))
		}
		for i, row := range got.Rows[4:] {
			if want := exact.Rows[4+i]; show(row[:1]) != show(want[:1]) || !sameValue(pgtype.NumericOID, string(row[1]), string(want[1])) || string(row[2]) != "0" {
				t.Errorf("got %swant %s", show(row), show(want))
			}
		}
	})
	t.Run("with a parameter and a limit", func(t *testing.T) {
		const sql = "SELECT site, avg(value) FROM readings WHERE id > $1 GROUP BY 1 ORDER BY 2 LIMIT 1"
		got, want := ask(t, db, sql, query.Options{MaxError: 0.05}, "9"), ask(t, db, sql, query.Options{Exact: true}, "9")
		if !sameRow(want.fields, got.Rows[0], want.Rows[0]) {
			t.Errorf("got %swant %s", show(got.Rows...), show(want.Rows...))
		}
	})
	t.Run("all miss", func(t *testing.T) {
		got := ask(t, db, bySite+"; -- sorted", within(1e-9, ""))
		got.expect(t, query.Exact, "7 of 7 rows")
		for i, row := range got.Rows {
			if want := exact.Rows[i]; show(row) != show([][]byte{want[0], want[1], {'0'}, want[2], {'0'}}) {
				t.Errorf("got %swant %s", show(row), show(want))
			}
		}
	})
	t.Run("missing groups miss", func(t *testing.T) {
		got := ask(t, db, "SELECT site, count(*) FROM readings WHERE id IN (5, 6, 7) GROUP BY 1", within(0.05, ""))
		if got.expect(t, query.Exact, ""); len(got.Rows) != 3 {
			t.Errorf("got %s", show(got.Rows...))
		}
	})
}

func TestAMissCanWarnBlankOrFail(t *testing.T) {
	t.Parallel()
	db := newReadings(t)
	free := ask(t, db, bySite, query.Options{Errors: true})

	t.Run("warn", func(t *testing.T) {
		got := ask(t, db, bySite, within(0.05, query.Warn))
		if show(got.Rows...) != show(free.Rows...) || !strings.Contains(strings.Join(got.Warnings, ""), "3 of 7 rows missed the maximum error of 5%") {
			t.Errorf("got %q with\n%s", got.Warnings, show(got.Rows...))
		}
	})
	t.Run("blank", func(t *testing.T) {
		got := ask(t, db, bySite, within(0.05, query.Blank))
		for i, row := range got.Rows {
			if blank := row[1] == nil && row[2] == nil; blank != (i >= 4) || row[3] == nil {
				t.Errorf("row %d is %s", i, show(row))
			}
		}
	})
	t.Run("blank, in binary and without error columns", func(t *testing.T) {
		session := query.NewSession(db.Conn.PgConn())
		plan, err := query.Prepare(t.Context(), session, bySite, nil, query.Options{MaxError: 0.05, OnMiss: query.Blank})
		if err != nil {
			t.Fatal(err)
		}
		got, err := plan.Run(t.Context(), session, query.Binding{ResultFormats: []int16{pgtype.BinaryFormatCode}})
		if err != nil {
			t.Fatal(err)
		}
		for i, row := range got.Rows {
			if len(row) != 3 || (row[1] == nil) != (i >= 4) || strconv.FormatUint(binary.BigEndian.Uint64(row[2]), 10) != string(free.Rows[i][3]) {
				t.Errorf("row %d is %q", i, row)
			}
		}
		if got.WorstError > 0.05 {
			t.Errorf("the worst error left is %v", got.WorstError)
		}
	})
	t.Run("fail", func(t *testing.T) {
		_, err := try(t, db, bySite, within(0.05, query.Fail))
		if _, ok := errors.AsType[*query.MissError](err); !ok {
			t.Errorf("got %v", err)
		}
	})
}
