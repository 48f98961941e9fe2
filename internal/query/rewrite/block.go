package rewrite

import (
	"fmt"
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/pg/pgsql"
)

// block is a SELECT that aggregates a sampled table. Its FROM, WHERE and GROUP BY turn into a
// subquery, _groups, with a row per group: the keys _k1.., the aggregates _a1.. and what their
// errors need. The rest of the query stays as the user wrote it and reads _groups, so the server
// gives every expression over the aggregates its usual type and meaning.
type block struct {
	*level
	grouping
	aggregates []*aggregate
	// errorCalls maps each of the paper's error calls to the aggregate that it asks about.
	errorCalls map[*fragment]*aggregate
	// subqueries are those in the select list and HAVING that stay as they are.
	subqueries []*pg.Node
}

// column is a named expression of generated SQL.
type column struct{ Name, SQL string }

// String returns the column as a select list writes it.
func (c column) String() string {
	if c.SQL == c.Name {
		return c.Name
	}
	return c.SQL + " AS " + c.Name
}

// selectList prints as columns, one to a line.
type selectList []column

func (list selectList) String() string {
	items := make([]string, len(list))
	for i, c := range list {
		items[i] = c.String()
	}
	return strings.Join(items, ",\n           ")
}

// groups is the SQL of _groups.
type groups struct {
	sql string
	// exactly holds, for each column after the aggregates, its value in a group computed exactly.
	exactly []string
}

func (r *rewriter) rewriteBlock(l *level) (*answer, error) {
	b := &block{level: l, errorCalls: map[*fragment]*aggregate{}}
	from, place, err := b.findTable()
	if place == nil || err != nil {
		return nil, err
	}
	for _, step := range []func() error{b.nameColumns, b.readGrouping, b.replaceOutputs, b.checkDependents} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	if err := b.typeAggregates(place); err != nil {
		return nil, err
	}
	source, err := b.chooseSample(from, place)
	if err != nil {
		return nil, err
	}
	r.result.Samples = appendNew(r.result.Samples, source.sample.Sample)
	r.result.Complete = r.result.Complete && source.aligned
	r.leave(clauses(source.rowsExcept()), l.inner, reasonReadTwice)
	r.leave(b.outputs(), l.inner, reasonInCondition)
	return b.answerFrom(source)
}

func (b *block) answerFrom(source *reading) (_ *answer, err error) {
	rewritten := &answer{query: b.query}
	if source.totals == nil {
		b.result.Source = FromSample
		b.estimator = newEstimator(b, source)
		b.result.Rewriting = b.estimator.rewriting
		b.independent = b.sets == nil && !source.fansOut
		if b.estimator.mayLackGroups() {
			b.sparse, rewritten.sparse = "_groups._sparse", "_groups._sparse"
		}
	}
	for call, subject := range b.errorCalls {
		call.sql = b.halfWidth(subject.value.slopes)
	}
	if rewritten.errors, err = b.columnErrors(); err != nil {
		return nil, err
	}
	keyAliases, err := b.keyAliases(source)
	if err != nil {
		return nil, err
	}

	var groupsSQL string
	if source.totals != nil {
		groupsSQL = b.totalsSQL(source)
	} else if groupsSQL, err = b.mixInExactGroups(b.estimator.groups(), source, rewritten); err != nil {
		return nil, err
	}
	q := b.query
	q.FromClause = slices.Concat([]*pg.Node{b.rawTable(b.repeatSets(groupsSQL), "_groups")}, keyAliases, b.hoisted)
	q.WhereClause, q.HavingClause, q.GroupClause, q.GroupDistinct = q.HavingClause, nil, nil, false
	return rewritten, nil
}

