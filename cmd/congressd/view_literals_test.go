package main

import (
	"testing"

	"congressd/internal/testdb"
)

// A sample of the whole table makes the view's count the query's.
func TestNamedViewKeepsItsLiterals(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec(`CREATE TABLE t AS
		SELECT i AS id, i % 2 AS g, timestamptz '2024-03-01 00:00Z' + i * interval '10 min' AS at, 1 + i * 1e-15::float8 AS x,
		       i * interval '-10 min' AS span, (ARRAY[E'a\\b', 'NULL', NULL])[1 + i % 3] AS p
		FROM generate_series(1, 500) i`)
	db.MustRun("create", "t", "--group-by", "g", "--size", "100%")
	for _, setting := range []string{
		"DateStyle = 'SQL, DMY'", "TimeZone = 'Asia/Shanghai'", "extra_float_digits = -3", "IntervalStyle = sql_standard",
		"standard_conforming_strings = off", "timezone_abbreviations = 'Australia'", "array_nulls = off", "transform_null_equals = on",
	} {
		db.Exec("ALTER ROLE CURRENT_USER SET " + setting)
	}
	asker := db.Session()
	for _, condition := range []string{
		"at >= '02/03/2024'", "at >= '2024-03-02 10:00 EST'", "x > '1.0000000000002'::float8", "span < '-1 2:00:00'",
		`p = 'a\\b' OR p = E'\\'`, "p = ANY ('{NULL}')", "p = NULL",
	} {
		query := "SELECT count(*) AS n FROM t WHERE " + condition
		want := testdb.Value[int](asker, query)
		db.MustRun("view", "create", "--replace", "v", query)
		if got := testdb.Value[int](db, "SELECT n FROM approx_v"); got != want || want == 0 {
			t.Errorf("the view counts %d rows where %s, and the query %d", got, condition, want)
		}
	}
}
