package advise

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"congressd/internal/query/analyze"

	"github.com/jackc/pgx/v5"
	pg "github.com/pganalyze/pg_query_go/v6"
	"google.golang.org/protobuf/proto"
)

// use is what one SELECT asks of a table.
type use struct {
	weight     float64
	groupings  [][]term
	filters    []filter
	aggregates []aggregate
}

// filter is one condition. If it picks values of an expression, as origin = 'ATL' does, then
// stratifying on that subject turns it into a choice of groups.
type filter struct {
	condition term
	subject   *term
}

// aggregate is a call of count, sum or avg. Others are sized as the avg of their argument.
type aggregate struct {
	function string
	argument term
	filters  []filter
}

// reader sorts a workload's queries by the table that they aggregate.
type reader struct {
	conn      *pgx.Conn
	relations map[string]*relation
	tables    []*table
}

// read takes in every SELECT of a statement that a sample could answer. Its error says why none is.
func (r *reader) read(ctx context.Context, q Query) error {
	statement, err := analyze.Parse(q.SQL) // it refuses what is too long or too deep to walk
	if err != nil {
		return err
	}
	if statement.Reason != "" {
		return errors.New(statement.Reason)
	}
	tree, err := pg.Parse(statement.Exact)
	if err != nil {
		return err
	}
	var (
		ctes    []string
		selects []*pg.SelectStmt
	)
	walk(tree, func(m proto.Message) bool {
		switch node := m.(type) {
		case *pg.CommonTableExpr:
			ctes = append(ctes, node.GetCtename())
		case *pg.SelectStmt:
			selects = append(selects, node)
		}
		return true
	})
	var reason error
	used := false
	for _, query := range selects {
		found, err := r.readSelect(ctx, query, ctes, q.Weight)
		used, reason = used || found, cmp.Or(reason, err)
	}
	if used && ctx.Err() == nil {
		return nil
	}
	return cmp.Or(reason, ctx.Err(), errors.New("it has no aggregate over a table that a sample can answer"))
}

func (r *reader) readSelect(ctx context.Context, query *pg.SelectStmt, ctes []string, weight float64) (bool, error) {
	calls, err := aggregateCalls(query)
	if len(calls) == 0 || err != nil {
		return false, err
	}
	var s scope
	for _, item := range query.GetFromClause() {
		if err := s.add(ctx, r, item, ctes); err != nil {
			return false, err
		}
	}
	if len(s.sources) == 0 {
		return false, nil
	}
	s.addConditions(query.GetWhereClause())
	largest := slices.MaxFunc(s.sources, func(a, b *source) int { return cmp.Compare(a.rows, b.rows) })
	if slices.ContainsFunc(s.sources, func(other *source) bool { return other != largest && other.oid == largest.oid }) {
		return false, fmt.Errorf("it joins %s to itself, which a sample cannot answer", largest.typed)
	}
	t := r.tableOf(largest.relation)
	s.reach(largest, t)

	u := use{weight: weight, filters: s.readFilters(s.filters)}
	for _, set := range groupingSets(query.GetGroupClause()) {
		var terms []term
		for _, item := range set {
			if item = s.selected(query, item); hasColumn(item) {
				terms = append(terms, s.term(item))
			}
		}
		u.groupings = append(u.groupings, terms)
	}
	for _, call := range calls {
		u.aggregates = append(u.aggregates, s.readAggregate(call))
	}
	t.uses = append(t.uses, u)
	return true, nil
}

func (r *reader) tableOf(rel *relation) *table {
	at := slices.IndexFunc(r.tables, func(t *table) bool { return t.oid == rel.oid })
	if at < 0 {
		at, r.tables = len(r.tables), append(r.tables, &table{relation: rel})
	}
	return r.tables[at]
}

// aggregateCalls returns a SELECT's own aggregates, or an error if one of them needs every row.
func aggregateCalls(query *pg.SelectStmt) (calls []*pg.FuncCall, err error) {
	for _, clause := range slices.Concat(query.GetTargetList(), query.GetSortClause(), []*pg.Node{query.GetHavingClause()}) {
		walk(clause, func(m proto.Message) bool {
			call, isCall := m.(*pg.FuncCall)
			if !isCall || call.GetOver() != nil {
				_, nested := m.(*pg.SubLink)
				return !nested
			}
			switch name := lastName(call.GetFuncname()); name {
			case "count", "sum", "avg", "variance", "var_samp", "var_pop", "stddev", "stddev_samp", "stddev_pop", "percentile_cont", "percentile_disc":
				if calls = append(calls, call); call.GetAggDistinct() {
					err = fmt.Errorf("a sample cannot answer %s(DISTINCT …)", name)
				}
			case "min", "max", "array_agg", "string_agg", "json_agg", "jsonb_agg", "bool_and", "bool_or", "mode":
				err = fmt.Errorf("a sample cannot answer %s", name)
			}
			return true
		})
	}
	return calls, err
}

// selected returns what a GROUP BY item stands for, which may be an ordinal or an output's name.
func (s *scope) selected(query *pg.SelectStmt, item *pg.Node) *pg.Node {
	fields := item.GetColumnRef().GetFields()
	for i, target := range query.GetTargetList() {
		output := target.GetResTarget()
		byName := len(fields) == 1 && output.GetName() == lastName(fields) && s.resolve(item.GetColumnRef()).source == nil
		if byName || int(item.GetAConst().GetIval().GetIval()) == i+1 {
			return output.GetVal()
		}
	}
	return item
}

func (s *scope) readFilters(conditions []*pg.Node) []filter {
	var filters []filter
	for _, condition := range conditions {
		f := filter{condition: s.term(condition)}
		if operation := condition.GetAExpr(); lastName(operation.GetName()) == "=" && operation.GetKind() != pg.A_Expr_Kind_AEXPR_DISTINCT {
			sides := slices.DeleteFunc([]*pg.Node{operation.GetLexpr(), operation.GetRexpr()}, func(n *pg.Node) bool { return !hasColumn(n) })
			if len(sides) == 1 {
				f.subject = new(s.term(sides[0]))
			}
		}
		filters = append(filters, f)
	}
	return filters
}

func (s *scope) readAggregate(call *pg.FuncCall) aggregate {
	a := aggregate{function: lastName(call.GetFuncname()), filters: s.readFilters(conjuncts(call.GetAggFilter()))}
	var argument *pg.Node
	if call.GetAggWithinGroup() && len(call.GetAggOrder()) > 0 {
		argument = call.GetAggOrder()[0].GetSortBy().GetNode()
	} else if len(call.GetArgs()) > 0 {
		argument = call.GetArgs()[0]
	}
	if a.function == "count" || !hasColumn(argument) {
		a.function = "count"
		return a
	}
	if a.argument = s.term(argument); a.function != "sum" {
		a.function = "avg"
	}
	return a
}
