package rewrite

import (
	"strconv"
	"unicode/utf8"

	"github.com/jackc/pgx/v5/pgtype"

	"congressd/internal/pg/pgsql"
	"congressd/internal/query/estimate"
	"congressd/internal/query/estimate/aggregate"
	"congressd/internal/query/plan"
	"congressd/internal/query/sqltree"
)

// answer returns the whole statement: each error after its estimate, and the hidden columns last.
func (p printer) answer() (SQL, []Column) {
	root := p.Levels[p.Query.Root]
	var columns []Column
	var list, aliases, shares []SQL
	add := func(value SQL, name string, role Role) {
		list = append(list, sqltree.Format("{1} AS {2}", value, sqltree.Name(name)))
		columns = append(columns, Column{Name: name, Role: role})
	}
	for i, field := range p.Query.Fields {
		value := sqltree.Name("_column" + strconv.Itoa(i+1))
		aliases = append(aliases, value)
		if root.Errors[i].Name == "" {
			add(value, field.Name, Plain)
			continue
		}
		add(value, field.Name, Estimate)
		halfWidth := sqltree.Name(root.Errors[i].Name)
		if p.options.Errors {
			add(halfWidth, errorName(field.Name), Error)
		}
		shares = append(shares, relativeError(value, field.Type, halfWidth))
	}
	if p.options.Diagnostics && p.Source == plan.FromSample {
		add(sqltree.Format("greatest({1})", sqltree.List(append(shares, estimate.NoError)...)), "_relative_error", RelativeError)
		sparse := never
		if root.Sparse.Name != "" {
			sparse = sqltree.Name(root.Sparse.Name)
		}
		add(sparse, "_sparse", Sparse)
	}
	keys := p.groupKeys()
	for _, key := range keys {
		add(sqltree.Name(key.Name), key.Name, GroupKey)
	}

	query := p.query(p.Query.Root, keys...)
	if len(list) == 0 || !p.Errors && keys == nil {
		return query, columns
	}
	return sqltree.Format("SELECT {1}\nFROM (\n{2}\n) AS _answer{3}", sqltree.List(list...), query, sqltree.Clause(" ({1})", sqltree.List(aliases...))), columns
}

func relativeError(value SQL, oid uint32, halfWidth SQL) SQL {
	if aggregate.IsNumber(oid) || oid == pgtype.IntervalOID {
		return sqltree.Format("CASE {1} WHEN 0 THEN 0 ELSE coalesce({1} / nullif(abs({2}), 0), 'Infinity') END", halfWidth, aggregate.Magnitude(value, oid))
	}
	return sqltree.Format("CASE {1} WHEN 0 THEN 0 ELSE 'Infinity'::float8 END", halfWidth)
}

// groupKeys returns the GroupKey columns, if they are wanted and of use.
func (p printer) groupKeys() (keys []estimate.Column) {
	if !p.options.Keys || !p.canMixGroups() {
		return nil
	}
	for i := range p.Query.Root.Grouping.Listed {
		keys = append(keys, estimate.Column{Name: "_congress_key" + strconv.Itoa(i+1), SQL: sqltree.Name(estimate.GroupsAlias, estimate.KeyName(i))})
	}
	return keys
}

// errorName returns the name of a column's error column, cut so that the server keeps its ending.
func errorName(column string) string {
	const suffix = "_error"
	for len(column)+len(suffix) > pgsql.MaxName {
		_, size := utf8.DecodeLastRuneInString(column)
		column = column[:len(column)-size]
	}
	return column + suffix
}
