package rewrite

import (
	"fmt"
	"strings"

	"congressd/sql"
)

// findTotals sets g.totals if the strata's exact totals answer every aggregate.
func (g *reading) findTotals() {
	options := g.block.options
	if !g.wholeStrata || options.NoTotals || options.Rewriting != Fastest {
		return
	}
	var totals []string
	for i, a := range g.block.aggregates {
		filter := ""
		if g.filters[i] != nil {
			condition := g.onStrata(g.filters[i])
			if condition == "" {
				return
			}
			filter = " FILTER (WHERE " + condition + ")"
		}
		measure := g.measureOf(g.args[i])
		if a.arg != nil && measure == "" || a.family == familyPercentile {
			return
		}
		totals = append(totals, a.fromTotals(func(total string) string {
			if measure == "" {
				return "sum(_population)" + filter
			}
			return "sum(" + measure + "_" + total + ")" + filter
		}))
	}
	g.totals = totals
}

// fromTotals returns the aggregate's SQL in terms of its argument's count, sum and squares. It
// repeats the server's own numeric arithmetic, so that every digit agrees.
func (a *aggregate) fromTotals(total func(name string) string) string {
	n, s, q := total("count"), total("sum"), total("squares")
	switch a.family {
	case familyCount:
		return fmt.Sprintf("coalesce(%s, 0)::bigint", n)
	case familySum:
		return fmt.Sprintf("(%s)::%s", s, a.sumType())
	case familyAvg:
		return fmt.Sprintf("(%s / nullif(%s, 0))::%s", s, n, a.meanType())
	default:
		return sql.Render("query/rewrite/exact_variance.sql", struct {
			N, S, Q, Type    string
			Population, Root bool
		}{n, s, q, a.meanType(), a.ofPopulation(), a.isDeviation()})
	}
}

func (a *aggregate) ofPopulation() bool { return strings.HasSuffix(a.function, "_pop") }
func (a *aggregate) isDeviation() bool  { return strings.HasPrefix(a.function, "stddev") }

// totalsSQL returns _groups as the strata view gives it.
func (b *block) totalsSQL(source *reading) string {
	names := b.keyNames()
	data := struct {
		View           string
		Keys, Columns  selectList
		Filter, Groups []string
	}{View: source.sample.Object("strata"), Filter: source.strataFilter, Groups: names}
	for i, name := range names {
		data.Keys, data.Columns = append(data.Keys, column{name, source.keysOnStrata[i]}), append(data.Columns, column{name, name})
	}
	if b.sets != nil {
		var mask string
		data.Groups, mask = b.setsSQL()
		data.Columns = append(data.Columns, column{"_mask", mask})
	}
	for i, a := range b.aggregates {
		data.Columns = append(data.Columns, column{a.name, source.totals[i]})
	}
	return sql.Render("query/rewrite/totals.sql", data)
}