// replaceOutputs makes the select list, HAVING and ORDER BY read the columns of _groups.
func (b *block) replaceOutputs() (err error) {
	var visit func(node *pg.Node) bool
	visit = func(node *pg.Node) bool {
		if err != nil {
			return false
		}
		switch key := b.keyIndex(node); {
		case key >= 0 && node.GetAConst() == nil:
			b.replace(node, &fragment{sql: "_groups." + keyName(key)})
		case errorSubject(node) != nil:
			call := &fragment{}
			b.errorCalls[call], err = b.addAggregate(errorSubject(node))
			b.replace(node, call)
		case b.isAggregate(node):
			var found *aggregate
			if found, err = b.addAggregate(node.GetFuncCall()); err == nil {
				b.replace(node, found.value)
			}
		case node.GetGroupingFunc() != nil:
			err = b.replaceGroupingCall(node)
		case isSubLink(node):
			var hoisted bool
			if hoisted, err = b.hoist(node); !hoisted {
				b.subqueries = append(b.subqueries, node.GetSubLink().Subselect)
				walk(node.GetSubLink().Testexpr, visit)
			}
		case node.GetColumnRef() != nil:
			// Valid only if the keys determine the column, as a primary key does.
			b.keys = append(b.keys, clone(node))
			b.replace(node, &fragment{sql: "_groups." + keyName(len(b.keys)-1)})
		default:
			return true
		}
		return false
	}
	walkAll(b.outputs(), visit)
	if err == nil && b.aggregates == nil {
		return refuse("the query lists groups without an aggregate, and a sample may lack some")
	}
	return err
}

// checkDependents has the server confirm that columns outside GROUP BY do not split its groups.
func (b *block) checkDependents() error {
	if len(b.keys) == b.listed {
		return nil
	}
	probe := newSelect(targets(b.keys), b.query.FromClause)
	probe.DistinctClause, probe.GroupClause = []*pg.Node{{}}, ordinals(b.listed)
	_, err := b.probe(probe, b.inner, "an expression in the select list is not written as it is in GROUP BY")
	return err
}

func ordinals(count int) []*pg.Node {
	nodes := make([]*pg.Node, count)
	for i := range nodes {
		nodes[i] = pg.MakeAConstIntNode(int64(i+1), -1)
	}
	return nodes
}

// keyAliases returns items for FROM that show the keys under the names that the original's tables
// gave them, so that subqueries in the select list and in HAVING can still refer to them.
func (b *block) keyAliases(source *reading) ([]*pg.Node, error) {
	if b.subqueries == nil {
		return nil, nil
	}
	var aliases []string
	lists := map[string][]string{}
	keyColumns := make([]*pg.Node, len(b.keys))
	for i, key := range b.keys {
		keyColumns[i] = target(keyName(i), key)
		alias, name, ok := columnName(key)
		if alias == "" {
			alias = source.outerAlias(name)
		}
		if ok {
			aliases, lists[alias] = appendNew(aliases, alias), append(lists[alias], keyName(i)+" AS "+pgsql.Ident(name))
		}
	}
	var items []*pg.Node
	for _, alias := range aliases {
		lateral := &fragment{sql: fmt.Sprintf("LATERAL (SELECT %s)", strings.Join(lists[alias], ", "))}
		items = append(items, pg.MakeFullRangeVarNode("", b.marker(lateral), alias, -1))
	}

	// In WHERE, the server also rejects an aggregate that a subquery computes for the outer query.
	keys := b.rawTable(b.querySQL(newSelect(keyColumns, b.query.FromClause)), "_groups")
	probe := newSelect(nil, append([]*pg.Node{keys}, items...))
	var tests []*pg.Node
	for _, subquery := range b.subqueries {
		exists := &pg.SubLink{SubLinkType: pg.SubLinkType_EXISTS_SUBLINK, Subselect: subquery}
		tests = append(tests, &pg.Node{Node: &pg.Node_SubLink{SubLink: exists}})
	}
	probe.WhereClause = conjunction(tests)
	_, err := b.probe(probe, b.inner, "a subquery refers to the groups by more than their GROUP BY columns")
	return items, err
}
