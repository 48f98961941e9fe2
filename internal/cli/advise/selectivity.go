package advise

import (
	"context"
	"slices"

	"github.com/jackc/pgx/v5"
	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/alloc"
	"congressd/internal/pg/pgsql"
	"congressd/internal/query/sqltree"
)

// The planner's own guesses, for a condition that it cannot be asked about.
const (
	rangeSelectivity    = 1.0 / 3
	equalitySelectivity = 0.005
)

// applyFilters splits conditions into those that pick whole strata, and those that thin them.
func (p *proposer) applyFilters(ctx context.Context, filters []filter) (picked alloc.Set, selectivity float64) {
	selectivity = 1
	guess := 1.0
	var asked []*pg.Node
	for _, f := range filters {
		share := rangeSelectivity
		if f.subject != nil {
			if at := position(p.groups, *f.subject); at >= 0 {
				picked |= 1 << at
				continue
			}
			share = equalitySelectivity
		}
		if c := f.condition; c.fault == nil && len(c.joins) == 0 && !sqltree.Contains(c.tree, namesOtherSchema) {
			guess *= share
			asked = append(asked, c.tree)
		} else {
			selectivity *= share
		}
	}
	if asked != nil { // together, so that the planner sees a range's two ends
		selectivity *= p.plannedShare(ctx, sqltree.And(asked...), guess)
	}
	return picked, selectivity
}

// namesOtherSchema reports whether a node names a function, operator or type outside pg_catalog.
func namesOtherSchema(node *pg.Node) bool {
	name := slices.Concat(node.GetFuncCall().GetFuncname(), node.GetAExpr().GetName(), node.GetTypeCast().GetTypeName().GetNames())
	return len(name) > 1 && sqltree.StringsOf(name)[0] != "pg_catalog"
}

// plannedShare returns the share of the table's rows that the planner expects a condition to pass,
// or the guess if it cannot tell.
func (p *proposer) plannedShare(ctx context.Context, condition *pg.Node, guess float64) float64 {
	key := sqltree.Key(condition)
	if share, known := p.selectivities[key]; known {
		return share
	}
	query := p.table.scan()
	query.WhereClause = condition
	share := guess
	if rows, err := plannedRows(ctx, p.conn, query); err == nil {
		share = min(1, max(1, rows)/max(1, p.table.rows))
	}
	p.selectivities[key] = share
	return share
}

// plannedRows returns how many rows the planner expects of a query. Only built-in functions and
// operators are in sight, because planning may run them.
func plannedRows(ctx context.Context, conn *pgx.Conn, query *pg.SelectStmt) (float64, error) {
	explain, err := sqltree.Print(sqltree.Format("EXPLAIN (FORMAT JSON) {1}", sqltree.Query(query)))
	if err != nil {
		return 0, err
	}
	var explained [1]struct {
		Plan struct {
			Rows float64 `json:"Plan Rows"`
		} `json:"Plan"`
	}
	err = pgsql.InTx(ctx, conn, pgx.ReadCommitted, "SET TRANSACTION READ ONLY; "+pgsql.PinSearchPath, func(tx pgx.Tx) error {
		return tx.QueryRow(ctx, explain).Scan(&explained)
	})
	return explained[0].Plan.Rows, err
}
