package analyze

import (
	"slices"

	"github.com/jackc/pgx/v5/pgtype"
	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query/sqltree"
)

// defaultCollation is the OID of the database's own.
const defaultCollation = 100

// builtinTypes knows the names of PostgreSQL's own types. It is only read.
var builtinTypes = pgtype.NewMap()

// exactNumbers are the types among which a value stays the same, by whichever others it is converted.
var exactNumbers = []uint32{pgtype.Int2OID, pgtype.Int4OID, pgtype.Int8OID, pgtype.NumericOID}

// isUntyped reports whether a node is a string constant or a NULL, which take the type that their place calls for.
func isUntyped(node *pg.Node) bool {
	return node.GetAConst().GetIsnull() || node.GetAConst().GetSval() != nil
}

// unify returns, for each arm of a union, expressions that mean what the used columns of the union do. It
// returns nil if they cannot be written.
func (d *describer) unify(union *Source, arms []*pg.SelectStmt, used []int) [][]*pg.Node {
	values := make([][]*pg.Node, len(arms))
	for i, arm := range arms {
		values[i] = sqltree.Values(arm)
	}
	// The union's own type for a column comes first, and then those of its arms.
	var typed []*pg.Node
	for _, at := range used {
		typed = append(typed, sqltree.Column(union.Alias, union.Columns[at]))
		for i := range arms {
			typed = append(typed, values[i][at])
		}
	}
	d.askTypes(typed)
	for n, at := range used {
		column := typed[n*(len(arms)+1):][:len(arms)+1]
		oid := d.query.types[column[0]]
		if oid == 0 || !d.convertsAtOnce(column) || !d.sameCollations(column[1:]) {
			return nil
		}
		for i, value := range column[1:] {
			if values[i][at] = d.converted(value, oid); values[i][at] == nil {
				return nil
			}
		}
	}
	return values
}

// convertsAtOnce reports whether a cast does what a union does. That converts two arms at a time, and so
// may round a value by way of a third type.
func (d *describer) convertsAtOnce(values []*pg.Node) bool {
	var types []uint32
	for _, value := range slices.DeleteFunc(slices.Clone(values), isUntyped) {
		types = sqltree.AppendNew(types, d.query.types[value])
	}
	return len(types) <= 2 || !slices.ContainsFunc(types, func(oid uint32) bool { return !slices.Contains(exactNumbers, oid) })
}

// sameCollations reports whether no arm's collation gives way to another's.
func (d *describer) sameCollations(values []*pg.Node) bool {
	first, _ := d.tableColumn(values[0])
	isSame := func(value *pg.Node) bool {
		column, ok := d.tableColumn(value)
		return ok && column.Collation == first.Collation
	}
	return !slices.ContainsFunc(values, d.mayBeCollated) || !slices.ContainsFunc(values, func(value *pg.Node) bool { return !isSame(value) })
}

// mayBeCollated reports whether a value may have another collation than the default.
func (d *describer) mayBeCollated(value *pg.Node) bool {
	oid := d.query.types[value]
	if known, ok := builtinTypes.TypeForOID(oid); ok && known.Name[0] != '_' &&
		!slices.Contains([]uint32{pgtype.TextOID, pgtype.VarcharOID, pgtype.BPCharOID, pgtype.NameOID}, oid) {
		return false
	}
	return d.readsCollated(value, map[*pg.SelectStmt]bool{})
}

// readsCollated looks into each subquery once, however many columns lead to it.
func (t *boundTree) readsCollated(root *pg.Node, seen map[*pg.SelectStmt]bool) bool {
	return sqltree.Contains(root, func(node *pg.Node) bool {
		if column, ok := t.tableColumn(node); ok {
			return column.Collation != 0 && column.Collation != defaultCollation
		}
		alias, _, _ := sqltree.ColumnName(node)
		source := t.sources[alias]
		if source == nil {
			return node.GetCollateClause() != nil
		}
		query := t.queryOf(source)
		if query == nil || seen[query] {
			return false
		}
		seen[query] = true
		return slices.ContainsFunc(selectLists(query), func(value *pg.Node) bool { return t.readsCollated(value, seen) })
	})
}

// selectLists returns all that a query's columns are computed from.
func selectLists(query *pg.SelectStmt) []*pg.Node {
	if query.Larg != nil {
		return append(selectLists(query.Larg), selectLists(query.Rarg)...)
	}
	return slices.Concat(query.TargetList, query.ValuesLists)
}

// converted returns a value as one of a type, or nil if the type's name is needed and not known.
func (d *describer) converted(value *pg.Node, oid uint32) *pg.Node {
	if d.query.types[value] == oid && !isUntyped(value) {
		if dependsOnContext(value) {
			return sqltree.Coalesce(value)
		}
		return value
	}
	known, ok := builtinTypes.TypeForOID(oid)
	if !ok {
		return nil
	}
	cast, err := sqltree.ParseExpr(`NULL::pg_catalog."` + known.Name + `"`)
	if err != nil {
		return nil
	}
	cast.GetTypeCast().Arg = value
	return cast
}
