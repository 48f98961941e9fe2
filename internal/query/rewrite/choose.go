package rewrite

import (
	"cmp"
	"math"
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
)

// chooseSample returns the best way to read the table through one of its samples.
func (b *block) chooseSample(from []*pg.Node, table *place) (*reading, error) {
	var readings []*reading
	var firstObstacle error
	for _, sample := range table.relation.Samples {
		if b.options.Sample != "" && sample.Name != b.options.Sample {
			continue
		}
		err := b.checkSample(sample)
		if err == nil {
			var candidate *reading
			if candidate, err = b.newReading(from, table.relation, sample); err == nil {
				readings = append(readings, candidate)
			}
		}
		firstObstacle = cmp.Or(firstObstacle, err)
	}
	switch len(readings) {
	case 0:
		return nil, firstObstacle
	case 1:
		return readings[0], nil
	}
	return slices.MaxFunc(readings, func(x, y *reading) int { return slices.Compare(x.merit(), y.merit()) }), nil
}

func (b *block) checkSample(sample Sample) error {
	name, rewriting := pgsql.Display(sample.Name), b.options.Rewriting
	switch {
	case !sample.Trusted:
		return refuse("the sample %s belongs to a role that does not own its table", name)
	case sample.State == catalog.Building:
		return refuse("the sample %s is still being built", name)
	case sample.State == catalog.Stale || sample.StaleReason != "":
		return refuse("the sample %s is stale: %s", name, cmp.Or(sample.StaleReason, "it awaits a rebuild"))
	case (rewriting == Integrated || rewriting == NestedIntegrated) && sample.Design.Layout != catalog.Integrated:
		return refuse("the %s rewriting needs a sample made with --layout integrated, and %s is not", rewriting, name)
	}
	return nil
}

// What a sample's design is worth, as a factor on its size: a stratum for each value that a filter
// picks, rows spent where an aggregated measure varies, a join spared, rows spread over a column
// that the query ignores.
const (
	worthOfFilter  = 4
	worthOfMeasure = 1.5
	worthOfJoin    = 2
	worthOfUnused  = 0.8
)

// merit ranks readings, in order of importance: an exact answer; strata on more of the query's
// groups, so that none goes missing; then the number of rows, weighted by the design.
func (g *reading) merit() []float64 {
	design := g.sample.Design
	rows := float64(cmp.Or(g.sample.Rows, design.Size.Budget(cmp.Or(g.sample.Population, 1_000_000))))
	grouped, filtered := mentioned(g.keys), mentioned(g.conditions())
	var stratifiedKeys []string
	for _, stratum := range g.strata {
		columns := mentioned(stratum.forms[:min(1, len(stratum.forms))])
		switch {
		case slices.ContainsFunc(columns, func(name string) bool { return slices.Contains(grouped, name) }):
			stratifiedKeys = appendNew(stratifiedKeys, columns[0])
		case slices.ContainsFunc(columns, func(name string) bool { return slices.Contains(filtered, name) }):
			rows *= worthOfFilter
		default:
			rows *= worthOfUnused
		}
	}
	if slices.ContainsFunc(g.args, func(arg *pg.Node) bool { return g.measureOf(arg) != "" }) {
		rows *= worthOfMeasure
	}
	rows *= math.Pow(worthOfJoin, float64(g.absorbed))

	exactness := 0.0
	if g.totals != nil {
		exactness = 2
	} else if g.sample.Population > 0 && g.sample.Rows >= g.sample.Population {
		exactness = 1
	}
	return []float64{exactness, float64(len(stratifiedKeys)), rows}
}

// conditions returns the WHERE clauses between the block and the table.
func (g *reading) conditions() (nodes []*pg.Node) {
	for _, step := range g.steps {
		nodes = append(nodes, step.query.WhereClause)
	}
	return nodes
}

// mentioned returns the names of the columns in expressions.
func mentioned(nodes []*pg.Node) (names []string) {
	walkAll(nodes, func(node *pg.Node) bool {
		if _, name, ok := columnName(node); ok {
			names = appendNew(names, name)
		}
		return true
	})
	return names
}
