package estimate

import (
	"slices"

	"github.com/jackc/pgx/v5/pgtype"

	"congressd/internal/query/analyze"
	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/query/plan"
	"congressd/internal/query/sqltree"
)

// Audit says how much a statement tells of its own answer, beyond the errors. Any audit needs errors.
type Audit int

const (
	// NoAudit adds nothing.
	NoAudit Audit = iota
	// Report adds the signals that leave the rows as they are.
	Report
	// Contest also keeps each row that a cut by an estimate may have dropped wrongly. The rows are
	// the answer only if none has a Doubt.
	Contest
)

// Signal is a column that an audit adds to a level's rows.
type Signal int

const (
	// Censuses is text: a Census, as JSON, for each aggregation that the row comes from and that may lack groups.
	Censuses Signal = iota
	// Rarity is about how many unseen groups the row stands for. It is NULL unless its group is small.
	Rarity
	// Picking is the largest relative error of the estimates that picked or placed the row.
	Picking
	// Doubt is the largest such error among the level's contenders, or NULL if it has none.
	Doubt
	// Contender is true for a row that the intervals leave on neither side of the level's own cut.
	Contender
	signalCount
)

// Absent returns the signal's value in a row that has none.
func (s Signal) Absent() SQL {
	return sqltree.Format([signalCount]sqltree.Template{
		Censuses: "NULL::text", Rarity: "NULL::float8", Picking: "NULL::float8", Doubt: "NULL::float8", Contender: "false",
	}[s])
}

// signals collects the terms of each of a level's signals.
type signals [signalCount][]SQL

func (s *signals) add(signal Signal, term SQL) { s[signal] = append(s[signal], term) }

// inherit takes in the signals of a subquery.
func (s *signals) inherit(level *Level, alias string) {
	for signal := range Contender {
		if name := level.Signals[signal].Name; name != "" {
			s.add(signal, sqltree.Name(alias, name))
		}
	}
}

func (s *signals) columns() (columns [signalCount]Column) {
	templates := [signalCount]sqltree.Template{
		Censuses: "concat({1})", Rarity: "greatest({1})", Picking: "greatest({1})",
		// The row that is in doubt may not be among those that a LIMIT or the query above lets through.
		Doubt: "max(greatest({1})) OVER ()", Contender: "true IN ({1})",
	}
	for signal, terms := range s {
		if absent := Signal(signal).Absent(); len(terms) == 1 && terms[0] == absent {
			columns[signal].SQL = absent
		} else if terms != nil {
			columns[signal].SQL = sqltree.Format(templates[signal], sqltree.List(terms...))
		}
	}
	return columns
}

// Gauge stands for a column, or for an item of an array, when the answer as a whole is judged. Both parts are float8.
type Gauge struct {
	// Column is the index of the column, or -1 for a sort key that is not selected.
	Column int
	// Value is empty for a value that is no number. Error is then 0 if it is beyond doubt, or NULL.
	Value, Error SQL
}

// gauges describes the root's estimates whose own value and error do not tell how sure they are.
func (p *propagator) gauges() (gauges []Gauge) {
	for i, column := range sqltree.Values(p.level.Tree) {
		if estimate := p.estimates[column]; estimate != nil {
			for at, item := range estimate.items {
				value := sqltree.Format("({1})[{2}]::float8", p.sql(column), sqltree.Int(at+1))
				gauges = append(gauges, Gauge{Column: i, Value: value, Error: p.halfWidth(item.Slopes)})
			}
		} else if p.estimated(column) && p.isChoice(column) {
			gauges = append(gauges, Gauge{Column: i, Error: sqltree.Format("CASE WHEN {1} THEN {2} END", p.decided(column), NoError)})
		}
	}
	for _, key := range p.sortKeys() {
		if key.column < 0 {
			value, halfWidth := p.measure(key.expr)
			gauges = append(gauges, Gauge{Column: -1, Value: value, Error: halfWidth})
		}
	}
	return gauges
}

// RelativeError returns a half-width as a share of a float8. It is Infinity if the half-width is
// unknown, or is not 0 where the value is.
func RelativeError(value, halfWidth SQL) SQL {
	return sqltree.Format("CASE {1} WHEN 0 THEN 0 ELSE coalesce({1} / nullif(abs({2}), 0), 'Infinity') END", halfWidth, value)
}

// Magnitude returns a value as a float8 that its error can be compared with, which may be NULL.
func Magnitude(value SQL, oid uint32) SQL {
	if HasMagnitude(oid) {
		return aggregate.Magnitude(value, oid)
	}
	return noNumber
}

var noNumber = sqltree.Format("NULL::float8")

// isSampled reports whether any aggregation of the plan reads sampled rows.
func (d *deriver) isSampled() bool {
	return slices.ContainsFunc(d.plan.Query.Groupings, func(g *analyze.Grouping) bool {
		scan := d.plan.Best(g)
		return scan != nil && scan.Source == plan.FromSample
	})
}

// HasMagnitude reports whether a type has a zero, so that an error can be a share of a value.
func HasMagnitude(oid uint32) bool { return aggregate.IsNumber(oid) || oid == pgtype.IntervalOID }
