package choose

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"congressd/internal/pg/catalog"
)

func identifier(c *Column)   { c.Identifier = true }
func foreignKey(c *Column)   { c.ForeignKey = true }
func indexed(c *Column)      { c.Indexed = true }
func partitionKey(c *Column) { c.PartitionKey = true }
func wide(c *Column)         { c.Width = 300 }

func visits(rows float64) Facts {
	return table(rows,
		column("id", "bigint", rising(rows), identifier),
		column("at", timestamp, rising(365*day)),
		column("visitor_id", "bigint", skewed(rows/10)),
		column("shop", "text", skewed(40)),
		column("channel", "text", evenly(3)),
		column("version", "integer", evenly(1), func(c *Column) { c.Distinct = 1 }),
		column("amount", "integer", skewed(1e6)))
}

func decide(t *testing.T, f Facts, spec catalog.Spec) Choices {
	t.Helper()
	spec.Table = "t"
	choices, err := Decide(f, spec)
	if err != nil {
		t.Fatal(err)
	}
	if err := Check(choices.Spec); err != nil || Open(choices.Spec) {
		t.Errorf("%+v is not complete: %v", choices.Spec, err)
	}
	return choices
}

// answers reports whether some set has all these keys.
func answers(spec catalog.Spec, keys ...string) bool {
	return slices.ContainsFunc(spec.Totals, func(set string) bool {
		return !slices.ContainsFunc(keys, func(key string) bool { return !strings.Contains(set, key) })
	})
}

func TestAnOrdinaryTable(t *testing.T) {
	spec := decide(t, visits(5e6), catalog.Spec{}).Spec
	if !slices.Equal(spec.GroupBy, []string{"shop", "channel"}) || !slices.Equal(spec.Moments, []string{"amount"}) ||
		spec.Size != "1%" || spec.Time != "at" || spec.Measures != nil {
		t.Errorf("got %+v", spec)
	}
	if !slices.Equal(spec.Groupings, []string{"()", "shop: 1", "channel: 0.3", "*: 0.25"}) {
		t.Errorf("the groupings are %q", spec.Groupings)
	}
	if !answers(spec, "at by hour") || !answers(spec, "shop", "channel", "at by") || answers(spec, "id") {
		t.Errorf("the sets are %q", spec.Totals)
	}
}

func TestAReserveIsWeighedAgainstSets(t *testing.T) {
	if got := decide(t, visits(5e6), catalog.Spec{Units: []string{"none"}}).Spec; got.Reserve == "" || !answers(got, "shop", "channel", "at by day") {
		t.Errorf("got %+v", got)
	}
	// The one set by day and category needs the space.
	f := table(3e6, column("at", timestamp, rising(365*day)), column("shop", "text", evenly(150)))
	if got := decide(t, f, catalog.Spec{}).Spec; got.Reserve != "" || !answers(got, "shop", "at by day") {
		t.Errorf("with little room: got %+v", got)
	}
}

func TestWhatEachColumnIsTakenFor(t *testing.T) {
	const rows = 5e6
	for _, c := range []struct {
		column             fakeColumn
		category, quantity bool
	}{
		{column("status", "text", evenly(4)), true, false},
		{column("constant", "text", evenly(1)), false, false},
		{column("token", "uuid", evenly(1e15)), false, false},
		{column("remark", "text", evenly(20), wide), false, false},
		{column("tags", "text[]", evenly(4)), false, false},
		{column("stars", "smallint", evenly(5)), true, true},
		{column("ratio", "double precision", evenly(5)), false, true},
		{column("minutes", "integer", skewed(2000)), false, true},
		{column("bytes", "bigint", skewed(1e18)), false, true},
		{column("paid", "integer", evenly(5000)), false, true},
		{column("price", "numeric(10,2)", evenly(1e9)), false, true},
		{column("store", "integer", evenly(800), foreignKey), true, false},
		{column("storeId", "integer", evenly(800)), true, false},
		{column("custkey", "integer", evenly(rows/5)), false, false},
		{column("userid", "integer", skewed(rows)), false, false},
		{column("ticket", "bigint", rising(rows)), false, false},
		{column("born", "date", times(day, evenly(5))), false, false},
	} {
		f := table(rows, c.column)
		if category, quantity := len(f.categories()) == 1, f.isQuantity(f.Columns[0]); category != c.category || quantity != c.quantity {
			t.Errorf("%s: category %t, quantity %t", c.column.Name, category, quantity)
		}
	}
}

