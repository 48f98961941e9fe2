package rewrite

import (
	"slices"

	"congressd/internal/query/estimate"
	"congressd/internal/query/plan"
	"congressd/internal/query/sqltree"
)

// maxListedGroups is the most groups that are matched one by one. Past it, a test for each would
// cost more per row of the table than taking every combination of their keys' values.
const maxListedGroups = 100

// canMixGroups reports whether the query is one plain GROUP BY over a sample, and whether
// Options.ExactGroups fits its keys.
func (p printer) canMixGroups() bool {
	groups := p.Levels[p.Query.Root].Groups
	if groups == nil || groups.Scan.Source != plan.FromSample || groups.Scan.Units != nil {
		return false
	}
	g := groups.Scan.Grouping
	return g.Sets == nil && g.Listed > 0 && !p.Query.ReturnsSet(g.Keys...) &&
		!slices.ContainsFunc(p.options.ExactGroups, func(group []*string) bool { return len(group) != g.Listed })
}

// mixInExactGroups puts some groups, as the table gives them, in place of their estimates.
func mixInExactGroups(estimated SQL, groups *estimate.Groups, wanted [][]*string) SQL {
	g := groups.Scan.Grouping
	holes := sqltree.Holes{}
	values := slices.Clone(g.Keys)
	for _, a := range g.Aggregates {
		values = append(values, a.Node)
	}
	for _, value := range groups.Exactly {
		values = append(values, holes.Node(value))
	}
	var keys, columns []SQL
	for i, key := range g.Keys[:g.Listed] {
		keys = append(keys, sqltree.Expr(key))
		columns = append(columns, sqltree.Name(estimate.KeyName(i)))
	}
	exact := sqltree.Select(sqltree.Targets(values), g.From)
	exact.WhereClause = sqltree.And(append(slices.Clip(g.Where), holes.Node(matchGroups(keys, wanted)))...)
	exact.GroupClause = sqltree.Ordinals(len(g.Keys))
	return sqltree.Format("SELECT * FROM (\n{1}\n) AS _estimated WHERE ({2}) IS NOT TRUE\nUNION ALL\n{3}",
		estimated, matchGroups(columns, wanted), holes.Query(exact))
}

// matchGroups returns a condition that holds for the given groups, and perhaps for more.
func matchGroups(keys []SQL, groups [][]*string) SQL {
	batches := [][][]*string{groups}
	if len(keys) > 1 && len(groups) <= maxListedGroups {
		batches = slices.Collect(slices.Chunk(groups, 1))
	}
	alternatives := make([]SQL, len(batches))
	for at, batch := range batches {
		tests := make([]SQL, len(keys))
		for i, key := range keys {
			tests[i] = matchValues(key, batch, i)
		}
		alternatives[at] = sqltree.Join(" AND ", tests)
	}
	return sqltree.Join(" OR ", alternatives)
}

func matchValues(key SQL, groups [][]*string, index int) SQL {
	var values []string
	var literals, tests []SQL
	for _, group := range groups {
		if group[index] == nil {
			tests = []SQL{sqltree.Format("{1} IS NULL", key)}
		} else {
			values = append(values, *group[index])
		}
	}
	slices.Sort(values)
	for _, value := range slices.Compact(values) {
		literals = append(literals, sqltree.Literal(value))
	}
	if literals != nil {
		tests = append(tests, sqltree.Format("{1} IN ({2})", key, sqltree.List(literals...)))
	}
	return sqltree.Format("({1})", sqltree.Join(" OR ", tests))
}
