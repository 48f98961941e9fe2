package rewrite

import (
	"slices"
	"strconv"
	"unicode/utf8"

	"congressd/internal/pg/pgsql"
	"congressd/internal/query/estimate"
	"congressd/internal/query/plan"
	"congressd/internal/query/sqltree"
)

// answer returns the whole statement: each error after its estimate, and the hidden columns last.
func (p printer) answer() (SQL, []Column) {
	root := p.Levels[p.Query.Root]
	var columns []Column
	var list, aliases []SQL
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
	}
	var extra []estimate.Column
	if p.options.Diagnostics && p.Source == plan.FromSample {
		gauges := p.gauges(root, aliases)
		var shares []SQL
		for gauge := range slices.Chunk(gauges, 2) {
			shares = append(shares, estimate.RelativeError(gauge[0], gauge[1]))
		}
		if picking := root.Signals[estimate.Picking].Name; picking != "" {
			shares = append(shares, sqltree.Name(picking))
		}
		add(sqltree.Format("greatest({1})", sqltree.List(append(shares, estimate.NoError)...)), "_relative_error", RelativeError)
		sparse := never
		if root.Sparse.Name != "" {
			sparse = sqltree.Name(root.Sparse.Name)
		}
		add(sparse, "_sparse", Sparse)
		add(sqltree.Format("ARRAY[{1}]::float8[]", sqltree.List(gauges...)), "_gauges", Gauges)
		extra = gaugeColumns(root)
		for i, signal := range root.Signals {
			if role, shown := signalRoles[estimate.Signal(i)]; shown && signal.Name != "" {
				add(sqltree.Name(signal.Name), signal.Name, role)
			}
		}
	}
	keys := p.groupKeys()
	for _, key := range keys {
		add(sqltree.Name(key.Name), key.Name, GroupKey)
	}

	query := p.query(p.Query.Root, slices.Concat(extra, keys)...)
	if len(list) == 0 || !p.Errors && keys == nil {
		return query, columns
	}
	return sqltree.Format("SELECT {1}\nFROM (\n{2}\n) AS _answer{3}", sqltree.List(list...), query, sqltree.Clause(" ({1})", sqltree.List(aliases...))), columns
}

// gaugeColumns returns the columns that the root needs for its Gauges.
func gaugeColumns(root *estimate.Level) (columns []estimate.Column) {
	for i, gauge := range root.Gauges {
		columns = append(columns,
			estimate.Column{Name: gaugeName(i, "value"), SQL: gauge.Value.Or(sqltree.Format("NULL::float8"))},
			estimate.Column{Name: gaugeName(i, "error"), SQL: gauge.Error})
	}
	return columns
}

func gaugeName(index int, part string) string {
	return "_congress_gauge" + strconv.Itoa(index+1) + "_" + part
}

// gauges returns the items of the Gauges column.
func (p printer) gauges(root *estimate.Level, values []SQL) (items []SQL) {
	for i, halfWidth := range root.Errors {
		if halfWidth.Name != "" && !slices.ContainsFunc(root.Gauges, func(g estimate.Gauge) bool { return g.Column == i }) {
			items = append(items, estimate.Magnitude(values[i], p.Query.Fields[i].Type), sqltree.Name(halfWidth.Name))
		}
	}
	for _, column := range gaugeColumns(root) {
		items = append(items, sqltree.Name(column.Name))
	}
	return items
}

// signalRoles gives the role of the column for each signal.
var signalRoles = map[estimate.Signal]Role{
	estimate.Censuses: Censuses, estimate.Rarity: Rarity, estimate.Doubt: Doubt, estimate.Contender: Contender,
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
