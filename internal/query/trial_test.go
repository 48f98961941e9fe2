package query_test

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"congressd/internal/query"
	"congressd/internal/query/rewrite"
	"congressd/internal/testdb"
)

// trial gathers one query's estimates over many samples. A cell is a column in the row of a key.
type trial struct {
	sql     string
	plan    *query.Plan
	binding query.Binding

	rows  int
	truth map[string]float64
	// keys counts the exact answer's rows of each key. Rows that share one cannot be paired.
	keys map[string]int

	estimates          map[string][]float64
	intervals, covered int
	// silentlyShort counts the answers that lacked rows and did not warn of it.
	silentlyShort int
}

// newTrial returns nil for a query that runs unchanged.
func newTrial(t *testing.T, db *testdb.DB, sql string, options query.Options, params ...string) *trial {
	t.Helper()
	options.Errors = true
	plan, err := query.Prepare(t.Context(), query.NewSession(db.Conn.PgConn()), sql, nil, options)
	if err != nil {
		t.Fatalf("%s: %v", sql, err)
	} else if plan.Source == query.Exact {
		return nil
	}
	tr := &trial{sql: sql, plan: plan, truth: map[string]float64{}, keys: map[string]int{}, estimates: map[string][]float64{}}
	for _, param := range params {
		tr.binding.Params = append(tr.binding.Params, []byte(param))
	}
	exact, err := plan.ExactWithErrors()
	if err != nil {
		t.Fatal(err)
	}
	for _, row := range ask(t, db, exact, query.Options{Exact: true}, params...).Rows {
		tr.rows++
		tr.keys[tr.key(row)]++
		tr.eachCell(row, func(cell string, value float64, _ []byte) { tr.truth[cell] = value })
	}
	return tr
}

func (tr *trial) key(row [][]byte) string {
	var key [][]byte
	for i, role := range tr.plan.Roles {
		if role == rewrite.Plain {
			key = append(key, row[i])
		}
	}
	return show(key)
}

func (tr *trial) eachCell(row [][]byte, visit func(cell string, value float64, halfWidth []byte)) {
	for i, role := range tr.plan.Roles {
		if value, err := strconv.ParseFloat(string(row[i]), 64); err == nil && role == rewrite.Estimate {
			visit(fmt.Sprintf("column %d of %q", i+1, tr.key(row)), value, row[i+1])
		}
	}
}

// run answers the query from the sample as it is now.
func (tr *trial) run(t *testing.T, db *testdb.DB) {
	t.Helper()
	answer, err := tr.plan.Run(t.Context(), query.NewSession(db.Conn.PgConn()), tr.binding)
	if err != nil {
		t.Fatalf("%s: %v", tr.sql, err)
	} else if answer.Source == query.Exact {
		t.Errorf("%s: %s", tr.sql, answer.Reason)
		return
	}
	if len(answer.Rows) < tr.rows && !strings.Contains(strings.Join(answer.Warnings, ""), "groups may be missing") {
		tr.silentlyShort++
	}
	for _, row := range answer.Rows {
		if tr.keys[tr.key(row)] == 0 {
			t.Errorf("%s\nthe exact answer has no row %q", tr.sql, tr.key(row))
		} else if tr.keys[tr.key(row)] > 1 {
			continue
		}
		tr.eachCell(row, func(cell string, value float64, halfWidth []byte) {
			tr.estimates[cell] = append(tr.estimates[cell], value)
			truth, known := tr.truth[cell]
			e, err := strconv.ParseFloat(string(halfWidth), 64)
			if err != nil || !known {
				return
			}
			if tr.intervals++; math.Abs(value-truth) <= e+1e-6*max(1, math.Abs(truth)) {
				tr.covered++
			} else if e == 0 {
				t.Errorf("%s\n%s is given as exactly %g, but is %g", tr.sql, cell, value, truth)
			}
		})
	}
}

// bias describes a cell whose mean is further from the truth than chance explains, with 1% allowed
// for ratios and rounding. It judges only cells that every sample had, and counts them.
func (tr *trial) bias() (problem string, cells int) {
	for cell, estimates := range tr.estimates {
		if len(estimates) < biasSeeds {
			continue
		}
		cells++
		mean, deviation := stat.MeanStdDev(estimates, nil)
		if truth := tr.truth[cell]; math.Abs(mean-truth) > 5*deviation/math.Sqrt(biasSeeds)+0.01*math.Abs(truth) {
			problem = fmt.Sprintf("%s averages %g (deviation %g), but is %g", cell, mean, deviation, truth)
		}
	}
	return problem, cells
}
