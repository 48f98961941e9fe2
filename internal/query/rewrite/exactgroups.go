package rewrite

import (
	"fmt"
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/pg/pgsql"
)

// maxListedGroups is the most groups that are matched one by one. Past it, a test for each would
// cost more per row of the table than taking every combination of their keys' values.
const maxListedGroups = 100

// mixInExactGroups serves Options.Keys and Options.ExactGroups, and returns the SQL of _groups.
func (b *block) mixInExactGroups(estimated groups, source *reading, rewritten *answer) (string, error) {
	possible := b.original == b.statement.query && b.sets == nil && b.listed > 0 && len(source.steps) == 1 && b.inlined == 0 &&
		!b.returnsSet(pg.MakeListNode(b.keys))
	if possible && b.options.Keys {
		for i := range b.listed {
			rewritten.keys = append(rewritten.keys, "_groups."+keyName(i))
		}
	}
	wanted := b.options.ExactGroups
	if len(wanted) == 0 || b.original != b.statement.query {
		return estimated.sql, nil
	}
	if !possible || slices.ContainsFunc(wanted, func(group []*string) bool { return len(group) != b.listed }) {
		return "", refuse("the query's groups cannot be computed one by one")
	}

	values := slices.Clone(b.keys)
	for _, a := range b.aggregates {
		values = append(values, a.node())
	}
	for _, value := range estimated.exactly {
		values = append(values, b.raw(value))
	}
	keys := make([]string, b.listed)
	for i := range keys {
		keys[i] = b.sql(b.keys[i])
	}
	exact := newSelect(targets(values), b.query.FromClause)
	exact.WhereClause = conjunction(append(conjuncts(b.query.WhereClause), b.raw(matchGroups(keys, wanted))))
	exact.GroupClause = ordinals(len(b.keys))
	return fmt.Sprintf("SELECT * FROM (\n%s\n) AS _estimated WHERE %s IS NOT TRUE\nUNION ALL\n%s",
		estimated.sql, matchGroups(b.keyNames()[:b.listed], wanted), b.querySQL(exact)), nil
}

// matchGroups returns a condition that holds for the given groups, and perhaps for more.
func matchGroups(keys []string, groups [][]*string) string {
	batches := [][][]*string{groups}
	if len(keys) > 1 && len(groups) <= maxListedGroups {
		batches = slices.Collect(slices.Chunk(groups, 1))
	}
	alternatives := make([]string, len(batches))
	for at, batch := range batches {
		tests := make([]string, len(keys))
		for i, key := range keys {
			tests[i] = matchValues(key, batch, i)
		}
		alternatives[at] = strings.Join(tests, " AND ")
	}
	return "(" + strings.Join(alternatives, " OR ") + ")"
}

func matchValues(key string, groups [][]*string, index int) string {
	var literals, tests []string
	for _, group := range groups {
		if group[index] == nil {
			tests = []string{key + " IS NULL"}
		} else {
			literals = append(literals, pgsql.Literal(*group[index]))
		}
	}
	if slices.Sort(literals); literals != nil {
		tests = append(tests, key+" IN ("+strings.Join(slices.Compact(literals), ", ")+")")
	}
	return "(" + strings.Join(tests, " OR ") + ")"
}
