package sample

import (
	"context"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5"

	"congressd/internal/alloc"
	"congressd/sql"
)

// tail is the rows whose value of a totalled expression is finite and beyond an edge.
type tail struct {
	Measure
	// column is its position in Totalled.
	column int
	// Low is set for the rows below Edge, and unset for those above.
	Low bool
	// Edge is a number as SQL writes it. It is never on the other side of zero.
	Edge string
}

// bothTails returns a column's positive and its negative values. Only large ones of either sign make
// a sum uncertain.
func (t Template) bothTails(column int) (high, low tail) {
	m := t.Totalled()[column]
	return tail{Measure: m, column: column, Edge: "0"}, tail{Measure: m, column: column, Low: true, Edge: "0"}
}

// Holds is the condition that a value is in the tail. It is never NULL, and shards can evaluate it.
func (e tail) Holds(value string) string {
	beyond := "%[1]s > %[2]s"
	finite := " AND %[1]s < 'Infinity'"
	if e.Low {
		beyond = "%[1]s < %[2]s"
		finite = " AND %[1]s > '-Infinity'"
	}
	if e.AlwaysFinite() {
		finite = ""
	}
	return fmt.Sprintf("%[1]s IS NOT NULL AND "+beyond+finite, value, e.Edge)
}

// Exact is the projected value as text that loses nothing.
func (e tail) Exact() string { return e.wideValue() + "::text" }

func (e tail) sign() float64 {
	if e.Low {
		return -1
	}
	return 1
}

// edge returns Edge as a float, which is infinite if it does not fit one.
func (e tail) edge() float64 {
	edge, _ := strconv.ParseFloat(e.Edge, 64)
	return edge
}

// cutAt returns the part of the tail that is beyond a distance from zero.
func (e tail) cutAt(size float64) tail {
	if e.AlwaysFinite() {
		size = math.Floor(size)
	}
	e.Edge = strconv.FormatFloat(size, 'f', -1, 64)
	if e.Low && size > 0 {
		e.Edge = "-" + e.Edge
	}
	return e
}

// tails are ends of several columns.
type tails []tail

// Projected is the condition that a projected row is in any of them.
func (ts tails) Projected() string { return ts.anyHolds(func(e tail) string { return e.Name }) }

// stored is Projected for a row that has only the stored columns.
func (ts tails) stored() string { return ts.anyHolds(func(e tail) string { return "(" + e.SQL + ")" }) }

func (ts tails) anyHolds(value func(tail) string) string {
	if len(ts) == 0 {
		return "false"
	}
	conditions := make([]string, len(ts))
	for i, e := range ts {
		conditions[i] = e.Holds(value(e))
	}
	return "(" + strings.Join(conditions, " OR ") + ")"
}

// narrow moves each edge outwards, until at most depth of a query's projected rows are beyond it.
func (ts tails) narrow(ctx context.Context, tx pgx.Tx, rows string, depth int64) error {
	var edges []string
	err := tx.QueryRow(ctx, sql.Render("sample/outliers/edges.sql", struct {
		Tails tails
		Rows  string
		Depth int64
	}{ts, rows, depth}), pgx.QueryExecModeExec).Scan(&edges)
	for i, edge := range edges {
		if edge != "" {
			ts[i].Edge = edge
		}
	}
	return err
}

const (
	// A pilot sample is to have pilotHits rows of those that a tail is to hold. It has pilotDepth or
	// more four times in a million, and only then is the tail cut too short.
	pilotHits  = 50
	pilotDepth = 85
	// pilotRows is the size that a pilot sample is kept to, at the price of longer tails than were asked for.
	pilotRows = 100_000
)

// narrowByPilot reads the table for a small uniform sample, and from that moves each edge outwards
// until somewhat more than depth of the table's rows are beyond it.
func (t Template) narrowByPilot(ctx context.Context, tx pgx.Tx, ts tails, depth, population int64) error {
	depth = max(depth, min(population/(pilotRows/pilotHits), ts.maxDepth()))
	return ts.narrow(ctx, tx, t.pilot(depth), pilotDepth)
}

// pilot is the query for a uniform sample that has about pilotHits of any depth rows.
func (t Template) pilot(depth int64) string {
	threshold := min(1, pilotHits/float64(depth)) * float64(alloc.PriorityEnd)
	return fmt.Sprintf("SELECT * FROM (%s) AS projected WHERE _priority < %d", t.projectTable(true), int64(threshold))
}

// maxCandidates bounds the rows whose values come to this process, to some tens of megabytes.
const maxCandidates = 300_000

// maxDepth is the most outliers that one of the tails may have.
func (ts tails) maxDepth() int64 { return maxCandidates / int64(len(ts)) }
