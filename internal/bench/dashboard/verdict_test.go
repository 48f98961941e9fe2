package dashboard

import (
	"math"
	"testing"
	"time"
)

const ms = time.Millisecond

// series makes rows of a name and a number.
func series(numbers ...float64) []Row {
	rows := make([]Row, len(numbers))
	for i, x := range numbers {
		rows[i] = Row{Label(string(rune('a' + i))), Number(x)}
	}
	return rows
}

func TestCompare(t *testing.T) {
	a, b, c := Label("a"), Label("b"), Label("c")
	for _, test := range []struct {
		name          string
		answer, exact []Row
		want          Distance
	}{
		{"both empty", nil, nil, Distance{}},
		{"no answer", nil, series(1), Distance{Lost: 1}},
		{"rows where there are none", series(1), nil, Distance{Lost: 1}},
		{"equal", series(3, 4), series(3, 4), Distance{}},
		{"equal to twelve digits", series(3+1e-13, 4), series(3, 4), Distance{}},
		{"in another order", []Row{{b, Number(4)}, {a, Number(3.5)}}, series(3, 4), Distance{Off: 0.1}},
		{"a small value far off", series(1000, 2), series(1000, 0), Distance{Off: 0.002}},
		{"the worst column", []Row{{Number(11), Number(130)}}, []Row{{Number(10), Number(100)}}, Distance{Off: 0.3}},
		{"a lost row", series(3, 4, 5), series(3, 4, 5, 6), Distance{Lost: 0.25}},
		{"a spurious row", series(3, 4, 5, 6), series(3, 4, 5), Distance{Lost: 0.25}},
		{"another row in the top two", []Row{{a, Number(3.3)}, {c, Number(9)}}, series(3, 4), Distance{Off: 0.1, Lost: 0.5}},
		{"exact numbers under the wrong names", series(4, 3), series(3, 4), Distance{Lost: 1}},
		{"numbers that name rows", []Row{{Number(2), Number(4)}, {Number(1), Number(3.5)}}, []Row{{Number(1), Number(3)}, {Number(2), Number(4)}}, Distance{Off: 0.1}},
		{"rows with no name, in order", []Row{{Number(3.5)}, {Number(4)}}, []Row{{Number(3)}, {Number(4)}}, Distance{Off: 0.1}},
		{"a row twice", []Row{{a}, {a}}, []Row{{a}, {b}}, Distance{Lost: 0.5}},
		{"NULL for a number", []Row{{}}, []Row{{Number(5)}}, Distance{Lost: 1}},
		{"NULL among estimates", []Row{{a, {}}, {b, Number(8)}}, series(3, 4), Distance{Off: 1}},
		{"NULL for an empty label", []Row{{{}}}, []Row{{Label("")}}, Distance{Lost: 1}},
		{"a number for zero", series(0.001), series(0), Distance{Off: 1}},
		{"minus zero", series(math.Copysign(0, -1)), series(0), Distance{}},
	} {
		got := Compare(test.answer, test.exact)
		if !near(got.Off, test.want.Off) || !near(got.Lost, test.want.Lost) {
			t.Errorf("%s: got %+v, want %+v", test.name, got, test.want)
		}
	}
}

func near(a, b float64) bool { return math.Abs(a-b) < 1e-9 }

func TestJudge(t *testing.T) {
	many := series(make([]float64, 25)...)
	for _, test := range []struct {
		name          string
		answer, exact []Row
		port, server  time.Duration
		want          Verdict
	}{
		{"ten times faster", series(100), series(100), 10 * ms, 100 * ms, Good},
		{"not quite", series(100), series(100), 11 * ms, 100 * ms, Slow},
		{"15% off", series(115), series(100), ms, 100 * ms, Good},
		{"16% off", series(116), series(100), ms, 100 * ms, Misleading},
		{"16% off and slow", series(84), series(100), 100 * ms, 100 * ms, Misleading},
		{"4% lost", many[:24], many, ms, 100 * ms, Good},
		{"8% lost", many[:23], many, ms, 100 * ms, Misleading},
		{"quick, and a little slower", series(1), series(1), 13 * ms, 10 * ms, Good},
		{"quick, and past the slack", series(1), series(1), 14 * ms, 10 * ms, Slow},
		{"no longer quick", series(1), series(1), 20 * ms, 20 * ms, Slow},
		{"quick and wrong", series(0), series(1), ms, ms, Misleading},
	} {
		got := Judge(Result{Time: test.port, Rows: test.answer}, Result{Time: test.server, Rows: test.exact})
		if got.Verdict != test.want {
			t.Errorf("%s: got %+v, want %s", test.name, got, test.want)
		}
	}
}

func TestSummarize(t *testing.T) {
	got := Summarize([]Outcome{
		{Verdict: Good, Server: 810 * ms, Port: 10 * ms},
		{Verdict: Good, Server: 19 * ms, Port: ms}, // Too quick to count in the mean.
		{Verdict: Misleading, Server: 900 * ms, Port: ms},
		{Verdict: Slow, Server: 100 * ms, Port: 200 * ms},
		{Verdict: Slow, Server: 400 * ms, Port: 200 * ms},
	})
	if got.Good != 2 || got.Misleading != 1 || got.Slow != 2 || !near(got.MeanSpeedup, 3) || !near(got.SlowCost, 0.8) {
		t.Errorf("got %+v, want 2 good, 1 misleading, 2 slow, a speed-up of 3 and a cost of 0.8", got)
	}
	if got := Summarize([]Outcome{Failed(Result{Time: ms})}); got != (Score{Misleading: 1, MeanSpeedup: 1, SlowCost: 1}) {
		t.Errorf("one quick query that failed: got %+v", got)
	}
}
