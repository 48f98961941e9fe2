package apply

import (
	"slices"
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
