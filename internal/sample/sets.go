package sample

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"congressd/internal/pg/catalog"
)

// Columns of a set's cells, as catalog.Set describes them.
const (
	bucketColumn = "_bucket"
	countColumn  = "_count"
)

// cellTable writes the SQL for a table of one set's cells. A sample that keeps its counts by leaf has
// two for each set, so that a partition can be taken out without a scan.
type cellTable struct {
	catalog.Set
	sample Template
	// ByLeaf is set for the table whose cells are those of each leaf.
	ByLeaf bool
	// withStrata is set when it is tallied in the strata's own scan, whose sums it then shares where it can.
	withStrata bool
	// extents are those of the rows that it is tallied from.
	extents Extents
}

// cellTables returns the table that readers see, for each of some sets.
func (t Template) cellTables(sets []catalog.Set) []cellTable {
	tables := make([]cellTable, len(sets))
	for i, set := range sets {
		tables[i] = cellTable{Set: set, sample: t}
	}
	return tables
}

// Finest returns the set's table that is kept by leaf, if it has one, and otherwise its only one.
func (c cellTable) Finest() cellTable {
	c.ByLeaf = c.sample.Design.Leaves
	return c
}

// All returns the set's tables.
func (c cellTable) All() []cellTable {
	c.ByLeaf = false
	if c.sample.Design.Leaves {
		return []cellTable{c, c.Finest()}
	}
	return []cellTable{c}
}

// Name is the table's name in the sample's schema.
func (c cellTable) Name() string {
	name := "set_" + strconv.Itoa(c.Number)
	if c.ByLeaf {
		return name + "_leaves"
	}
	return name
}

// Table is the qualified name.
func (c cellTable) Table() string { return c.sample.Own(c.Name()) }

// Key returns the columns that tell cells apart, each with its value in a projected row.
func (c cellTable) Key() []Named {
	var key []Named
	add := func(name, value string, of catalog.Type) {
		key = append(key, Named{name, catalog.Expr{SQL: value, Type: of}})
	}
	if c.Time != nil {
		add(bucketColumn, c.bucket(), c.Time.Column.Type)
	}
	if c.ByLeaf {
		add(catalog.LeafColumn, catalog.LeafColumn, catalog.Type{SQL: "oid"})
	}
	for i, k := range c.Keys {
		add(catalog.KeyColumn(i), quoted(k), k.Type)
	}
	return key
}

// KeyList names the columns of Key.
func (c cellTable) KeyList() string { return nameList(c.Key()) }

func nameList(columns []Named) string {
	names := make([]string, len(columns))
	for i, c := range columns {
		names[i] = c.Name
	}
	return strings.Join(names, ", ")
}

// cutsTime reports whether the set has buckets that can hold more than one time.
func (c cellTable) cutsTime() bool { return c.Time != nil && c.Time.Column.Type.SQL != "date" }

func (c cellTable) bucket() string { return c.bucketOf(quoted(c.Time.Column)) }

// bucketOf is the start of the bucket that holds a time. Before 14.12, 15.7 and 16.3, date_bin moves a
// time on an edge one bucket back if it is before the origin. The earliest origin would overflow for
// the latest times, so there are two.
func (c cellTable) bucketOf(time string) string {
	if !c.cutsTime() {
		return time
	}
	const (
		early = "4714-11-24 00:00+00 BC"
		late  = "2000-01-01 00:00+00"
	)
	base := c.Time.Column.Type.Base()
	origin := fmt.Sprintf("CASE WHEN %s < '%s' THEN '%s'::%s ELSE '%[2]s' END", time, late, early, base)
	if c.sample.Design.Sharding != "" { // PostgreSQL 14 sends no CASE to a shard.
		origin = fmt.Sprintf("('{%s, %s}'::%s[])[1 + (%s < '%[1]s')::int4]", late, early, base, time)
	}
	return fmt.Sprintf("date_bin('%.0f minutes', %s, %s)", c.Time.Grain.Duration().Minutes(), time, origin)
}

// Hash is the expression that finds a cell within its bucket, or "" if the bucket alone does. Unlike
// the keys themselves, it fits an index however long they are, and it finds NULLs.
func (c cellTable) Hash(alias string) string {
	var values []string
	for _, k := range c.Key() {
		value := strings.TrimPrefix(alias+"."+k.Name, ".")
		if k.Type.SQL == "money" { // It has no hash function.
			value = "cash_send(" + value + ")"
		}
		if k.Name != bucketColumn {
			values = append(values, value)
		}
	}
	if values == nil {
		return ""
	}
	return "hash_record_extended(ROW(" + strings.Join(values, ", ") + "), 0)"
}

// Match is the condition that two relations' rows have the same Key, in a form that can be hashed.
func (c cellTable) Match(left, right string) string {
	var terms []string
	for _, k := range c.Key() {
		terms = append(terms, fmt.Sprintf("ARRAY[%s.%s] = ARRAY[%s.%[2]s]", left, k.Name, right))
	}
	return strings.Join(terms, " AND ")
}

