package accuracy

import (
	"fmt"
	"strings"

	"congressd/internal/bench"
	"congressd/sql"
)

// namedSumError is the form of the SQL aggregate that names its column.
const namedSumError = "congress.sum_error((%[1]s, _gid, '%[1]s'))"

const plainSumError = "congress.sum_error((%s, _gid))"

// kind names an aggregate together with the way that its interval is made.
type kind string

const (
	count      kind = "count"
	sum        kind = "sum"
	product    kind = "product"
	mean       kind = "avg"
	ratio      kind = "ratio"
	stddev     kind = "stddev"
	median     kind = "median"
	ninetieth  kind = "p90"
	normalSum  kind = "sum_normal"
	plainError kind = "sum_error_plain"
	namedError kind = "sum_error_named"
)

// aggregate is one estimated column of a query.
type aggregate struct {
	kind kind
	sql  string
	// The aggregate is Σ value, or Σ value ÷ Σ divisor, unless it has a statistic.
	value, divisor string
	// statistic computes it from a group's sorted values. Such an aggregate has no ideal width.
	statistic func(sorted []float64) float64
}

// linearAggregates are the sums and the ratios of sums.
func (m measure) linearAggregates() []aggregate {
	x := m.column
	times := x + " * " + m.factor
	return []aggregate{
		{kind: count, sql: "count(*)", value: "1"},
		m.sum(sum),
		{kind: product, sql: "sum(" + times + ")", value: times},
		{kind: mean, sql: "avg(" + x + ")", value: x, divisor: "1"},
		{kind: ratio, sql: fmt.Sprintf("sum(%s)::float8 / sum(%s)", x, m.divisor), value: x, divisor: m.divisor},
	}
}

func (m measure) sum(k kind) aggregate {
	return aggregate{kind: k, sql: "sum(" + m.column + ")", value: m.column}
}

func (m measure) stddev() aggregate {
	return aggregate{kind: stddev, sql: "stddev(" + m.column + ")", value: m.column, statistic: standardDeviation}
}

func (m measure) percentile(k kind, fraction float64) aggregate {
	return aggregate{
		kind:      k,
		sql:       fmt.Sprintf("percentile_cont(%g) WITHIN GROUP (ORDER BY %s)", fraction, m.column),
		value:     m.column,
		statistic: func(sorted []float64) float64 { return percentile(sorted, fraction) },
	}
}

// statistics are the aggregates that are no sums.
func (m measure) statistics() []aggregate {
	return []aggregate{m.stddev(), m.percentile(median, 0.5), m.percentile(ninetieth, 0.9)}
}

// clause is a filter or a grouping.
type clause struct{ name, sql string }

const cutsTail = "cuts tail"

var noFilter = clause{"none", "true"}

func (t table) filters(p *population, m measure) []clause {
	start := t.tailStart(p, m)
	filters := []clause{
		noFilter,
		{"half", t.unrelated + " % 2 = 0"},
		{"1%", t.unrelated + " % 100 = 7"},
		{"keeps tail", m.column + " >= " + start},
	}
	if m.binary {
		return filters
	}
	return append(filters, clause{cutsTail, m.column + " < " + start})
}

func (t table) tailStart(p *population, m measure) string {
	statement := sql.Render("bench/tail_start.sql", struct {
		Table, Column string
		MostlyZero    bool
	}{t.name, m.column, m.mostlyZero})
	return bench.Remember(p.memory, statement, func() string { return bench.Value[string](p.db, statement) })
}

func (t table) byStrata() clause { return clause{"strata", t.strata} }

func (t table) acrossStrata() clause { return clause{"across", t.across} }

func (t table) groupings() []clause {
	groupings := []clause{t.byStrata(), t.acrossStrata()}
	if t.coarser == "" {
		return groupings
	}
	return append(groupings, clause{t.coarser, t.coarser})
}

// selection is a query without its aggregates.
type selection struct{ filter, grouping clause }

// key is the text by which a group is known in answers and in the truth.
func (s selection) key() string { return "concat_ws('|', " + s.grouping.sql + ")" }

// statement selects each group's key, and then the columns.
func (s selection) statement(from string, columns ...string) string {
	return fmt.Sprintf("SELECT %s, %s FROM %s WHERE %s GROUP BY %s",
		s.key(), strings.Join(columns, ", "), from, s.filter.sql, s.grouping.sql)
}
