package choose

import (
	"cmp"
	"math"
	"regexp"
	"slices"
	"strings"
)

const (
	// A category has at least this many rows for each value, or its totals would save too little.
	leastRowsPerValue = 100
	// mostValues is more than a chart or a filter's list shows. A quantity is grouped by only if it is
	// more like a rating or a year.
	mostValues         = 50_000
	mostQuantityValues = 60
	// widestCategory is the mean bytes past which a value is taken for free text.
	widestCategory = 64
	// mostCategories keeps the lattice to 256 combinations, each of which is a pass over the pilot.
	mostCategories = 8
	// nearlyAll is the share of the pilot from which a column counts as unique, or as one value.
	nearlyAll = 0.95
)

// category is a column that queries are likely to group and filter by.
type category struct {
	Column
	groups groups
	// weight is how likely, against 1 for a plain column of a few labels.
	weight float64
}

// categories returns the likeliest, in the table's order.
func (f Facts) categories() []category {
	var found []category
	for _, c := range f.Columns {
		if !c.Faithful() || c.isTime() || c.Unique || c.Width > widestCategory {
			continue
		}
		g := f.groupBy(c)
		most := min(mostValues, f.Rows/leastRowsPerValue)
		if f.isQuantity(c) {
			most = min(most, mostQuantityValues)
		}
		if g.count >= 2 && g.count <= most {
			found = append(found, category{Column: c, groups: g, weight: f.weight(c, g)})
		}
	}
	slices.SortStableFunc(found, func(a, b category) int { return cmp.Compare(b.weight, a.weight) })
	found = found[:min(len(found), mostCategories)]
	slices.SortFunc(found, func(a, b category) int { return cmp.Compare(a.Number, b.Number) })
	return found
}

// weight is a judgement, since no workload is known. Only its order of magnitude matters.
func (f Facts) weight(c Column, g groups) float64 {
	// Up to some hundreds of values make a chart or a list alike, so the table's order decides among them.
	weight := 1 / (1 + math.Floor(g.count/500)/2)
	if c.ForeignKey || c.PartitionKey || c.Indexed { // Someone expected joins or filters on it.
		weight *= 1.5
	}
	if f.isQuantity(c) || c.Identifier && !c.ForeignKey && c.Type.Numeric() {
		weight *= 0.3
	}
	if slices.Max(g.sizes) >= nearlyAll*float64(len(f.Pages)) {
		weight *= 0.5
	}
	return weight
}

var wordBreak = regexp.MustCompile(`([a-z])([A-Z])|[^\pL]+`)

// words splits a name in any of the usual styles: user_id, userId, "User ID".
func words(name string) []string {
	return strings.Fields(strings.ToLower(wordBreak.ReplaceAllString(name, "$1 $2")))
}

// codeWords end the names of numbers that nobody adds up.
var codeWords = []string{"id", "uid", "key", "sk", "fk", "pk", "code", "no", "number", "zip", "hash", "year"}

// joinedCode matches such a word that is run together with another, as in custkey and userid, but not in paid or valid.
var joinedCode = regexp.MustCompile(`..(key|code)$|...[^aeiou]id$|...[eo]id$`)

// isQuantity reports whether a column is a number that it makes sense to add up.
func (f Facts) isQuantity(c Column) bool {
	if !c.Type.Numeric() || c.Identifier || c.ForeignKey || c.Unique {
		return false
	}
	last := ""
	if name := words(c.Name); len(name) > 0 {
		last = name[len(name)-1]
	}
	if slices.Contains(codeWords, last) {
		return false
	}
	return !c.Type.Integer() || !joinedCode.MatchString(last) && !looksSerial(c.Values)
}

// looksSerial reports whether integers are nearly unique and evenly spread, as ids are. Sizes and
// durations can be as unique, but crowd at one end or in the middle.
func looksSerial(values []float64) bool {
	sorted := finite(values)
	slices.Sort(sorted)
	all := len(sorted)
	distinct := len(slices.Compact(slices.Clone(sorted)))
	if all < len(values)/2 || all == 0 || float64(distinct) < nearlyAll*float64(all) {
		return false
	}
	// The middle half of even values spans half their range, and that of a bell curve a sixth.
	return sorted[3*all/4]-sorted[all/4] > (sorted[all-1]-sorted[0])/3
}