func TestTheTimeColumn(t *testing.T) {
	year := evenly(365 * day)
	mostlyNull := func(random *rand.Rand, at float64) float64 {
		if random.IntN(10) > 0 {
			return math.NaN()
		}
		return year(random, at)
	}
	for want, columns := range map[string][]fakeColumn{
		"first":      {column("first", timestamp, year), column("second", timestamp, year)},
		"keyed":      {column("a", timestamp, rising(365*day), indexed), column("keyed", timestamp, year, partitionKey)},
		"sought":     {column("a", timestamp, year), column("sought", timestamp, year, indexed)},
		"ordered":    {column("a", timestamp, year), column("ordered", timestamp, rising(365*day))},
		"created_at": {column("updatedAt", timestamp, year, indexed), column("created_at", timestamp, year)},
		"":           {column("cancelled", timestamp, mostlyNull), column("loaded", timestamp, evenly(1))},
	} {
		if got := decide(t, table(5e6, columns...), catalog.Spec{}).Spec; got.Time != want || (want == "") != (got.Totals == nil) {
			t.Errorf("got %q with the sets %q, want %q", got.Time, got.Totals, want)
		}
	}
}

func TestADateHasOnlyDays(t *testing.T) {
	got := decide(t, table(5e6, column("sold", "date", times(day, rising(900)))), catalog.Spec{}).Spec
	if !slices.Equal(got.Totals, []string{"sold by day"}) || got.Strategy != catalog.House || got.Outliers != "auto" || !slices.Equal(got.Moments, []string{"none"}) {
		t.Errorf("got %+v", got)
	}
}

func TestSizes(t *testing.T) {
	for rows, want := range map[float64]string{1e5: "2%", 5e6: "1%", 1e10: "1000000"} {
		if got := decide(t, visits(rows), catalog.Spec{}).Spec.Size; got != want {
			t.Errorf("%g rows: got %s, want %s", rows, got, want)
		}
	}
	if got := decide(t, visits(5e6), catalog.Spec{Reserve: "1%"}).Spec.Size; got != "0.5%" {
		t.Errorf("within a reserve of 1%% the size is %s", got)
	}
	f := table(1e6, column("product", "text", evenly(2450)))
	f.Groups = f.Columns
	if got := decide(t, f, catalog.Spec{GroupBy: []string{"product"}}).Spec; got.Size != "2%" {
		t.Errorf("2,450 strata get %s", got.Size)
	}
}

func TestWhatIsGivenStays(t *testing.T) {
	f := visits(5e6)
	f.Groups = f.Columns[3:4]
	shop := []string{"shop"}
	for _, c := range []struct {
		given  catalog.Spec
		chosen string
	}{
		{catalog.Spec{GroupBy: shop}, "size"},
		{catalog.Spec{GroupBy: shop, Size: "2%", Time: "AT"}, "totals"},
		{catalog.Spec{GroupBy: shop, Size: "2%", Time: "at", Totals: shop}, "totals"},
		{catalog.Spec{Size: "500", Reserve: "2%", Moments: []string{"id"}, Seed: 3}, "group_by time totals units"},
		{catalog.Spec{Reserve: "20%"}, "group_by groupings moments size time totals"},
		{catalog.Spec{Size: "20%"}, "group_by groupings moments time totals"},
		{catalog.Spec{Totals: shop}, "group_by groupings moments size"},
		{catalog.Spec{Strategy: catalog.Optimal, Totals: shop}, "group_by measures moments size"},
	} {
		choices := decide(t, f, c.given)
		var keys []string
		for _, choice := range choices.Made {
			if choice.Value != "" {
				keys = append(keys, choice.Key)
			}
		}
		slices.Sort(keys)
		if got := strings.Join(slices.Compact(keys), " "); got != c.chosen {
			t.Errorf("%+v: chose %s, want %s", c.given, got, c.chosen)
		}
		got := choices.Spec
		got.Totals = got.Totals[:len(c.given.Totals)]
		for field, given := range reflect.ValueOf(c.given).Fields() {
			if !given.IsZero() && !reflect.DeepEqual(given.Interface(), reflect.ValueOf(got).FieldByIndex(field.Index).Interface()) {
				t.Errorf("%+v: %s was changed", c.given, field.Name)
			}
		}
	}
}

