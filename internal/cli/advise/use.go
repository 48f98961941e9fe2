package advise

import (
	"slices"

	"github.com/jackc/pgx/v5/pgtype"
	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/analyze"
	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/query/sqltree"
)

// use is what one aggregation asks of a table.
type use struct {
	groupings  [][]term
	filters    []filter
	statistics []statistic
}

// filter is one condition. If it picks values of an expression, as origin = 'ATL' does, then
// stratifying on that subject turns it into a choice of groups.
type filter struct {
	condition term
	subject   *term
}

// statistic is an aggregate of one argument, as the model sizes it.
type statistic struct {
	kind statisticKind
	// argument is empty for a count of rows.
	argument term
	// fraction is that of a percentile.
	fraction float64
	// top is set when the query shows only so many groups, those in which this is largest.
	top     int
	filters []filter
}

// statisticKind is one of the things whose variance the model knows.
type statisticKind int

const (
	kindCount statisticKind = iota
	kindTotal
	kindMean
	kindPercentile
)

func useOf(g *analyze.Grouping, writer termWriter) use {
	conditions := slices.DeleteFunc(conjunctsOf(g.Conditions...), func(condition *pg.Node) bool { return isJoinCondition(g, condition) })
	u := use{filters: filtersOf(g, conditions, writer)}
	keys := make([]term, g.Listed)
	all := make([]int, g.Listed)
	for i := range g.Listed {
		keys[i] = writer.term(g.Keys[i])
		all[i] = i
	}
	sets := g.Sets
	if sets == nil {
		sets = [][]int{all}
	}
	for _, set := range sets {
		var grouping []term
		for _, i := range set {
			if hasColumn(g.Keys[i]) {
				grouping = append(grouping, keys[i])
			}
		}
		u.groupings = append(u.groupings, grouping)
	}
	for _, a := range g.Aggregates {
		statistics := statisticsOf(g, a, writer)
		statistics[0].top = topOf(writer.query.Root, a)
		u.statistics = append(u.statistics, statistics...)
	}
	return u
}

// topOf returns the LIMIT of a query that shows the groups in which a count or a sum is largest, or 0.
func topOf(root *analyze.Select, a *analyze.Aggregate) int {
	tree := root.Tree
	if root.Grouping == nil || root.Grouping.Sets != nil || tree.SortClause == nil || tree.LimitOffset != nil || !a.Family().Adds {
		return 0
	}
	order := tree.SortClause[0].GetSortBy()
	key := order.Node
	if ordinal := int(key.GetAConst().GetIval().GetIval()); ordinal >= 1 && ordinal <= len(tree.TargetList) {
		key = sqltree.Values(tree)[ordinal-1]
	}
	ref, known := root.Grouping.Refs[key]
	if !known || ref.Kind != analyze.AggregateRef || root.Grouping.Aggregates[ref.Index] != a || order.SortbyDir != pg.SortByDir_SORTBY_DESC {
		return 0
	}
	return int(tree.LimitCount.GetAConst().GetIval().GetIval())
}

// statisticsOf returns a statistic for each argument that varies, or else a count. Its family says what
// kind: one that neither counts, adds up nor ranks is sized as a mean.
func statisticsOf(g *analyze.Grouping, a *analyze.Aggregate, writer termWriter) []statistic {
	family := a.Family()
	base := statistic{kind: kindMean, filters: filtersOf(g, conjunctsOf(a.Filter), writer)}
	fractions := []float64{0}
	switch {
	case family.Counts:
		base.kind = kindCount
	case family.Adds:
		base.kind = kindTotal
	case len(a.Direct) > 0:
		base.kind = kindPercentile
		fractions = fractionsOf(a.Call)
	}
	var statistics []statistic
	for _, argument := range a.Args {
		if !hasColumn(argument.Expr) {
			continue
		}
		for _, base.fraction = range fractions {
			base.argument = writer.term(argument.Expr)
			statistics = append(statistics, base)
		}
	}
	if statistics == nil {
		return []statistic{{kind: kindCount, filters: base.filters}}
	}
	return statistics
}

// usualFraction stands in for one that is not known. Most charts of a percentile are of one in the tail.
const usualFraction = 0.9

// fractionsOf returns the ranks, from the lowest value, that a call asks for.
func fractionsOf(call aggregate.Call) (fractions []float64) {
	sqltree.Walk(call.Direct[0].Expr, func(node *pg.Node) bool {
		p, isNumber := sqltree.NumberOf(node)
		if call.Descending {
			p = 1 - p
		}
		if isNumber && p > 0 && p < 1 {
			fractions = append(fractions, p)
		}
		return !isNumber
	})
	if fractions == nil {
		return []float64{usualFraction}
	}
	return fractions
}

func filtersOf(g *analyze.Grouping, conditions []*pg.Node, writer termWriter) []filter {
	var filters []filter
	for _, condition := range conditions {
		f := filter{condition: writer.term(condition)}
		if subject := subjectOf(condition); subject != nil {
			f.subject = new(writer.term(withoutTextCast(g, subject)))
		}
		filters = append(filters, f)
	}
	return filters
}

// subjectOf returns what a condition compares with constants by =, IN or = ANY, or nil.
func subjectOf(condition *pg.Node) *pg.Node {
	comparison := condition.GetAExpr()
	operator := sqltree.StringsOf(comparison.GetName())
	if len(operator) == 0 || operator[len(operator)-1] != "=" || comparison.Kind == pg.A_Expr_Kind_AEXPR_DISTINCT {
		return nil
	}
	switch left, right := hasColumn(comparison.Lexpr), hasColumn(comparison.Rexpr); {
	case left && !right:
		return comparison.Lexpr
	case right && !left && comparison.Kind != pg.A_Expr_Kind_AEXPR_IN:
		return comparison.Rexpr
	}
	return nil
}

// withoutTextCast drops the cast that a view's definition puts on a varchar column to compare it.
func withoutTextCast(g *analyze.Grouping, subject *pg.Node) *pg.Node {
	cast := subject.GetTypeCast()
	source := g.SourceOf(cast.GetArg())
	if source == nil || source.Relation == nil || !slices.Equal(sqltree.StringsOf(cast.TypeName.Names), []string{"text"}) {
		return subject
	}
	if at := source.ColumnAt(cast.Arg); at >= 0 && source.Relation.Columns[at].Type == pgtype.VarcharOID {
		return cast.Arg
	}
	return subject
}

// isJoinCondition reports whether a condition equates columns of two items of FROM.
func isJoinCondition(g *analyze.Grouping, condition *pg.Node) bool {
	left := g.SourceOf(condition.GetAExpr().GetLexpr())
	right := g.SourceOf(condition.GetAExpr().GetRexpr())
	return sqltree.Operator(condition) == "=" && left != nil && right != nil && left != right
}

func hasColumn(node *pg.Node) bool { return sqltree.Contains(node, sqltree.IsColumn) }
