package console

import (
	"context"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgtype"

	"congressd/internal/cli/output"
)

// printCompared prints each estimate c with c_exact and c_off, its real error as a share of the
// exact value. Rows that only the exact answer has come last.
func (r *report) printCompared(ctx context.Context) error {
	started := time.Now()
	reader, _, err := r.startExact(ctx, r.plan.ExactSQL)
	if err != nil {
		return err
	}
	exact := reader.Read()
	if exact.Err != nil {
		return exact.Err
	}
	elapsed := time.Since(started)
	r.comparison = &output.Comparison{
		Milliseconds: milliseconds(r.elapsed), ExactMilliseconds: milliseconds(elapsed),
		Speedup: math.Round(100*float64(elapsed)/float64(r.elapsed)) / 100,
	}

	header := r.header()
	c := comparer{columns: header.Columns, summary: r.comparison}
	truths := make([][][]byte, len(exact.Rows))
	for i, row := range exact.Rows {
		truths[i] = c.widen(row)
	}
	rows := c.merge(r.answer.Rows, truths)
	if c.ambiguous {
		r.answer.Warnings = append(r.answer.Warnings,
			"some rows have no column that tells them apart, and were compared in their order; select every grouping column")
	}
	header.Columns = c.header()
	header.Compare = r.comparison
	header.Warnings = r.warnings()
	return r.print(header, rows)
}

// comparer pairs the rows of an estimated answer with those of the exact one.
type comparer struct {
	columns   []output.Column
	summary   *output.Comparison
	ambiguous bool
}

func (c *comparer) header() []output.Column {
	var columns []output.Column
	for i, column := range c.columns {
		columns = append(columns, column)
		if column.Role == output.Error {
			estimate := c.columns[i-1]
			columns = append(columns,
				output.Column{Name: estimate.Name + "_exact", Type: estimate.Type, Role: output.Truth},
				output.Column{Name: estimate.Name + "_off", Type: pgtype.Float8OID, Role: output.Share})
		}
	}
	return columns
}

// widen gives an exact row the columns of an estimated one.
func (c *comparer) widen(row [][]byte) [][]byte {
	for i, column := range c.columns {
		if column.Role == output.Error {
			row = slices.Insert(row, i, nil)
		}
	}
	return row
}

// merge pairs rows by their plain columns. The two answers may spell one group differently, as
// 1.0 and 1.00 or as citext's A and a, so rows left over are tried again more loosely.
func (c *comparer) merge(estimates, truths [][][]byte) [][][]byte {
	partner := make([][][]byte, len(estimates))
	taken := make([]bool, len(truths))
	for _, loose := range []bool{false, true} {
		waiting := map[string][]int{}
		for i, row := range truths {
			if !taken[i] {
				key := c.key(row, loose)
				waiting[key] = append(waiting[key], i)
			}
		}
		for i, row := range estimates {
			key := c.key(row, loose)
			if candidates := waiting[key]; partner[i] == nil && len(candidates) > 0 {
				c.ambiguous = c.ambiguous || len(candidates) > 1
				partner[i] = truths[candidates[0]]
				taken[candidates[0]] = true
				waiting[key] = candidates[1:]
			}
		}
	}
	var rows [][][]byte
	for i, row := range estimates {
		rows = append(rows, c.pair(row, partner[i]))
	}
	for i, row := range truths {
		if !taken[i] {
			c.summary.Missing++
			rows = append(rows, c.pair(nil, row))
		}
	}
	return rows
}

func (c *comparer) key(row [][]byte, loose bool) string {
	var key strings.Builder
	for i, column := range c.columns {
		if column.Role == output.Plain && row[i] != nil {
			value := string(row[i])
			if loose && column.Type == pgtype.NumericOID && strings.Contains(value, ".") {
				value = strings.TrimSuffix(strings.TrimRight(value, "0"), ".")
			} else if loose {
				value = strings.ToLower(strings.TrimRight(value, " "))
			}
			key.WriteString("=" + value)
		}
		key.WriteByte(0)
	}
	return key.String()
}

// pair makes one row of two, either of which may be nil.
func (c *comparer) pair(estimate, truth [][]byte) [][]byte {
	named := estimate
	if estimate == nil {
		estimate = make([][]byte, len(c.columns))
		named = truth
	} else if truth == nil {
		truth = make([][]byte, len(c.columns))
	}
	var row [][]byte
	for i, column := range c.columns {
		switch column.Role {
		case output.Plain:
			row = append(row, named[i])
		case output.Estimate:
			row = append(row, estimate[i], estimate[i+1], truth[i], c.realError(estimate[i], estimate[i+1], truth[i]))
		default: // An error goes with its estimate.
		}
	}
	return row
}

// realError returns the real relative error of an estimate, and counts whether its interval held.
func (c *comparer) realError(estimate, halfWidth, truth []byte) []byte {
	x, errX := strconv.ParseFloat(string(estimate), 64)
	y, errY := strconv.ParseFloat(string(truth), 64)
	if errX != nil || errY != nil {
		return nil
	}
	miss := math.Abs(x - y)
	if string(estimate) == string(truth) || miss <= 1e-12*math.Abs(y) {
		miss = 0 // Floating-point sums differ in their last digits with the order of adding.
	}
	if e, err := strconv.ParseFloat(string(halfWidth), 64); err == nil {
		c.summary.Intervals++
		if miss == 0 || miss <= e {
			c.summary.Covered++
		}
	}
	if miss == 0 {
		return []byte("0")
	} else if y == 0 {
		return nil
	}
	return strconv.AppendFloat(nil, miss/math.Abs(y), 'g', 6, 64)
}
