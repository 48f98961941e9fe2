package apply

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/sample/expr"
)

// compare lists the options in which two samples of one table differ, and says whether the stored
// one must be drawn again. It goes through every field of Spec, so a new option cannot be missed.
func compare(stored, wanted *catalog.Sample) (differences []string, redraw bool) {
	storedSpec := canonical(stored)
	wantedSpec := canonical(wanted)
	storedSpec.Units = canonicalUnits(stored, stored)
	wantedSpec.Units = canonicalUnits(wanted, stored)
	if outliersGoWithoutSaying(stored, wanted) {
		wantedSpec.Outliers = storedSpec.Outliers
	}
	was := reflect.ValueOf(storedSpec)
	now := reflect.ValueOf(wantedSpec)
	for _, field := range reflect.VisibleFields(was.Type()) {
		from, to := was.FieldByIndex(field.Index), now.FieldByIndex(field.Index)
		if show(from) != show(to) {
			key, _, _ := strings.Cut(field.Tag.Get("json"), ",")
			differences = append(differences, fmt.Sprintf("%s: %s → %s", key, show(from), show(to)))
			redraw = redraw || key != "refresh_every" && key != "one_pass"
		}
	}
	if stored.State == catalog.Building {
		return append(differences, "its first build did not finish"), true
	}
	return differences, redraw
}

// outliersGoWithoutSaying reports whether a definition that does not mention outliers fits a stored
// sample whatever its setting. Neither a new default nor naming the default strategy is a change,
// unless the sample has outliers that the named strategy would not.
func outliersGoWithoutSaying(stored, wanted *catalog.Sample) bool {
	switch {
	case wanted.Spec.Outliers != "":
		return false
	case stored.Design.Outliers == "":
		return true
	}
	return stored.Spec.Outliers == "" && wanted.Design.Outliers == catalog.NoOutliers && len(stored.Design.Limits) == 0
}

// canonical returns the Spec with defaults filled in, and each list in one spelling.
func canonical(s *catalog.Sample) catalog.Spec {
	spec := s.Spec
	spec.Name = ""
	spec.Table = ""
	spec.Size = s.Design.Size.String()
	spec.Strategy = s.Design.Strategy
	spec.Layout = s.Design.Layout
	spec.Maintenance = s.Design.Maintenance
	spec.Outliers = string(cmp.Or(s.Design.Outliers, catalog.NoOutliers))
	spec.Capture = cmp.Or(spec.Capture, catalog.AutoCapture)
	for _, list := range []*[]string{&spec.GroupBy, &spec.Columns, &spec.Key, &spec.Measures, &spec.Moments} {
		if items, err := expr.SplitList(*list...); err == nil {
			*list = items
		}
	}
	if name, err := pgsql.ParseName(spec.Time); err == nil {
		spec.Time = pgsql.Display(name)
	}
	if share, err := catalog.ParseSize(spec.Reserve); err == nil {
		spec.Reserve = share.String()
	}
	spec.Totals = canonicalSets(spec.Totals)
	return spec
}

// canonicalSets puts each set in brackets, since its own commas would otherwise pass for the list's.
// Neither the order of the sets nor that of their keys means anything.
func canonicalSets(sets []string) []string {
	var spelled []string
	for _, set := range sets {
		if keys, err := expr.SplitList(set); err == nil {
			slices.Sort(keys)
			set = strings.Join(keys, ", ")
		}
		spelled = append(spelled, "("+set+")")
	}
	slices.Sort(spelled)
	return spelled
}

// canonicalUnits gives each unit as the server spells it, with its share. One that names no share
// keeps that of the stored sample.
func canonicalUnits(s, stored *catalog.Sample) []string {
	var spelled []string
	for _, unit := range s.Design.Units {
		at := slices.IndexFunc(stored.Design.Units, func(was catalog.Unit) bool { return was.SQL == unit.SQL })
		switch {
		case !unit.Provisional:
			spelled = append(spelled, unit.SQL+":"+unit.Percent())
		case at >= 0:
			spelled = append(spelled, unit.SQL+":"+stored.Design.Units[at].Percent())
		default:
			spelled = append(spelled, unit.SQL)
		}
	}
	for _, unit := range s.Design.RetiredUnits {
		spelled = append(spelled, unit.Typed)
	}
	slices.Sort(spelled)
	return spelled
}

func show(value reflect.Value) string {
	text := ""
	if items, isList := reflect.TypeAssert[[]string](value); isList {
		text = strings.Join(items, ", ")
	} else if !value.IsZero() {
		text = fmt.Sprint(value)
	}
	return cmp.Or(text, "(default)")
}
