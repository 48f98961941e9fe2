package query_test

import (
	"strings"
	"testing"
	"time"

	"congressd/internal/query"
)

func TestTheGateIsOnUnlessAnEstimateIsAskedFor(t *testing.T) {
	t.Parallel()
	for settings, want := range map[string]struct {
		gate    query.Gate
		maxTime time.Duration
	}{
		"errors=on":                        {query.GateAuto, 30 * time.Second},
		"rewrite=auto,max_time=2 min":      {query.GateAuto, 2 * time.Minute},
		"max_time=off":                     {query.GateAuto, query.NoMaxTime},
		"max_error=off":                    {query.GateOff, 0},
		"max_error=5%":                     {"", 0},
		"max_error=auto,max_error=5%":      {"", 0},
		"sample=s":                         {"", 0},
		"totals=off":                       {"", 0},
		"rewrite=normalized":               {"", 0},
		"sample=s,max_error=auto":          {query.GateAuto, 30 * time.Second},
		"max_error=5%,max_time=500ms":      {"", 500 * time.Millisecond},
		"max_error=5%,max_error=,on_miss=": {query.GateAuto, 30 * time.Second},
	} {
		var options query.Options
		for setting := range strings.SplitSeq(settings, ",") {
			name, value, _ := strings.Cut(setting, "=")
			if err := options.Set(name, value); err != nil {
				t.Fatal(err)
			}
		}
		if got := options.WithDefaults(); got.Gate != want.gate || got.MaxTime != want.maxTime {
			t.Errorf("%s: gate %q and maximum time %s, want %+v", settings, got.Gate, got.MaxTime, want)
		}
	}
	for _, bad := range []string{"30", "0s", "-1s", "soon"} {
		if err := new(query.Options).Set("max_time", bad); err == nil || !strings.Contains(err.Error(), "like 30s") {
			t.Errorf("max_time %q: %v", bad, err)
		}
	}
}
