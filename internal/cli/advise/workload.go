package advise

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"
	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/pg/pgsql"
	"congressd/sql"
)

const (
	// MaxFileBytes bounds a file of queries.
	MaxFileBytes = 4 << 20
	// maxStatements is how many of the costliest statements are taken from pg_stat_statements.
	maxStatements = 500
	excerptLength = 60
)

// Query is one statement of a workload.
type Query struct {
	SQL string
	// Calls is how often it runs, and Time how long that took in all, if it is Recorded.
	Calls float64
	Time  time.Duration
	// Origin names it in messages.
	Origin string
	// Recorded is set when the server logged it, so that any role may have written it.
	Recorded bool
}

// Split reads a file of statements, each ended by a semicolon. A statement that repeats counts
// that many times. One that does not parse is left for Advise to report.
func Split(file, text string) ([]Query, error) {
	scanned, err := pg.Scan(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %s", file, excerpt(err.Error()))
	}
	var (
		queries          []Query
		places           = map[string]int{}
		start, end, upTo int32
		line             = 1
	)
	finish := func() {
		if end <= start {
			return
		}
		line += strings.Count(text[upTo:start], "\n")
		upTo = start
		statement := text[start:end]
		if _, seen := places[statement]; !seen {
			places[statement] = len(queries)
			queries = append(queries, Query{SQL: statement, Origin: fmt.Sprintf("%s:%d", file, line)})
		}
		queries[places[statement]].Calls++
		start = end
	}
	for _, token := range scanned.GetTokens() {
		switch kind := token.GetToken(); {
		case kind == pg.Token_SQL_COMMENT || kind == pg.Token_C_COMMENT:
		case kind == pg.Token_ASCII_59:
			finish()
		case end <= start:
			start = token.GetStart()
			end = token.GetEnd()
		default:
			end = token.GetEnd()
		}
	}
	finish()
	return queries, nil
}

// Recorded returns the costliest queries that pg_stat_statements has seen in this database.
func Recorded(ctx context.Context, db pgsql.Querier) ([]Query, error) {
	var schema string
	err := db.QueryRow(ctx, `SELECT n.nspname::text FROM pg_catalog.pg_extension e
		JOIN pg_catalog.pg_namespace n ON n.oid = e.extnamespace WHERE e.extname = 'pg_stat_statements'`).Scan(&schema)
	if errors.Is(err, pgx.ErrNoRows) {
		return nil, errors.New("pg_stat_statements is not installed in this database; name a file of queries instead, " +
			"or have an administrator run CREATE EXTENSION pg_stat_statements")
	} else if err != nil {
		return nil, err
	}
	rows, _ := db.Query(ctx, sql.Render("cli/advise/statements.sql", schema), maxStatements)
	queries, err := pgx.CollectRows(rows, func(row pgx.CollectableRow) (q Query, err error) {
		var seconds float64
		err = row.Scan(&q.SQL, &q.Calls, &seconds)
		q.Time = time.Duration(min(seconds*float64(time.Second), math.MaxInt64/2))
		q.Origin = excerpt(q.SQL)
		if bare, _ := Split("", q.SQL); len(bare) == 1 { // Many tools start each query with a long comment.
			q.Origin = excerpt(bare[0].SQL)
		}
		q.Recorded = true
		return q, err
	})
	if pgsql.Code(err) == pgerrcode.ObjectNotInPrerequisiteState {
		return nil, errors.New("pg_stat_statements is not loaded; name a file of queries instead, " +
			"or have an administrator add it to shared_preload_libraries and restart the server")
	}
	return queries, err
}

// excerpt returns the start of a text, on one line.
func excerpt(text string) string {
	characters := []rune(oneLine(text))
	if len(characters) > excerptLength {
		return string(characters[:excerptLength]) + "…"
	}
	return string(characters)
}

func oneLine(text string) string { return strings.Join(strings.Fields(text), " ") }