// Lookups are Match in the forms that use the index of the table. At most one of them finds a cell.
func (c cellTable) Lookups(cells, other string) []string {
	terms := []string{"true"}
	if c.Hash("") != "" {
		terms = []string{c.Hash(cells) + " = " + c.Hash(other)}
	}
	for _, k := range c.Key() {
		if k.Name != bucketColumn {
			terms = append(terms, fmt.Sprintf("%s.%s IS NOT DISTINCT FROM %s.%[2]s", cells, k.Name, other))
		}
	}
	same := strings.Join(terms, " AND ")
	if c.Time == nil {
		return []string{same}
	}
	return []string{
		fmt.Sprintf("%s._bucket = %s._bucket AND %s", cells, other, same),
		fmt.Sprintf("%s._bucket IS NULL AND %s._bucket IS NULL AND %s", cells, other, same),
	}
}

// measures returns those that the cells hold.
func (c cellTable) measures() []Measure {
	totalled := c.sample.Summing(c.extents)
	measures := make([]Measure, len(c.Measures))
	for i, at := range c.Measures {
		measures[i] = totalled[at]
		measures[i].inCells = !c.withStrata || measures[i].isFloat()
	}
	return measures
}

// cellSum is a column of a cell that a delete takes from.
type cellSum struct {
	Total
	// Rare is set for a count that is nearly always 0, and is then stored as NULL, which takes no room.
	Rare bool
}

// Sums returns the counts and the sums. As in the strata's totals, only finite values are added up.
func (c cellTable) Sums() []cellSum {
	sums := []cellSum{{Total: Total{countColumn, "bigint", "count(*)", "sum"}}}
	for _, m := range c.measures() {
		for _, total := range m.totals() {
			switch suffix := strings.TrimPrefix(total.Name, m.Name+"_"); suffix {
			case "count", "sum", "squares":
				sums = append(sums, cellSum{Total: total})
			case "nan", "above", "below":
				total.Aggregate = "nullif(" + total.Aggregate + ", 0)"
				sums = append(sums, cellSum{total, true})
			}
		}
	}
	return sums
}

// cellRange names the columns of a cell that bound its times, or its values of a measure.
type cellRange struct {
	Low, High, Exact string
	// Count is the sum that counts the values, and Value is one of them in a projected row with its terms.
	// Factor, if any, is what Value is still to be multiplied by.
	Count, Value, Factor string
	Type                 string
}

// Ranges returns the bounds that a delete can leave wider than the rows.
func (c cellTable) Ranges() []cellRange {
	var ranges []cellRange
	if c.cutsTime() {
		ranges = append(ranges, cellRange{
			Low: "_first", High: "_last", Exact: "_times_exact",
			Count: countColumn, Value: quoted(c.Time.Column), Type: c.Time.Column.Type.SQL,
		})
	}
	for _, m := range c.measures() {
		value, factor := m.compared()
		ranges = append(ranges, cellRange{
			Low: m.Name + "_min", High: m.Name + "_max", Exact: m.Name + "_exact",
			Count: m.Name + "_count", Value: value, Factor: factor, Type: m.Type.SQL,
		})
	}
	return ranges
}

// Loose is the condition that a cell has a range which is only a bound.
func (c cellTable) Loose(alias string) string {
	exact := []string{"true"}
	for _, r := range c.Ranges() {
		exact = append(exact, alias+"."+r.Exact)
	}
	return "NOT (" + strings.Join(exact, " AND ") + ")"
}

// Stored returns the table's columns. Reading one means stepping over those before it, so the count
// and the key come first, and the rest by measure.
func (c cellTable) Stored() []Named {
	var columns []Named
	add := func(name, declaration string) {
		columns = append(columns, Named{name, catalog.Expr{Type: catalog.Type{SQL: declaration}}})
	}
	addRanges := func(count string) {
		for _, r := range c.Ranges() {
			if r.Count == count {
				add(r.Low, r.Type)
				add(r.High, r.Type)
			}
		}
	}
	add(countColumn, "bigint")
	addRanges(countColumn)
	columns = append(columns, c.Key()...)
	for _, sum := range slices.DeleteFunc(c.Sums()[1:], func(s cellSum) bool { return s.Rare }) {
		add(sum.Name, sum.Type)
		addRanges(sum.Name)
	}
	for _, sum := range slices.DeleteFunc(c.Sums(), func(s cellSum) bool { return !s.Rare }) {
		add(sum.Name, sum.Type)
	}
	for _, r := range c.Ranges() {
		add(r.Exact, "boolean")
	}
	return columns
}

// StoredList names the columns of Stored.
func (c cellTable) StoredList() string { return nameList(c.Stored()) }