func TestRefusals(t *testing.T) {
	for want, c := range map[string]struct {
		facts Facts
		spec  catalog.Spec
	}{
		"t has about 20,000 rows, too few to gain":                        {visits(20_000), catalog.Spec{}},
		"the time column shop of t is text, not a date or a timestamp":    {visits(5e6), catalog.Spec{Time: "shop"}},
		"t has no column att to keep totals over; name at":                {visits(5e6), catalog.Spec{Time: "att"}},
		"the senate strategy needs grouping columns, and no column of t ": {table(5e6, column("x", "real", evenly(9))), catalog.Spec{Strategy: catalog.Senate}},
	} {
		if _, err := Decide(c.facts, c.spec); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestSetsKeepToTheirBudget(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	for range 6 {
		columns := []fakeColumn{column("at", timestamp, rising(math.Pow(3000, random.Float64())*day))}
		for i := range 1 + random.IntN(7) {
			columns = append(columns, column(fmt.Sprint("c", i), "text", skewed(2+math.Pow(2000, random.Float64()))))
		}
		f := table(math.Pow(10, 6+2*random.Float64()), columns...)
		l := newLattice(f, &f.Columns[0])
		s := selection{Facts: f, demands: l.workload(), bytes: f.disk(), reads: 1 + random.IntN(4)}
		candidates := l.sets(costs{Facts: f})
		chosen := s.pick(candidates, nil)
		if len(chosen) == 0 || len(chosen) > mostSets || bytesOf(chosen) > s.bytes || readsOf(chosen) > s.reads {
			t.Errorf("%+v does not fit %g bytes and %d reads", chosen, s.bytes, s.reads)
		}
		for _, alone := range candidates {
			if alone.bytes <= s.bytes && s.total([]set{alone}) > s.total(chosen)+leastGain {
				t.Errorf("%s alone is better than %+v", l.text(alone.node), chosen)
			}
		}
	}
}

func TestChoicesAreKept(t *testing.T) {
	stored := catalog.Spec{GroupBy: []string{"a", "b"}, Size: "1%", Moments: []string{"x"}, Time: "at", Totals: []string{"a", "a, at by day"}, Reserve: "3%"}
	stored.Groupings = []string{"()", "a", "b", "*: 0.25"}
	with := func(change func(*catalog.Spec)) catalog.Spec {
		spec := stored
		change(&spec)
		return spec
	}
	for name, c := range map[string]struct{ entry, want catalog.Spec }{
		"only the table": {catalog.Spec{}, stored},
		"the same time":  {catalog.Spec{Time: "AT"}, stored},
		"another size":   {catalog.Spec{Size: "2%"}, with(func(s *catalog.Spec) { s.Size = "2%" })},
		"another time":   {catalog.Spec{Time: "paid"}, with(func(s *catalog.Spec) { s.Time, s.Totals = "paid", nil })},
		"other sets":     {catalog.Spec{Time: "at", Totals: []string{"b"}}, with(func(s *catalog.Spec) { s.Totals = []string{"b", "a, at by day"} })},
		"the same strata": {
			catalog.Spec{GroupBy: []string{"a,b"}, Time: "at"},
			catalog.Spec{GroupBy: []string{"a,b"}, Time: "at", Size: "1%", Totals: stored.Totals[1:]},
		},
		"other strata": {catalog.Spec{GroupBy: []string{"c"}}, catalog.Spec{GroupBy: []string{"c"}}},
	} {
		if got := Keep(c.entry, stored); !reflect.DeepEqual(got, c.want) {
			t.Errorf("%s: got %+v", name, got)
		}
	}
}
