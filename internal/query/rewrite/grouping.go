package rewrite

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"
)

// Limits on grouping sets: GROUPING takes no more arguments, and each set is a pass over the sample.
const (
	maxSetKeys = 31
	maxSets    = 256
)

// grouping is a block's GROUP BY clause.
type grouping struct {
	// keys holds the grouping expressions, which are the first listed, then the columns that they determine.
	keys   []*pg.Node
	listed int
	// sets holds the grouping sets as sorted indexes into keys. It is nil for a plain GROUP BY.
	sets [][]int
}

func keyName(index int) string { return "_k" + strconv.Itoa(index+1) }

// keyIndex returns the index of the key that an expression is, or -1.
func (g *grouping) keyIndex(node *pg.Node) int {
	if at := slices.IndexFunc(g.keys, func(key *pg.Node) bool { return identical(key, node) }); at >= 0 {
		return at
	}
	return slices.IndexFunc(g.keys, func(key *pg.Node) bool { return equivalent(key, node) })
}

func (g *grouping) keyNames() []string {
	names := make([]string, len(g.keys))
	for i := range names {
		names[i] = keyName(i)
	}
	return names
}

// inAllSets reports whether every group has the key's own value.
func (g *grouping) inAllSets(key int) bool {
	return key >= g.listed || !slices.ContainsFunc(g.sets, func(set []int) bool { return !slices.Contains(set, key) })
}

// mask returns the value that GROUPING, over all listed keys, has for a set.
func (g *grouping) mask(set []int) int {
	mask := 1<<g.listed - 1
	for _, key := range set {
		mask &^= 1 << (g.listed - 1 - key)
	}
	return mask
}

// hasGrandTotal reports whether one of the sets is empty, and so has a row even when no row matches.
func (g *grouping) hasGrandTotal() bool {
	return slices.ContainsFunc(g.sets, func(set []int) bool { return len(set) == 0 })
}

// setsSQL returns the items of GROUP BY that form each distinct set once, and the SQL of their mask.
func (g *grouping) setsSQL() (groupBy []string, mask string) {
	names := g.keyNames()
	var sets []string
	for _, set := range g.sets {
		var members []string
		for _, key := range set {
			members = append(members, names[key])
		}
		sets = appendNew(sets, "("+strings.Join(members, ", ")+")")
	}
	groupBy = append([]string{"GROUPING SETS (" + strings.Join(sets, ", ") + ")"}, names[g.listed:]...)
	return groupBy, "GROUPING(" + strings.Join(names[:g.listed], ", ") + ")"
}

// repeatSets repeats the groups of a set that GROUP BY names more than once.
func (g *grouping) repeatSets(groupsSQL string) string {
	var rows, distinct []string
	for _, set := range g.sets {
		row := fmt.Sprintf("(%d)", g.mask(set))
		rows, distinct = append(rows, row), appendNew(distinct, row)
	}
	if len(rows) == len(distinct) {
		return groupsSQL
	}
	return fmt.Sprintf("SELECT * FROM (%s) AS _once JOIN (VALUES %s) AS _sets (_mask) USING (_mask)", groupsSQL, strings.Join(rows, ", "))
}

func (b *block) readGrouping() error {
	sets := [][]int{nil}
	for _, item := range b.query.GroupClause {
		choices, err := b.setsOf(item)
		if err != nil {
			return err
		}
		if sets, err = crossSets(sets, choices); err != nil {
			return err
		}
	}
	b.listed = len(b.keys)
	for _, set := range sets {
		if !b.query.GroupDistinct || !slices.ContainsFunc(b.sets, func(seen []int) bool { return slices.Equal(seen, set) }) {
			b.sets = append(b.sets, set)
		}
	}
	switch {
	case len(b.sets) == 1:
		b.sets = nil
	case b.listed == 0 || slices.ContainsFunc(b.keys, func(key *pg.Node) bool { return key.GetAConst() != nil }):
		return refuse("grouping sets are formed of constants")
	case b.listed > maxSetKeys:
		return errTooComplex
	}
	return nil
}

