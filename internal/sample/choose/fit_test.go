package choose

import (
	"math"
	"slices"
	"strings"
	"testing"

	"congressd/internal/pg/catalog"
)

// by returns the way of a query with some keys, and with buckets of a time if that is not empty.
func by(time string, grain catalog.Grain, keys ...string) Way {
	shape := Shape{Keys: keys, Time: time}
	if time != "" {
		shape.Grains = []Bucketing{{Grain: grain}}
	}
	return Way{Shapes: []Shape{shape}}
}

// asked is a query that has some ways, or needs so many sampled rows.
type asked struct {
	ways []Way
	rows float64
}

func fit(f Facts, diskPercent float64, queries ...asked) Fitted {
	fitter := NewFitter(f, diskPercent)
	w := Workload{Strata: f.Group(), LeastRows: LeastSize, MostRows: f.Rows / 5}
	for _, q := range queries {
		rows := q.rows
		if rows == 0 {
			rows = math.Inf(1)
		}
		placed, _ := fitter.Place(q.ways)
		w.Queries = append(w.Queries, Query{
			Share: 1 / float64(len(queries)), Totals: placed, Rows: rows, WideRows: rows, TellingRows: LeastSize, MostRows: f.Rows / 10,
		})
	}
	return fitter.Fit(w)
}

func sources(fitted Fitted) (all []Source) {
	for _, a := range fitted.Answers {
		all = append(all, a.Source)
	}
	return all
}

func TestAQueryThatTotalsAnswerAsksNothingOfTheSize(t *testing.T) {
	f := visits(5e6)
	got := fit(f, 0, asked{ways: []Way{by("at", catalog.Day, "shop")}, rows: 400_000}, asked{rows: 3000})
	if got.Rows != 3000 || !slices.Equal(sources(got), []Source{FromSets, FromSample}) {
		t.Errorf("got %+v", got)
	}
}

func TestAFewDearEstimatesGetAReserve(t *testing.T) {
	got := fit(visits(5e6), 0, asked{rows: 2000}, asked{rows: 2000}, asked{rows: 100_000}, asked{rows: 2e6})
	if got.Rows != 2000 || got.Reserve != 2 || !slices.Equal(sources(got), []Source{FromSample, FromSample, FromReserve, FromTable}) {
		t.Errorf("got %+v", got)
	}
}

func TestSetsFollowEachTimeColumnAndAnyKey(t *testing.T) {
	f := table(5e6, column("made", timestamp, rising(365*day)), column("sent", "date", rising(400*day)),
		column("minutes", "integer", skewed(2000)))
	got := fit(f, 0, asked{ways: []Way{by("made", catalog.Hour)}}, asked{ways: []Way{by("sent", catalog.Day)}}, asked{ways: []Way{by("", "", "minutes")}})
	for i, want := range []string{"made by hour", "sent by day", "minutes"} {
		if !slices.Equal(got.Answers[i].Sets, []string{want}) {
			t.Errorf("query %d reads %q, not %s", i, got.Answers[i].Sets, want)
		}
	}
}

func TestAFitKeepsToItsBudget(t *testing.T) {
	f := visits(5e6)
	queries := []asked{
		{ways: []Way{by("at", catalog.Day, "shop", "channel")}}, {ways: []Way{by("at", catalog.Hour, "channel")}}, {ways: []Way{by("", "", "shop")}}, {rows: 200_000},
	}
	var answered []int
	for _, percent := range []float64{0.3, 3, 30} {
		got := fit(f, percent, queries...)
		if got.Bytes > percent/100*f.Bytes {
			t.Errorf("%g%% of %s are allowed, and it takes %s", percent, megabytes(f.Bytes), megabytes(got.Bytes))
		}
		answered = append(answered, len(slices.DeleteFunc(sources(got), func(s Source) bool { return s == FromTable })))
	}
	if !slices.Equal(answered, []int{1, 3, 4}) {
		t.Errorf("the budgets answer %v queries", answered)
	}
}

func TestAUnitSampleIsWeighedLikeTheRest(t *testing.T) {
	f := visits(5e6)
	fitter := NewFitter(f, 0)
	beside, _ := fitter.Place([]Way{by("", "", "shop")})
	query := func(percent float64, beside *Placed) Query {
		return Query{Share: 1.0 / 3, Unit: "visitor_id", UnitPercent: percent, Beside: beside, MostRows: f.Rows}
	}
	got := fitter.Fit(Workload{
		Queries: []Query{query(15, nil), query(4, beside), query(0.5, nil)}, Strata: f.Group(), LeastRows: LeastSize, MostRows: f.Rows / 5,
	})
	if len(got.Units) != 1 || got.Units[0].Text != "visitor_id:4%" || got.Bytes > diskShare*f.Bytes ||
		!slices.Equal(sources(got), []Source{FromTable, FromUnit, FromUnit}) || !slices.Equal(got.Answers[1].Sets, []string{"shop"}) {
		t.Errorf("got %+v", got)
	}
}

func TestTheWayWithFewCellsIsTaken(t *testing.T) {
	fitter := NewFitter(visits(5e6), 0)
	narrow := by("", "", "shop")
	for _, c := range []struct {
		first Way
		want  string
	}{{by("", "", "shop", "channel"), "shop, channel"}, {by("at", catalog.Day, "shop", "channel"), "shop"}, {by("", "", "id"), "shop"}} {
		if placed, _ := fitter.Place([]Way{c.first, narrow}); fitter.Describe(placed) != c.want {
			t.Errorf("%+v: it takes %s", c.first, fitter.Describe(placed))
		}
	}
	if placed, reason := fitter.Place([]Way{by("at", catalog.Minute, "shop")}); placed != nil || !strings.Contains(reason, "shop and at by minute") {
		t.Errorf("got %+v, %q", placed, reason)
	}
}
