package query

import (
	"slices"
	"strconv"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"

	"congressd/internal/query/rewrite"
	"congressd/internal/query/sqltree"
)

// shownColumns returns the indexes of the rewritten columns that the user gets, in their order.
func shownColumns(columns []rewrite.Column, options Options) []int {
	var shown, last []int
	for at, column := range columns {
		switch isError := column.Role == rewrite.Error; {
		case column.Role.Hidden(), isError && !options.Errors:
		case isError && options.ErrorsLast:
			last = append(last, at)
		default:
			shown = append(shown, at)
		}
	}
	return append(shown, last...)
}

// describe fills in the answer's columns, given the exact query's. Only a query that a sample could
// estimate has columns for errors.
func (p *Plan) describe(exact []pgconn.FieldDescription, sampled *sampleCandidate) {
	if sampled == nil {
		p.Fields = exact
		p.Roles = make([]rewrite.Role, len(exact))
		return
	}
	for _, at := range sampled.shown {
		column := sampled.rewritten.Columns[at]
		field := pgconn.FieldDescription{Name: column.Name, DataTypeOID: pgtype.Float8OID, DataTypeSize: 8, TypeModifier: -1}
		if column.Role != rewrite.Error {
			field = exact[0]
			exact = exact[1:]
		}
		p.Fields = append(p.Fields, field)
		p.Roles = append(p.Roles, column.Role)
	}
}

// inFieldOrder takes SQL that has the columns of Fields in the rewriter's order, and gives them in
// the order of Fields.
func (p *Plan) inFieldOrder(sql string, shown []int) (string, error) {
	if slices.IsSorted(shown) {
		return sql, nil
	}
	var inner, values []sqltree.SQL
	for _, at := range slices.Sorted(slices.Values(shown)) {
		inner = append(inner, columnAlias(at))
	}
	for _, at := range shown {
		values = append(values, columnAlias(at))
	}
	return p.project(values, sql, inner)
}

// ExactWithErrors returns SQL for the exact answer in the columns of Fields, with 0 for each error.
// It is ExactSQL if there are no error columns.
func (p *Plan) ExactWithErrors() (string, error) { return p.withZeroErrors(p.ExactSQL) }

// withZeroErrors takes SQL in the exact query's own columns, and gives it those of Fields.
func (p *Plan) withZeroErrors(sql string) (string, error) {
	if !slices.Contains(p.Roles, rewrite.Error) {
		return sql, nil
	}
	var inner, values []sqltree.SQL
	for i, role := range p.Roles {
		value := sqltree.Format("0::pg_catalog.float8")
		if role != rewrite.Error {
			value = columnAlias(i)
			inner = append(inner, value)
		}
		values = append(values, value)
	}
	return p.project(values, sql, inner)
}

func columnAlias(at int) sqltree.SQL { return sqltree.Name("_c" + strconv.Itoa(at)) }

// project selects a value for each of Fields from a query, whose columns get the names in inner.
func (p *Plan) project(values []sqltree.SQL, sql string, inner []sqltree.SQL) (string, error) {
	query, err := sqltree.Verbatim(sql)
	if err != nil {
		return "", err
	}
	outer := make([]sqltree.SQL, len(values))
	for i, value := range values {
		outer[i] = sqltree.Format("{1} AS {2}", value, sqltree.Name(p.Fields[i].Name))
	}
	return sqltree.Print(sqltree.Format("SELECT {1} FROM (\n{2}) AS _answer ({3})", sqltree.List(outer...), query, sqltree.List(inner...)))
}