// crossSets returns the union of each of one list of sets with each of another.
func crossSets(left, right [][]int) ([][]int, error) {
	if len(left)*len(right) > maxSets {
		return nil, errTooComplex
	}
	var crossed [][]int
	for _, a := range left {
		for _, b := range right {
			crossed = append(crossed, union(a, b))
		}
	}
	return crossed, nil
}

func union(a, b []int) []int {
	return slices.Compact(slices.Sorted(slices.Values(slices.Concat(a, b))))
}

// setsOf returns the grouping sets that one item of GROUP BY stands for.
func (b *block) setsOf(item *pg.Node) ([][]int, error) {
	set := item.GetGroupingSet()
	if set == nil {
		keys, err := b.addKeys(item)
		return [][]int{keys}, err
	}
	sets := [][]int{nil}
	if set.Kind == pg.GroupingSetKind_GROUPING_SET_SETS {
		sets = nil
	}
	for _, member := range set.Content {
		inner, err := b.setsOf(member)
		if err != nil {
			return nil, err
		}
		switch set.Kind {
		case pg.GroupingSetKind_GROUPING_SET_ROLLUP:
			sets = append(sets, union(sets[len(sets)-1], inner[0]))
		case pg.GroupingSetKind_GROUPING_SET_CUBE:
			if sets, err = crossSets(sets, [][]int{nil, inner[0]}); err != nil {
				return nil, err
			}
		default:
			sets = append(sets, inner...)
		}
	}
	return sets, nil
}

// addKeys returns the indexes of the keys in an expression or a bracketed list of them.
func (b *block) addKeys(item *pg.Node) (keys []int, err error) {
	if row := item.GetRowExpr(); row.GetRowFormat() == pg.CoercionForm_COERCE_IMPLICIT_CAST {
		for _, member := range row.Args {
			more, err := b.addKeys(member)
			if err != nil {
				return nil, err
			}
			keys = union(keys, more)
		}
		return keys, nil
	}
	if item, err = b.groupedExpr(item); err != nil {
		return nil, err
	}
	at := b.keyIndex(item)
	if at >= 0 && !identical(b.keys[at], item) && mergesColumns(b.query) {
		return nil, refuse("GROUP BY names a column of JOIN … USING both with and without its table")
	}
	if at < 0 {
		at, b.keys = len(b.keys), append(b.keys, clone(item))
	}
	return []int{at}, nil
}

// mergesColumns reports whether x and t.x may differ, as they do under an outer join with USING.
func mergesColumns(query *pg.SelectStmt) (found bool) {
	eachJoin(query.FromClause, func(join *pg.JoinExpr) { found = found || join.IsNatural || join.UsingClause != nil })
	return found
}

// groupedExpr resolves an ordinal or an alias. Unlike in ORDER BY, a column of FROM comes first.
func (b *block) groupedExpr(item *pg.Node) (*pg.Node, error) {
	output := b.outputAt(item)
	if output == nil {
		return item, nil
	}
	if _, name, ok := columnName(item); ok {
		if equivalent(output, item) {
			return item, nil
		}
		inputs, err := b.columnsOf(b.query.FromClause, b.inner)
		if err != nil || hasField(inputs, name) {
			return item, err
		}
	}
	return output, nil
}

// replaceGroupingCall computes GROUPING(...) from the mask of the group's set.
func (b *block) replaceGroupingCall(node *pg.Node) error {
	sql := "0"
	for _, arg := range node.GetGroupingFunc().Args {
		key := b.keyIndex(arg)
		if key < 0 || key >= b.listed {
			return refuse("an argument of GROUPING is not written as it is in GROUP BY")
		}
		if b.sets != nil {
			sql = fmt.Sprintf("(%s * 2 + (_groups._mask >> %d & 1))", sql, b.listed-1-key)
		}
	}
	b.replace(node, &fragment{sql: "(" + sql + "::int)"})
	return nil
}
