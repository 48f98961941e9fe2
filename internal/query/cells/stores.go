package cells

import (
	"cmp"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgtype"

	"congressd/internal/pg/catalog"
	"congressd/internal/query/plan"
	"congressd/internal/query/sqltree"
)

// store is a view of cells: a set of totals, or the strata with theirs.
type store struct {
	// name is for people.
	name string
	view SQL
	// keys gives the view's name for each column of the table that is a key.
	keys map[string]string
	time *catalog.Bucket
	// count is the column that counts a cell's rows.
	count string
	// measures has the starts of the measures' columns' names.
	measures []string
	// extremes is set when it has the measures' least and greatest values in their own types.
	extremes bool
	// mayBeEmpty is set when nothing promises that each cell has a row.
	mayBeEmpty bool
	cells      int64
}

// rowsPerStratum stands in for the number of strata, which the lookup does not give. It only ranks
// them among the sets, and errs toward many since their view joins three tables.
const rowsPerStratum = 5

// storesOf returns a sample's stores, the smallest first.
func storesOf(sample plan.Sample) []*store {
	var stores []*store
	for _, set := range sample.Design.KeptSets() {
		stores = append(stores, setStore(sample, set))
	}
	stores = append(stores, strataStore(sample))
	slices.SortStableFunc(stores, func(a, b *store) int { return cmp.Compare(a.cells, b.cells) })
	return stores
}

func setStore(sample plan.Sample, set catalog.Set) *store {
	s := &store{
		name: set.Text, view: sqltree.Name(sample.Schema(), set.View()), keys: map[string]string{},
		time: set.Time, count: "_count", extremes: true, cells: set.Cells,
	}
	for i, key := range set.Keys {
		s.keys[key.Name] = catalog.KeyColumn(i)
	}
	for _, i := range set.Measures {
		s.measures = append(s.measures, catalog.MeasurePrefix(i))
	}
	return s
}

func strataStore(sample plan.Sample) *store {
	s := &store{
		name: "its strata", view: sqltree.Name(sample.Schema(), "strata"), keys: map[string]string{},
		count: "_population", mayBeEmpty: true, measures: allMeasures(sample), cells: sample.Rows / rowsPerStratum,
	}
	for i, group := range sample.Design.Strata() {
		if column, ok := storedColumn(sample, group.Column); ok && column.Faithful() {
			s.keys[column.Name] = catalog.GroupColumn(i)
		}
	}
	return s
}

// idealStore has all that a set could have but keys, so that reading it shows which a query needs.
// timeColumn may be empty.
func idealStore(sample plan.Sample, timeColumn string) *store {
	s := &store{count: "_count", measures: allMeasures(sample), extremes: true}
	if timeColumn != "" {
		s.time = &catalog.Bucket{Column: catalog.Column{Name: timeColumn}, Grain: catalog.Minute}
	}
	return s
}

func allMeasures(sample plan.Sample) (prefixes []string) {
	for i := range sample.Design.Totalled() {
		prefixes = append(prefixes, catalog.MeasurePrefix(i))
	}
	return prefixes
}

// storedColumn returns a column of the table itself.
func storedColumn(sample plan.Sample, name string) (catalog.Column, bool) {
	for _, column := range slices.Concat(sample.Design.Columns, sample.Design.Inputs) {
		if column.Join == "" && column.Name == name {
			return column, true
		}
	}
	return catalog.Column{}, false
}

func (s *store) isTime(column string) bool { return s.time != nil && s.time.Column.Name == column }

// finerThan reports whether s may keep whole a bucket that a query cuts in the other.
func (s *store) finerThan(other *store) bool {
	if other.time == nil {
		return false
	}
	name := other.time.Column.Name
	return s.keys[name] != "" || s.isTime(name) && s.time.Grain.Duration() < other.time.Grain.Duration()
}

// clockFor returns the smallest store that has bounds on the times in each bucket of s. All of a
// sample's stores change in one transaction.
func clockFor(s *store, stores []*store) *store {
	for _, other := range stores {
		if s.time != nil && other.isTime(s.time.Column.Name) && other.time.Grain.Duration() <= s.time.Grain.Duration() {
			return other
		}
	}
	return s
}

// timeType returns the type of the time column, which is the base type of a domain.
func (s *store) timeType() uint32 {
	switch s.time.Column.Type.Base() {
	case "date":
		return pgtype.DateOID
	case "timestamp without time zone":
		return pgtype.TimestampOID
	}
	return pgtype.TimestamptzOID
}

func join(names []string) string { return strings.Join(names, ", ") }
