package totalstest

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"
)

// tolerances are the relative errors allowed to floats, which add up differently in each order. A
// few thousand additions lose up to four of a type's digits.
var tolerances = map[uint32]float64{pgtype.Float8OID: 1e-10, pgtype.Float4OID: 1e-3}

type row = [][]byte

// rigor says what counts as a difference.
type rigor struct {
	ordered bool
	// anyScale lets numerics differ in trailing zeros. In a column with no fixed scale, a total
	// keeps the decimal places of a value that has since been deleted.
	anyScale bool
}

// difference says how an answer differs from the table's, or returns "".
func difference(got, want *pgconn.Result, how rigor) string {
	fields := want.FieldDescriptions
	if a, b := describe(got.FieldDescriptions), describe(fields); a != b {
		return fmt.Sprintf("the columns are %s, want %s", a, b)
	}
	if len(got.Rows) != len(want.Rows) {
		return fmt.Sprintf("%d rows, want %d", len(got.Rows), len(want.Rows))
	}
	missing := slices.Clone(want.Rows)
	var extra []row
	for _, r := range got.Rows {
		at := slices.IndexFunc(missing, func(other row) bool { return how.sameRow(fields, r, other) })
		if at < 0 || how.ordered && at > 0 {
			extra = append(extra, r)
		} else {
			missing = slices.Delete(missing, at, at+1)
		}
	}
	if extra == nil {
		return ""
	}
	return fmt.Sprintf("%d of %d rows differ, such as\n  got  %s\n  want %s", len(extra), len(got.Rows), show(extra), show(missing))
}

func describe(fields []pgconn.FieldDescription) string {
	var columns []string
	for _, field := range fields {
		columns = append(columns, fmt.Sprintf("%q of type %d(%d)", field.Name, field.DataTypeOID, field.TypeModifier))
	}
	return strings.Join(columns, ", ")
}

func (how rigor) sameRow(fields []pgconn.FieldDescription, a, b row) bool {
	if len(a) != len(b) {
		return false
	}
	for i, field := range fields {
		if !how.sameValue(field.DataTypeOID, a[i], b[i]) {
			return false
		}
	}
	return true
}

func (how rigor) sameValue(oid uint32, a, b []byte) bool {
	if a == nil || b == nil {
		return a == nil && b == nil
	}
	if bytes.Equal(a, b) {
		return true
	}
	if oid == pgtype.NumericOID && how.anyScale {
		return trimScale(string(a)) == trimScale(string(b))
	}
	tolerance, isFloat := tolerances[oid]
	if !isFloat {
		return false
	}
	x, errX := strconv.ParseFloat(string(a), 64)
	y, errY := strconv.ParseFloat(string(b), 64)
	return errX == nil && errY == nil && math.Abs(x-y) <= tolerance*max(min(math.Abs(x), math.Abs(y)), 1)
}

func trimScale(number string) string {
	whole, fraction, _ := strings.Cut(number, ".")
	return whole + "." + strings.TrimRight(fraction, "0")
}

// show writes the first few of some rows, in the order of their text.
func show(rows []row) string {
	var texts []string
	for _, r := range rows {
		cells := make([]string, len(r))
		for i, cell := range r {
			cells[i] = string(cell)
			if cell == nil {
				cells[i] = "NULL"
			}
		}
		texts = append(texts, "("+strings.Join(cells, ", ")+")")
	}
	slices.Sort(texts)
	return strings.Join(texts[:min(len(texts), 3)], " ")
}

func TestTheComparisonNoticesDifferences(t *testing.T) {
	column := func(oid uint32, values ...string) *pgconn.Result {
		result := &pgconn.Result{FieldDescriptions: []pgconn.FieldDescription{{Name: "x", DataTypeOID: oid}}}
		for _, value := range values {
			result.Rows = append(result.Rows, row{[]byte(value)})
		}
		return result
	}
	const integer, float = pgtype.Int8OID, pgtype.Float8OID
	for _, test := range []struct {
		name            string
		got, want       *pgconn.Result
		ordered, differ bool
	}{
		{"another order", column(integer, "1", "2"), column(integer, "2", "1"), false, false},
		{"another order where it matters", column(integer, "1", "2"), column(integer, "2", "1"), true, true},
		{"other duplicates", column(integer, "1", "1", "2"), column(integer, "1", "2", "2"), false, true},
		{"another type", column(pgtype.NumericOID, "1"), column(integer, "1"), false, true},
		{"another scale", column(pgtype.NumericOID, "1.0"), column(pgtype.NumericOID, "1"), false, true},
		{"a float's last digit", column(float, "0.30000000000000004"), column(float, "0.3"), false, false},
		{"a float's sixth digit", column(float, "0.300001"), column(float, "0.3"), false, true},
		{"an infinity", column(float, "Infinity"), column(float, "1"), false, true},
		{"NaN", column(float, "NaN"), column(float, "1"), false, true},
	} {
		if found := difference(test.got, test.want, rigor{ordered: test.ordered}); (found != "") != test.differ {
			t.Errorf("%s: got %q", test.name, found)
		}
	}
}
