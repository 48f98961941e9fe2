package estimate

import (
	"slices"
	"strconv"

	"congressd/internal/query/sqltree"
)

// A group's reach is the strata that it may draw from, whether or not a sampled row of theirs
// matched: those that pass the query's conditions on strata, have values that may pass its
// others, and agree with the keys that they decide.

// maxReaches bounds the kinds of reach under grouping sets, since each sorts the strata once more.
const maxReaches = 8

// reach is a window over the strata.
type reach struct {
	// suffix ends the names of the window and its columns.
	suffix string
	keys   []int
	// masks are those of the grouping sets that it serves. The first reach serves all others.
	masks []SQL
}

func (s *sampleScan) reaches() []reach {
	decided := func(has func(key int) bool) (keys []int) {
		for i, key := range s.scan.KeysOnStrata {
			if key != nil && has(i) {
				keys = append(keys, i)
			}
		}
		return keys
	}
	all := []reach{{keys: decided(func(key int) bool { return inAllSets(s.grouping, key) })}}
	for _, set := range s.grouping.Sets {
		keys := decided(func(key int) bool { return key >= s.grouping.Listed || slices.Contains(set, key) })
		at := slices.IndexFunc(all, func(r reach) bool { return slices.Equal(r.keys, keys) })
		if at < 0 && len(all) < maxReaches {
			at = len(all)
			all = append(all, reach{suffix: "_" + strconv.Itoa(at), keys: keys})
		}
		if at > 0 {
			all[at].masks = append(all[at].masks, sqltree.Int(Mask(s.grouping, set)))
		}
	}
	return all
}

func (r reach) window() SQL { return sqltree.Name("_reachable" + r.suffix) }

// reachWindows returns the WINDOW clause of _strata.
func (s *sampleScan) reachWindows() SQL {
	var windows []SQL
	for _, r := range s.reaches() {
		var keys []SQL
		for _, key := range r.keys {
			keys = append(keys, sqltree.Expr(s.scan.KeysOnStrata[key]))
		}
		windows = append(windows, sqltree.Format("{1} AS ({2})", r.window(), partitionBy(keys)))
	}
	return sqltree.List(windows...)
}

// overReach gives each group a column that is a function of aggregates over its reach.
func (s *sampleScan) overReach(name string, formula sqltree.Template, values map[string]Column) {
	if !slices.ContainsFunc(s.ofGroups, func(known Column) bool { return known.Name == name }) {
		s.ofGroups = append(s.ofGroups, Column{Name: name, SQL: s.ofReach(name, formula, values)})
	}
}

// ofReach returns such a function as an aggregate over a group's cells. In the formula, {over} follows
// each aggregate, and the other holes are among values.
func (s *sampleScan) ofReach(name string, formula sqltree.Template, values map[string]Column) SQL {
	fill := func(over SQL, value func(Column) SQL) SQL {
		return sqltree.Scope(func(hole string) SQL {
			if hole == "over" {
				return over
			}
			return value(values[hole])
		}).Format(formula)
	}
	if s.keysFromStrata() {
		return fill(SQL{}, s.ofStratum)
	} else if !s.reachesByWindow() {
		s.ofAll = append(s.ofAll, Column{Name: name, SQL: fill(SQL{}, s.ofStratum)})
		return sqltree.Format("(SELECT {1} FROM _reach)", sqltree.Name(name))
	}
	var arms []SQL
	for _, r := range s.reaches() {
		value := fill(sqltree.Format(" OVER {1}", r.window()), func(c Column) SQL { return c.SQL })
		carried := s.carried(s.ofStratum(Column{Name: name + r.suffix, SQL: value}))
		if r.masks != nil {
			arms = append(arms, sqltree.Format("WHEN _mask IN ({1}) THEN {2}", sqltree.List(r.masks...), carried))
		}
	}
	ofGroup := s.carried(sqltree.Name(name))
	if arms != nil {
		ofGroup = sqltree.Format("CASE {1} ELSE {2} END", sqltree.Join(" ", arms), ofGroup)
	}
	return ofGroup
}

// reachesByWindow reports whether _strata works out each reach. Otherwise the groups do, or all have the same.
func (s *sampleScan) reachesByWindow() bool {
	return !s.keysFromStrata() && (!s.cellsLookUp() || s.reaches()[0].keys != nil)
}

// carried returns a column of _strata that is the same throughout a reach, as the groups read it.
func (s *sampleScan) carried(value SQL) SQL {
	switch {
	case !s.cellsLookUp():
		return sqltree.Format("max({1})", value)
	case s.reachesByWindow():
		return lookUpForGroup(value)
	}
	return sqltree.Format("(SELECT {1} FROM _strata LIMIT 1)", value)
}

// ofStratum adds a column to _strata, and returns it as the cells read it.
func (s *sampleScan) ofStratum(c Column) SQL {
	if !slices.ContainsFunc(s.ofStrata, func(known Column) bool { return known.Name == c.Name }) {
		s.ofStrata = append(s.ofStrata, c)
	}
	return sqltree.Name(c.Name)
}
