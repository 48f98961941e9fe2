package choose

import (
	"cmp"
	"errors"
	"regexp"
	"slices"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/sample/design"
	"congressd/internal/sample/expr"
)

// Open reports whether a Spec leaves anything to choose. One that names its strata and its size gets
// nothing unasked.
func Open(spec catalog.Spec) bool {
	return !namesStrata(spec) || spec.Size == "" || lacksTimeSets(spec)
}

func namesStrata(spec catalog.Spec) bool {
	return len(spec.GroupBy)+len(spec.Ranges) > 0 || spec.Recency != "" || spec.Strategy == catalog.House
}

// lacksTimeSets reports whether a Spec has a time column that none of its sets has.
func lacksTimeSets(spec catalog.Spec) bool {
	return spec.Time != "" && len(setsOver(spec.Time, spec.Totals)) == 0
}

var bucketKey = regexp.MustCompile(`(?is)^(.*\S)\s+by\s+[\w-]+$`)

// setsOver returns those of the sets that have buckets of a column.
func setsOver(column string, sets []string) []string {
	return slices.DeleteFunc(slices.Clone(sets), func(set string) bool {
		keys, _ := expr.SplitList(set) // Package design says what is wrong with a set.
		return !slices.ContainsFunc(keys, func(key string) bool {
			match := bucketKey.FindStringSubmatch(key)
			return match != nil && sameName(match[1], column)
		})
	})
}

func sameName(a, b string) bool {
	first, firstErr := pgsql.ParseName(a)
	second, secondErr := pgsql.ParseName(b)
	return firstErr == nil && secondErr == nil && first == second
}

// someSize stands in for an open size. No reserve is too small for it.
const someSize = "1"

// Check is design.Check for a Spec that may be open.
func Check(spec catalog.Spec) error {
	spec.Size = cmp.Or(spec.Size, someSize)
	if !namesStrata(spec) {
		if len(spec.Groupings)+len(spec.Prefer)+len(spec.Weights) > 0 {
			return errors.New("groupings, preferences and weights are in terms of the grouping columns; name those with --group-by")
		}
		spec.GroupBy = []string{"chosen"}
		if len(spec.Measures) == 0 {
			spec.Measures = []string{"chosen"}
		}
	}
	var timeErr error
	if spec.Time != "" {
		_, timeErr = pgsql.ParseName(spec.Time)
	}
	return errors.Join(design.Check(spec), timeErr)
}

// Keep fills what a Spec leaves open from the Spec of the sample that it defines, so that choices
// stay as they were made. Other strata leave the size open, and another time column its sets.
func Keep(spec, stored catalog.Spec) catalog.Spec {
	if !namesStrata(spec) {
		spec = keepAll(spec, stored)
	}
	if sameList(spec.GroupBy, stored.GroupBy) && slices.Equal(spec.Ranges, stored.Ranges) && spec.Recency == stored.Recency {
		spec.Size = cmp.Or(spec.Size, stored.Size)
	}
	if lacksTimeSets(spec) {
		spec.Totals = slices.Concat(spec.Totals, setsOver(spec.Time, stored.Totals))
	}
	return spec
}

// keepAll is for a Spec that leaves the strata open, and so all the rest too.
func keepAll(spec, stored catalog.Spec) catalog.Spec {
	spec.GroupBy = stored.GroupBy
	if spec.Strategy == "" && len(spec.Groupings) == 0 {
		spec.Groupings = stored.Groupings
	}
	if stored.Strategy == catalog.House && spec.Strategy == "" {
		spec.Strategy = catalog.House
		spec.Outliers = cmp.Or(spec.Outliers, stored.Outliers)
	}
	if spec.Strategy == catalog.Optimal && len(spec.Measures) == 0 {
		spec.Measures = stored.Measures
	}
	if len(spec.Moments) == 0 {
		spec.Moments = stored.Moments
	}
	if len(spec.Units) == 0 {
		spec.Units = stored.Units
	}
	spec.Reserve = cmp.Or(spec.Reserve, stored.Reserve)
	if len(spec.Totals) == 0 && (spec.Time == "" || sameName(spec.Time, stored.Time)) {
		spec.Time = stored.Time
		spec.Totals = stored.Totals
	}
	return spec
}

func sameList(a, b []string) bool {
	first, firstErr := expr.SplitList(a...)
	second, secondErr := expr.SplitList(b...)
	return firstErr == nil && secondErr == nil && slices.Equal(first, second)
}
