package experiments

import (
	"fmt"
	"math"
	"strconv"

	"congressd/internal/bench"
)

// query is SQL that yields a text key and a sum for each value of an answer. It
// reads from %s, which has the table's columns and a scale factor _sf.
type query string

// answer maps the keys of a query to their values.
type answer map[string]float64

// unscaled makes a table a source for a query, with a scale factor of 1.
func unscaled(table string) string { return "(SELECT *, 1::float8 AS _sf FROM " + table + ")" }

func (q query) on(source string) string { return fmt.Sprintf(string(q), source+" AS source") }

func (q query) run(db *bench.DB, source string) answer {
	type row struct {
		Key   string
		Value float64
	}
	result := answer{}
	for _, row := range bench.Rows[row](db, q.on(source)) {
		result[row.Key] = row.Value
	}
	return result
}

// errors returns the relative error of each estimate (the paper's Equation 1).
// A missing group counts as an estimate of 0, so as 100%. A true value of 0 has
// no relative error, and is left out.
func (truth answer) errors(estimate answer) map[string]float64 {
	errors := map[string]float64{}
	for key, value := range truth {
		if value != 0 {
			errors[key] = math.Abs((estimate[key] - value) / value)
		}
	}
	return errors
}

// meanError is the paper's ε_L1, as a share.
func (truth answer) meanError(estimate answer) float64 {
	errors := truth.errors(estimate)
	sum := 0.0
	for _, e := range errors {
		sum += e
	}
	return sum / float64(len(errors))
}

// lost counts the groups that an estimate lacks.
func (truth answer) lost(estimate answer) int { return len(truth) - len(estimate) }

// withSample calls use while a sample of the table exists, with the name of its view.
func withSample(db *bench.DB, table string, seed int, flags []string, use func(view string)) {
	db.Run(append([]string{"create", table, "--maintenance", "manual", "--seed", strconv.Itoa(seed)}, flags...)...)
	use("approx_" + table)
	db.Run("drop", table)
}
