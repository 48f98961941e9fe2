package apply

import (
	"slices"
	"strings"
	"testing"

	"congressd/internal/pg/catalog"
)

func TestChangesOfTimeTotalsAndReserve(t *testing.T) {
	for name, c := range map[string]struct {
		stored, wanted catalog.Spec
		want           []string
	}{
		"neither has any": {},
		"another spelling": {
			stored: catalog.Spec{Time: "at", Totals: []string{"a, at by day", "b"}, Reserve: "5%"},
			wanted: catalog.Spec{Time: `"at"`, Totals: []string{"b", "at by day,a"}, Reserve: "5.0 %"},
		},
		"one set for two": {
			stored: catalog.Spec{Totals: []string{"a", "b"}},
			wanted: catalog.Spec{Totals: []string{"a, b"}},
			want:   []string{"totals: (a), (b) → (a, b)"},
		},
		"all are new": {
			wanted: catalog.Spec{Time: "at", Totals: []string{"at by hour"}, Reserve: "5%"},
			want:   []string{"time: (default) → at", "totals: (default) → (at by hour)", "reserve: (default) → 5%"},
		},
	} {
		got, redraw := compare(&catalog.Sample{Spec: c.stored}, &catalog.Sample{Spec: c.wanted})
		if !slices.Equal(got, c.want) || redraw != (len(c.want) > 0) {
			t.Errorf("%s: got %q, redraw %t; want %q", name, got, redraw, c.want)
		}
	}
}

func TestChangesOfUnits(t *testing.T) {
	unit := func(column string, share float64) catalog.Unit {
		return catalog.Unit{Expr: catalog.Expr{SQL: column}, Share: share, Provisional: share == 0}
	}
	stored := &catalog.Sample{Design: catalog.Design{Units: []catalog.Unit{unit("a", 0.07), unit("b", 0.02)}}}
	for want, units := range map[string][]catalog.Unit{
		"":                               {unit("b", 0.02), unit("a", 0)},
		"units: a:7%, b:2% → a:5%, b:2%": {unit("a", 0.05), unit("b", 0)},
		"units: a:7%, b:2% → c":          {unit("c", 0)},
		"units: a:7%, b:2% → (default)":  nil,
	} {
		got, redraw := compare(stored, &catalog.Sample{Design: catalog.Design{Units: units}})
		if strings.Join(got, "; ") != want || redraw != (want != "") {
			t.Errorf("got %q, redraw %t; want %q", got, redraw, want)
		}
	}
}
