package design

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/sample/expr"
	"congressd/sql"
)

var collateClause = regexp.MustCompile(`(?i)\bcollate\b`)

// createProbe makes the empty table that expressions are tried on.
func (r *resolver) createProbe(ctx context.Context) error {
	r.probeSchema = "congress_probe_" + strings.ToLower(rand.Text())
	columns := make([]string, len(r.available))
	for i, c := range r.available {
		columns[i] = pgsql.Ident(c.Name) + " " + c.Type.Declaration()
	}
	_, err := r.tx.Exec(ctx, fmt.Sprintf("%s; CREATE SCHEMA %s; CREATE TABLE %[2]s.probe (%s)",
		pgsql.KeepDDLLocal, r.probeSchema, strings.Join(columns, ", ")))
	if pgsql.Code(err) == pgerrcode.InsufficientPrivilege {
		return fmt.Errorf("this role must be able to create schemas; ask for GRANT CREATE ON DATABASE: %w", err)
	}
	return err
}

// flatten replaces dimension.column and table.column by the column's name in the sample.
func (r *resolver) flatten(fragment string) (string, error) {
	return expr.MapNames(fragment, func(parts []string) (string, bool) {
		if len(parts) != 2 {
			return "", false
		}
		if at := slices.IndexFunc(r.available, func(c catalog.Column) bool { return c.Join == parts[0] && c.Source == parts[1] }); at >= 0 {
			return pgsql.Ident(r.available[at].Name), true
		}
		if r.dimension(parts[0]) != nil {
			return pgsql.Ident(parts[0] + "_" + parts[1]), true // Fails with the near match.
		}
		return pgsql.Ident(parts[1]), parts[0] == r.table.Name
	})
}

// compile has the server check and render an expression, and returns the columns that it uses.
// A view comes first because it runs nothing; an index, which does, then proves the expression
// immutable and its type comparable.
func (r *resolver) compile(ctx context.Context, text string) (e catalog.Expr, columns []string, err error) {
	if text, err = expr.Check(text); err != nil {
		return e, nil, err
	}
	if e.Text, err = r.flatten(text); err != nil {
		return e, nil, err
	}
	r.probes++
	view := r.probeSchema + ".view" + strconv.Itoa(r.probes)
	index := "index" + strconv.Itoa(r.probes)
	if err := r.try(ctx, fmt.Sprintf("CREATE VIEW %s AS SELECT (%s) AS value FROM %s.probe", view, e.Text, r.probeSchema)); err != nil {
		return e, nil, r.explainUnknown(e.Text, err)
	}
	result, columns, viewOID, err := r.inspect(ctx, view)
	if err != nil {
		return e, nil, err
	}
	e.Type = result.Type

	switch err := r.try(ctx, fmt.Sprintf("CREATE INDEX %s ON %s.probe ((%s))", index, r.probeSchema, e.Text)); {
	case pgsql.Code(err) == pgerrcode.InvalidObjectDefinition:
		return e, nil, errors.New("it is not immutable, so a row's value could change with no write; " +
			"leave out volatile and stable functions, and give a timestamptz a zone, as in (t AT TIME ZONE 'UTC')")
	case pgsql.Code(err) == pgerrcode.UndefinedObject:
		return e, nil, fmt.Errorf("its type, %s, has no equality and ordering; cast it to one that has, such as text", e.Type.SQL)
	case err != nil:
		return e, nil, err
	}
	var (
		plain     bool
		collation string
	)
	if err := r.tx.QueryRow(ctx, sql.Text("sample/design/indexed.sql"), r.probeSchema+"."+index).Scan(&e.SQL, &plain, &collation, &e.Equals); err != nil {
		return e, nil, err
	}
	if r.redefines {
		if err := checkFixedTime(e); err != nil {
			return e, nil, err
		}
	}
	if err := r.noteDependencies(ctx, viewOID); err != nil {
		return e, nil, err
	}
	if result.Domain {
		e.SQL = fmt.Sprintf("(%s)::%s", e.SQL, e.Type.SQL)
	}
	if collation != "" && collateClause.MatchString(e.Text) { // An index keeps its COLLATE apart.
		e.SQL = fmt.Sprintf("(%s COLLATE %s)", e.SQL, collation)
	} else if plain {
		e.Column = columns[0]
	}
	e.Hashable = pgx.BeginFunc(ctx, r.tx, func(tx pgx.Tx) error {
		_, err := tx.Exec(ctx, "SELECT hash_record_extended(ROW(NULL::"+e.Type.SQL+"), 0)")
		return err
	}) == nil
	return e, columns, nil
}

// try runs one statement that holds a user's text.
func (r *resolver) try(ctx context.Context, statement string) error {
	return r.asUser(ctx, func() error {
		// The extended protocol takes a single statement, whatever the text holds.
		return r.tx.Conn().PgConn().ExecParams(ctx, statement, nil, nil, nil, nil).Read().Err
	})
}

// inspect returns a probe view's result, the columns it uses and its OID, and refuses others' code.
func (r *resolver) inspect(ctx context.Context, view string) (result catalog.Column, columns []string, oid uint32, err error) {
	var (
		functions []string
		domain    string
	)
	if err := r.tx.QueryRow(ctx, sql.Text("sample/design/dependencies.sql"), view).Scan(&columns, &functions, &domain, &oid); err != nil {
		return result, nil, 0, err
	}
	if domain != "" {
		return result, nil, 0, fmt.Errorf("the domain %s belongs to another role, which could change its checks to run code as this role; cast to its base type", domain)
	}
	if err := catalog.CheckFunctions(ctx, r.tx, functions); err != nil {
		return result, nil, 0, err
	}
	r.design.Functions = append(r.design.Functions, functions...)
	results, err := r.columnsOf(ctx, oid)
	if err != nil {
		return result, nil, 0, err
	}
	return results[0], columns, oid, nil
}

// explainUnknown replaces the server's error for an unknown column, which would name the probe.
func (r *resolver) explainUnknown(text string, err error) error {
	if pgsql.Code(err) != pgerrcode.UndefinedColumn {
		return err
	}
	explained := err
	_, _ = expr.MapNames(text, func(parts []string) (string, bool) { // compile has already scanned it.
		if _, unknown := column(r.table, r.available, parts[0]); unknown != nil && strings.Contains(err.Error(), `"`+parts[0]+`"`) {
			explained = unknown
		}
		return "", false
	})
	return explained
}
