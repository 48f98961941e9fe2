package sample

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"congressd/internal/alloc"
	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/sql"
)

// UnitTable writes the SQL for one unit sample. Its expressions read the bare columns of a projected row.
type UnitTable struct {
	Template
	Unit catalog.Unit
}

// UnitTables returns the sample's unit samples.
func (t Template) UnitTables() []UnitTable {
	tables := make([]UnitTable, len(t.Design.Units))
	for i, unit := range t.Design.Units {
		tables[i] = UnitTable{t, unit}
	}
	return tables
}

// unitPrefix starts the names of the tables of unit samples, and of no scratch table.
const unitPrefix = "unit_"

func (u UnitTable) rowsName() string  { return unitPrefix + strconv.Itoa(u.Unit.Number) }
func (u UnitTable) tailsName() string { return u.rowsName() + "_tails" }

// Rows returns the qualified name of the table of its rows.
func (u UnitTable) Rows() string { return u.Own(u.rowsName()) }

// Tails returns the qualified name of the table about the largest units.
func (u UnitTable) Tails() string { return u.Own(u.tailsName()) }

func (t Template) unitTableNames() (names []string) {
	for _, u := range t.UnitTables() {
		names = append(names, u.rowsName(), u.tailsName())
	}
	return names
}

// unitStorage is the part of storage that unit samples decide.
func (t Template) unitStorage() (shape []string) {
	for _, u := range t.UnitTables() {
		shape = append(shape, sql.Render("sample/units/tables.sql", u), u.Unit.Name, u.Unit.SQL)
	}
	return shape
}

// Stored lists the columns of Rows, in their order, under an alias.
func (u UnitTable) Stored(alias string) string {
	columns := alias + "." + catalog.UnitColumn + ", " + u.Columns(alias)
	if len(u.Design.Key) > 0 {
		columns += ", " + alias + "._priority"
	}
	return columns
}

// ShareSQL is the share as a float8.
func (u UnitTable) ShareSQL() string { return floatLiteral(u.Unit.Share) }

func floatLiteral(value float64) string {
	return pgsql.Literal(strconv.FormatFloat(value, 'g', -1, 64)) + "::float8"
}

func (u UnitTable) threshold() int64 { return int64(u.Unit.Share * float64(alloc.PriorityEnd)) }

// Of is the expression for a row's _unit.
func (u UnitTable) Of() string {
	return fmt.Sprintf("coalesce(%s, -1 - %s)", u.Unit.Hash, u.ownPriority())
}

// IsNull is the condition that a row belongs to no unit. IS NULL would also hold for a row of NULLs.
func (u UnitTable) IsNull() string { return "((" + u.Unit.SQL + ") IS NOT DISTINCT FROM NULL)" }

// Kept is the condition that a row is in the unit sample. For others it may be NULL.
func (u UnitTable) Kept() string {
	inUnit := fmt.Sprintf("%s < %d", u.Unit.Hash, u.threshold())
	kept := fmt.Sprintf("(%s OR %s AND %s < %d)", inUnit, u.IsNull(), u.ownPriority(), u.threshold())
	if u.Design.Sharding != "" && len(u.Design.Key) == 0 { // A shard can test only the first part.
		return fmt.Sprintf("((%s OR %s) AND %s)", inUnit, u.IsNull(), kept)
	}
	return kept
}

// ownPriority decides whether a row that belongs to no unit is kept. With no key it is a hash of the row's
// values. Twins then stay or go together, as one unit, and a delete need not tell which of them it took.
func (u UnitTable) ownPriority() string {
	if len(u.Design.Key) > 0 {
		return "_priority"
	}
	var columns []string
	for _, c := range u.Design.Columns {
		// The text of the others can change with no write, as when an enum's label is renamed.
		if base := strings.TrimSuffix(c.Type.Base(), "[]"); !strings.Contains(base, ".") && !strings.HasPrefix(base, "reg") && base != "money" {
			columns = append(columns, pgsql.Ident(c.Name))
		}
	}
	return fmt.Sprintf(`(hashtextextended(ROW(%s)::text COLLATE "C", '%d'::int8) & %d)`, strings.Join(columns, ", "), u.Spec.Seed, alloc.PriorityEnd-1)
}

// Source is the query for the table's projected rows. Without a key it has no priorities, which would keep it from running in parallel.
func (u UnitTable) Source() string {
	if len(u.Design.Key) == 0 {
		return u.projectValues(u.Table.SQL())
	}
	return u.projectTable(false)
}

// KeptOf is the query for those of a query's projected rows that are kept, with the columns of Rows.
func (u UnitTable) KeptOf(projected string) string {
	return fmt.Sprintf("SELECT %s FROM (SELECT %s AS _unit, * FROM (%s) AS projected WHERE %s) AS kept", u.Stored("kept"), u.Of(), projected, u.Kept())
}

// withShare returns the unit sample as it would be with another share.
func (u UnitTable) withShare(share float64) UnitTable {
	u.Unit.Share = share
	return u
}

// setShare gives the sample's design the unit's final share.
func (u UnitTable) setShare() {
	u.Unit.Provisional = false
	units := slices.Clone(u.Design.Units) // A build that starts over shares them with this one.
	units[slices.IndexFunc(units, func(other catalog.Unit) bool { return other.Number == u.Unit.Number })] = u.Unit
	u.Design.Units = units
}
