package advise

import (
	"context"
	"slices"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"
	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/guard"
	"congressd/internal/query/analyze"
	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/query/resolve"
	"congressd/internal/query/sqltree"
)

// analyzeWithParameters analyses a statement whose constants may have been replaced by parameters,
// as in pg_stat_statements. The server rejects many of those: date $1 does not parse, sum($1) has
// no type, and a select list may no longer match its GROUP BY. Such a statement did run with its
// constants, so what the server cannot confirm is taken to be in order.
func analyzeWithParameters(ctx context.Context, resolver *resolve.Resolver, session *lenientSession, statement *analyze.Statement) (*analyze.Query, error) {
	_, rejection := resolver.Describe(ctx, statement, nil)
	if rejection == nil {
		return resolver.Analyze(ctx, statement)
	}
	if !resolve.Recoverable(rejection) || !hasParameters(statement) {
		return nil, rejection
	}
	session.acceptAll = true
	var query *analyze.Query
	// The analyser counts on a valid statement, so if it breaks down, the server was right.
	err := guard.Call(func() (err error) {
		query, err = resolver.Analyze(ctx, statement)
		return err
	})
	if guard.IsPanic(err) {
		return nil, rejection
	} else if err != nil {
		return nil, err
	}
	for _, grouping := range query.Groupings {
		for _, a := range grouping.Aggregates {
			assumeNumbers(a.Args)
			assumeNumbers(a.Direct)
		}
	}
	return query, nil
}

func hasParameters(statement *analyze.Statement) bool {
	parsed, _ := sqltree.Parse(statement.Exact)
	return slices.ContainsFunc(parsed, func(raw *pg.RawStmt) bool { return sqltree.Contains(raw.Stmt, isParameter) })
}

func isParameter(node *pg.Node) bool { return node.GetParamRef() != nil }

// assumeNumbers gives a type to the arguments that have none, or the text that a parameter defaults to.
func assumeNumbers(arguments []aggregate.Value) {
	for i, argument := range arguments {
		if argument.Type == 0 || argument.Type == pgtype.TextOID && sqltree.Contains(argument.Expr, isParameter) {
			arguments[i].Type = pgtype.NumericOID
		}
	}
}

// lenientSession can pass off a statement that the server rejects as one that has no columns.
type lenientSession struct {
	resolve.Session
	acceptAll bool
}

func (s *lenientSession) Describe(ctx context.Context, sql string, paramOIDs []uint32) (*pgconn.StatementDescription, error) {
	description, err := s.Session.Describe(ctx, sql, paramOIDs)
	if s.acceptAll && resolve.Recoverable(err) {
		return &pgconn.StatementDescription{}, nil
	}
	return description, err
}
