package config_test

import (
	"reflect"
	"strings"
	"testing"

	"congressd/internal/cli/config"
	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/sample/choose"
	"congressd/internal/text"
)

func TestFormattedChoicesAreReadBack(t *testing.T) {
	clearEnvironment(t)
	specs := []catalog.Spec{load(t, "testdata/full.yaml", nil).Samples[0].Spec}
	for _, name := range []string{"null", "a, b", "it's #1: [x]", "two\nlines", "\x1b[2J", "a\u2028b: c", "\u202e", `back\slash`, "日付"} {
		quoted := pgsql.Ident(name)
		specs = append(specs, catalog.Spec{Table: quoted, GroupBy: []string{quoted, "b"}, Size: "1%", Time: quoted, Totals: []string{"b, " + quoted + " by day"}})
	}
	for _, spec := range specs {
		file := config.Format(choose.Choices{Spec: spec, Basis: spec.Table, Made: []choose.Choice{
			{Key: "time", Value: spec.Time, Reason: spec.Time + strings.Repeat(" and so on", 20)},
			{Key: "totals", Value: spec.Totals[0], Reason: spec.Totals[0]},
			{Key: "reserve", Reason: spec.Table},
		}})
		got, err := config.Parse("c.yaml", file)
		if err != nil || !reflect.DeepEqual(got.Samples[0].Spec, spec) || text.SafeLines(file) != file {
			t.Errorf("%v, from\n%s", err, file)
		}
	}
}
