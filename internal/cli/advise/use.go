package advise

import (
	"slices"

	"github.com/jackc/pgx/v5/pgtype"
	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/analyze"
	"congressd/internal/query/sqltree"
)

// use is what one aggregation asks of a table.
type use struct {
	weight     float64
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
	// argument is empty for a count.
	argument term
	filters  []filter
}

// statisticKind is one of the things whose variance the model knows, by its name in a forecast.
type statisticKind string

const (
	kindCount statisticKind = "count"
	kindTotal statisticKind = "sum"
	kindMean  statisticKind = "avg"
)

func useOf(g *analyze.Grouping, writer termWriter, weight float64) use {
	conditions := slices.DeleteFunc(conjunctsOf(g.Conditions...), func(condition *pg.Node) bool { return isJoinCondition(g, condition) })
	u := use{weight: weight, filters: filtersOf(g, conditions, writer)}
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
		u.statistics = append(u.statistics, statisticsOf(g, a, writer)...)
	}
	return u
}

// statisticsOf returns a statistic for each argument that varies, or else a count. An aggregate
// that does not add up is sized as a mean.
func statisticsOf(g *analyze.Grouping, a *analyze.Aggregate, writer termWriter) []statistic {
	family := a.Family()
	filters := filtersOf(g, conjunctsOf(a.Filter), writer)
	kind := kindMean
	if family.Adds {
		kind = kindTotal
	}
	var statistics []statistic
	for _, argument := range a.Args {
		if !family.Counts && hasColumn(argument.Expr) {
			statistics = append(statistics, statistic{kind: kind, argument: writer.term(argument.Expr), filters: filters})
		}
	}
	if statistics == nil {
		return []statistic{{kind: kindCount, filters: filters}}
	}
	return statistics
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
