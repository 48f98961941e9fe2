package analyze

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/sqltree"
)

// Statement is parsed SQL. It is immutable, so it may be cached and shared between goroutines.
type Statement struct {
	// Exact is the SQL that gives the exact answer. It is the text given to Parse, unless that
	// has the paper's error calls, which are then replaced by 0.
	Exact string
	// Reason is set when the text alone shows that it is not one read-only SELECT.
	Reason string
	// Relations and Functions are the names to resolve for Facts. Names of CTEs are left out.
	Relations []Name
	Functions []Name
	// Groups is set when some part has GROUP BY or SELECT DISTINCT, which totals can answer with no aggregate.
	Groups bool

	tree          *pg.SelectStmt
	asksForErrors bool
}

// Parse reads UTF-8 SQL. Its error is a *sqltree.SyntaxError or a *sqltree.LimitError.
func Parse(sql string) (*Statement, error) {
	parsed, err := sqltree.Parse(sql)
	if err != nil {
		return nil, err
	}
	s := &Statement{Exact: sql}
	switch {
	case len(parsed) == 0:
		s.Reason = "there is no statement"
	case len(parsed) > 1:
		s.Reason = "there are several statements"
	case parsed[0].Stmt.GetSelectStmt() == nil:
		s.Reason = "the statement is not a SELECT"
	default:
		s.tree = parsed[0].Stmt.GetSelectStmt()
		s.asksForErrors = replaceErrorCalls(s.tree)
		s.readQuery(s.tree, nil)
	}
	if s.asksForErrors {
		if s.Exact, err = sqltree.Print(sqltree.Query(s.tree)); err != nil {
			return nil, &sqltree.SyntaxError{Message: err.Error() + "; leave out sum_error and its like, and read the _error columns instead"}
		}
	}
	return s, nil
}

// readQuery collects a query's names, and finds the reasons that need no facts.
func (s *Statement) readQuery(query *pg.SelectStmt, ctes []string) {
	if query == nil {
		return
	}
	if query.IntoClause != nil {
		s.Reason = "SELECT INTO writes a table"
	} else if len(query.LockingClause) > 0 {
		s.Reason = "a locking clause such as FOR UPDATE needs the table's own rows"
	}
	s.Groups = s.Groups || query.GroupClause != nil || query.DistinctClause != nil
	ctes = s.readCTEs(query.WithClause, ctes)
	s.readQuery(query.Larg, ctes)
	s.readQuery(query.Rarg, ctes)
	sqltree.WalkAll(sqltree.Clauses(query), func(node *pg.Node) bool {
		if table := node.GetRangeVar(); table != nil && (table.Schemaname != "" || !slices.Contains(ctes, table.Relname)) {
			s.Relations = sqltree.AppendNew(s.Relations, relationName(table))
		} else if call := node.GetFuncCall(); call != nil {
			s.Functions = sqltree.AppendNew(s.Functions, functionName(call))
		}
		s.readQuery(node.GetSelectStmt(), ctes)
		return node.GetSelectStmt() == nil
	})
}

// readCTEs returns the names of the CTEs that are visible after a WITH clause.
func (s *Statement) readCTEs(with *pg.WithClause, outer []string) []string {
	all := slices.Clone(outer)
	for _, node := range with.GetCtes() {
		all = append(all, node.GetCommonTableExpr().Ctename)
	}
	for i, node := range with.GetCtes() {
		visible := all
		if !with.Recursive {
			visible = all[:len(outer)+i]
		}
		body := node.GetCommonTableExpr().Ctequery.GetSelectStmt()
		if body == nil {
			s.Reason = "the statement writes"
		}
		s.readQuery(body, visible)
	}
	return all
}
