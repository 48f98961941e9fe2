package design

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"congressd/internal/pg/catalog"
	"congressd/internal/sample/expr"
)

const (
	// maxSets bounds the work for each written row, and the scans of a build.
	maxSets = 16
	// maxSetKeys is generous: eight keys of ten values each make a hundred million cells.
	maxSetKeys = 8
)

// bucketed matches "departed by day". A grain has no quote, so a "by" within a quoted name is left alone.
var bucketed = regexp.MustCompile(`(?is)^(.*\S)\s+by\s+([^"]+)$`)

// setSyntax is a set of totals as typed. Its names are SQL.
type setSyntax struct {
	keys  []string
	time  string
	grain catalog.Grain
}

func parseSet(typed string) (set setSyntax, err error) {
	if strings.TrimSpace(typed) == "" {
		return set, fmt.Errorf("it names no column; write it like %q", "origin, departed by day")
	}
	items, err := expr.SplitList(typed)
	if err != nil {
		return set, err
	}
	for _, item := range items {
		parts := bucketed.FindStringSubmatch(item)
		if parts == nil {
			set.keys = append(set.keys, item)
			continue
		}
		if set.time != "" {
			return set, fmt.Errorf("it has buckets of both %s and %s; make a set for each", set.time, parts[1])
		}
		set.time = parts[1]
		set.grain = catalog.Grain(strings.ToLower(parts[2]))
		if err := oneOf("grain", set.grain, catalog.Grains); err != nil {
			return set, err
		}
	}
	if len(items) > maxSetKeys {
		return set, fmt.Errorf("%d keys are more than the limit of %d; make several sets with fewer", len(items), maxSetKeys)
	}
	return set, nil
}

// String returns the form that parseSet reads, with the bucket last.
func (s setSyntax) String() string {
	items := slices.Clone(s.keys)
	if s.time != "" {
		items = append(items, s.time+" by "+string(s.grain))
	}
	return strings.Join(items, ", ")
}

func (s setSyntax) mapNames(rewrite func(name string) string) setSyntax {
	s.keys = slices.Clone(s.keys)
	for i, key := range s.keys {
		s.keys[i] = rewrite(key)
	}
	s.time = rewrite(s.time)
	return s
}

func checkSets(spec catalog.Spec) error {
	if len(spec.Totals) > maxSets {
		return fmt.Errorf("%d sets of totals are more than the limit of %d; drop some", len(spec.Totals), maxSets)
	}
	for _, typed := range spec.Totals {
		if _, err := parseSet(typed); err != nil {
			return setError(typed, err)
		}
	}
	return nil
}

func setError(typed string, err error) error {
	return fmt.Errorf("cannot keep the totals %q: %w", typed, err)
}
