package query_test

import (
	"slices"
	"strconv"
	"testing"

	"congressd/internal/bench/tpch"
	"congressd/internal/pg/catalog"
	"congressd/internal/query"
	"congressd/internal/testdb"
)

func TestTPCHShapes(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	if err := tpch.Load(t.Context(), db.Conn, 2000); err != nil {
		t.Fatal(err)
	}
	db.Exec("SET jit = off; CREATE INDEX ON lineitem (l_partkey)")
	for name, size := range map[string]string{"whole": "100%", "small": "5%"} {
		addSample(t, db, catalog.Spec{Table: "lineitem", Name: name, Size: size, GroupBy: []string{"l_returnflag", "l_linestatus"}})
	}

	approximated := []int{1, 3, 5, 6, 7, 8, 9, 10, 12, 14, 19}
	for n := 1; n <= tpch.Queries; n++ {
		t.Run("Q"+strconv.Itoa(n), func(t *testing.T) {
			db, sql := db.With(t), tpch.Query(n)
			checkAgreement(t, db, &generator{ordered: true}, sql, query.Options{Sample: sampleIfRead(n, "whole"), Errors: true})
			got := ask(t, db, sql, query.Options{Sample: sampleIfRead(n, "small"), Errors: true})
			if slices.Contains(approximated, n) {
				got.expect(t, query.FromSample, "")
			} else if got.Source != query.Exact || got.Reason == "" {
				t.Errorf("the source is %s (%q); want an exact answer with its reason", got.Source, got.Reason)
			}
		})
	}
}

// sampleIfRead returns name unless query n does not read lineitem.
func sampleIfRead(n int, name string) string {
	if slices.Contains([]int{2, 11, 13, 16, 22}, n) {
		return ""
	}
	return name
}
