package cells

import (
	"github.com/jackc/pgx/v5/pgtype"
	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/sqltree"
)

// margin is how far a bound on the time column is moved out to hold for the buckets that it touches,
// and for the finer ones in those. A day is the widest bucket; another covers any zone that a bound
// of another type is converted by.
const margin = "INTERVAL '48 hours'"

// bucketBounds returns conditions on _bucket that hold wherever a row could matter. They decide
// nothing, and only let the server use a set's index.
func (r *reading) bucketBounds(p *place) (conditions []SQL) {
	if r.store.time == nil {
		return nil
	}
	isTime := func(node *pg.Node) bool {
		other, name := r.level.placeOf(node)
		return other == p && r.store.isTime(name) && isInstant(r.types[node]) // There are no types if an operator is the user's own.
	}
	add := func(template sqltree.Template, bound *pg.Node) {
		oid := r.types[bound]
		if (isInstant(oid) || oid == pgtype.UnknownOID) && r.query.ReadsOnly(nil, bound) && !sqltree.Contains(bound, sqltree.IsSubLink) {
			conditions = append(conditions, sqltree.Format(template, r.store.asTime(sqltree.Expr(bound))))
		}
	}
	const from, to = "_bucket >= {1} - " + margin, "_bucket <= {1} + " + margin
	for _, condition := range p.required {
		expr := condition.GetAExpr()
		op := sqltree.Operator(condition)
		switch {
		case expr == nil || !isTime(expr.Lexpr):
		case expr.Kind == pg.A_Expr_Kind_AEXPR_BETWEEN:
			add(from, expr.Rexpr.GetList().Items[0])
			add(to, expr.Rexpr.GetList().Items[1])
		case op == ">" || op == ">=":
			add(from, expr.Rexpr)
		case op == "<" || op == "<=":
			add(to, expr.Rexpr)
		}
	}
	return conditions
}

// asTime converts a value to the type of the time column.
func (s *store) asTime(value SQL) SQL {
	switch s.timeType() {
	case pgtype.DateOID:
		return sqltree.Format("{1}::pg_catalog.date", value)
	case pgtype.TimestampOID:
		return sqltree.Format("{1}::pg_catalog.timestamp", value)
	}
	return sqltree.Format("{1}::pg_catalog.timestamptz", value)
}
