package analyze_test

import (
	"cmp"
	"slices"
	"strings"
	"testing"

	"congressd/internal/query/analyze"
	"congressd/internal/query/steptest"
)

func TestReasonsThatNeedNoServer(t *testing.T) {
	t.Parallel()
	for sql, want := range map[string]string{
		"-- nothing":                                                              "no statement",
		"SELECT count(*) FROM t; SELECT 1":                                        "several",
		"INSERT INTO u SELECT count(*) FROM t":                                    "not a SELECT",
		"SELECT count(*) INTO u FROM t":                                           "INTO",
		"SELECT count(*) FROM (SELECT * FROM t FOR UPDATE) s":                     "locking",
		"SELECT count(*) FROM u UNION ALL (SELECT x FROM t FOR SHARE)":            "locking",
		"WITH gone AS (DELETE FROM t RETURNING x) SELECT count(*) FROM gone AS g": "writes",
	} {
		statement, err := analyze.Parse(sql)
		if err != nil || !strings.Contains(statement.Reason, want) || statement.Exact != sql {
			t.Errorf("%s: got %+v, %v; want the reason %q", sql, statement, err, want)
		}
	}
}

func TestCTEsHideRelationsOnlyWhereTheyAreVisible(t *testing.T) {
	t.Parallel()
	for sql, want := range map[string][]analyze.Name{
		"WITH t AS (SELECT 1) SELECT count(*) FROM t":                                   nil,
		"WITH t AS (SELECT * FROM t) SELECT count(*) FROM t":                            {{Name: "t"}},
		"WITH t AS (SELECT 1) SELECT count(*) FROM public.t":                            {{Schema: "public", Name: "t"}},
		"WITH RECURSIVE a AS (SELECT * FROM t), t AS (SELECT 1) SELECT count(*) FROM a": nil,
		`(WITH "T" AS (SELECT 1) SELECT count(*) FROM "T") UNION ALL SELECT 1 FROM "T"`: {{Name: "T"}},
	} {
		if statement, err := analyze.Parse(sql); err != nil || !slices.Equal(statement.Relations, want) {
			t.Errorf("%s: got %+v, %v; want %v", sql, statement, err, want)
		}
	}
}

func TestErrorCallsAreZeroInTheExactQuery(t *testing.T) {
	t.Parallel()
	for sql, want := range map[string]string{
		"SELECT sum_error(x) FROM t":                   "SELECT (0 * pg_catalog.count(x))::double precision AS sum_error FROM t",
		"SELECT count_error(*) AS e FROM t":            "SELECT (0 * pg_catalog.count(*))::double precision AS e FROM t",
		"select sum_error((x, _gid)) from approx_t":    "",
		"select congress.sum_error(x), avg_error(*)":   "",
		"select stddev_error(x), sum_error(x) over ()": "",
	} {
		if got := steptest.Parse(t, sql).Exact; got != cmp.Or(want, sql) {
			t.Errorf("%s: got %s", sql, got)
		}
	}
}
