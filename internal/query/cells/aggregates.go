package cells

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/pg/pgsql"
	"congressd/internal/query/analyze"
	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/query/sqltree"
)

// weighable reports whether a call can be computed from counts, sums and sums of squares.
func weighable(call aggregate.Call) bool {
	family := call.Family()
	return family != nil && family.FromTotals != nil && !call.Distinct
}

// weigh makes an aggregate give over the cells what it would over their rows.
func (r *reading) weigh(node *pg.Node) *obstacle {
	call := r.query.Call(node)
	if r.countsKey(call) {
		r.totalled[call.Args[0].Expr] = true
		p, _ := r.level.placeOf(call.Args[0].Expr)
		r.total(node, call, r.rowsOf(p))
		return nil
	}
	switch {
	case call.IsExtreme() && len(call.Args) == 1:
		r.extreme(call.Args[0].Expr, call.Function)
		return nil
	case call.IgnoresDuplicates():
		return nil
	case !weighable(call):
		return refuse("totals do not give %s", describeCall(call))
	case len(call.Args) == 0:
		r.total(node, call, parts{count: fixed(r.weight(nil))})
		return nil
	}
	arg := call.Args[0].Expr
	call.Args = []aggregate.Value{{Expr: arg, Type: r.types[arg]}}
	if call.Family().Counts {
		r.total(node, call, r.countedParts(arg))
		return nil
	}
	if !aggregate.IsNumber(r.types[arg]) {
		return refuse("totals give %s only of numbers", call.Function)
	}
	of := r.partsOf(arg)
	if of.squares == nil && !slices.Contains([]string{"sum", "avg"}, call.Function) {
		return refuse("totals do not give the %s of a sum of measures", call.Function)
	}
	r.total(node, call, of)
	return nil
}

func describeCall(call aggregate.Call) string {
	if call.Function == "" {
		return "a JSON aggregate"
	}
	return pgsql.Display(call.Function)
}

// total writes an aggregate in terms of what each cell adds to it.
func (r *reading) total(node *pg.Node, call aggregate.Call, of parts) {
	r.parts[node] = of
	r.holes[node] = func(show printExpr) SQL {
		var filter SQL
		if call.Filter != nil {
			filter = sqltree.Format(" FILTER (WHERE {1})", show(call.Filter))
		}
		sum := func(part formula) SQL {
			if part == nil {
				return SQL{}
			}
			return sqltree.Format("sum({1}){2}", part(show), filter)
		}
		return call.Family().FromTotals(call, aggregate.Totals{Count: sum(of.count), Sum: sum(of.sum), Squares: sum(of.squares)})
	}
}

// countedParts is partsOf where only the count matters, which a column that has no NULL needs no totals for.
func (r *reading) countedParts(node *pg.Node) parts {
	if p, _ := r.level.placeOf(node); p != nil && r.query.NeverNull(node) {
		r.totalled[node] = true
		return r.rowsOf(p)
	}
	if _, isMeasure := r.measureAt(node); !isMeasure && node.GetCaseExpr() != nil {
		return choiceParts(node.GetCaseExpr(), r.countedParts)
	}
	return r.partsOf(node)
}

// countsKey reports whether a call is count(DISTINCT key) where no join can repeat a row.
func (r *reading) countsKey(call aggregate.Call) bool {
	design := r.sample.Design
	if !call.Distinct || call.Family() == nil || !call.Family().Counts || len(r.level.places) > 1 || !design.KeyEnforced || len(design.Key) != 1 {
		return false
	}
	arg := call.Args[0].Expr
	p, name := r.level.placeOf(arg)
	if p == nil || name != design.Key[0].Name || !r.query.NeverNull(arg) {
		return false
	}
	return slices.ContainsFunc(r.query.Groupings, func(g *analyze.Grouping) bool {
		return slices.Contains(g.Sources, p.Source) && g.PlainJoins && !g.FansOut(p.Source)
	})
}

// rowsOf counts the joined rows in which a place has a row of the table, and not an outer join's NULLs.
func (r *reading) rowsOf(p *place) parts {
	return parts{count: fixed(r.scaled(p, cellColumn(p, "_count")))}
}

// weight returns how many joined rows a joined row of cells stands for. It leaves out one place, if
// that is not nil, and is empty if that leaves none.
func (r *reading) weight(without *place) SQL {
	var factors []SQL
	for _, p := range r.level.places {
		switch count := cellColumn(p, "_count"); {
		case p == without:
		case p.nullable:
			factors = append(factors, sqltree.Format("coalesce({1}, 1)", count))
		default:
			factors = append(factors, count)
		}
	}
	if len(factors) > 1 {
		return sqltree.Format("({1})", sqltree.Join("::numeric * ", factors))
	}
	return sqltree.List(factors...)
}

// scaled repeats a total of one place's cell for each row of the other places.
func (r *reading) scaled(p *place, total SQL) SQL {
	if others := r.weight(p); !others.IsZero() {
		return sqltree.Format("({1}::numeric * {2})", total, others)
	}
	return total
}

// cellPrefix keeps the cells' own columns apart from the table's, whose names the keys take.
const cellPrefix = "_congress"

func cellColumn(p *place, name string) SQL { return sqltree.Name(p.Alias, cellPrefix+name) }

// extreme turns the argument of min or max into each cell's least or greatest value. What it
// leaves alone must be the same throughout a cell.
func (r *reading) extreme(node *pg.Node, function string) {
	if p, name := r.level.placeOf(node); p != nil && r.store.isTime(name) {
		r.usesTime = true
		r.replace(node, cellColumn(p, map[string]string{"min": "_first", "max": "_last"}[function]))
		r.uses[p].exact = sqltree.AppendNew(r.uses[p].exact, "_times_exact")
		return
	}
	if m, ok := r.measureAt(node); ok && r.store.extremes {
		r.readMeasure(node, m)
		r.replace(node, cellColumn(m.place, m.prefix+"_"+function))
		r.uses[m.place].exact = sqltree.AppendNew(r.uses[m.place].exact, m.prefix+"_exact")
		return
	}
	if node.GetTypeCast() == nil && node.GetCaseExpr() == nil {
		return
	}
	for _, operand := range valueOperands(node) {
		from, to := r.types[operand], r.types[node]
		if aggregate.IsNumber(from) && aggregate.IsNumber(to) || isInstant(from) && from == to { // Such a cast keeps the order.
			r.extreme(operand, function)
		}
	}
}

// measureAt returns the measure that a node is, if the store has its totals and not its values.
func (r *reading) measureAt(node *pg.Node) (measure, bool) {
	m, ok := r.measures[node]
	_, name := r.level.placeOf(node)
	return m, ok && slices.Contains(r.store.measures, m.prefix) && r.store.keys[name] == ""
}

func (r *reading) readMeasure(node *pg.Node, m measure) {
	r.totalled[node] = true
	r.uses[m.place].measures[m.prefix] = node
}
