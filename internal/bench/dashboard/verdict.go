package dashboard

import (
	"math"
	"time"
)

// Verdict is what a dashboard's user would say of one chart.
type Verdict string

// A Good answer is right and fast, and a Slow one only right.
const (
	Good       Verdict = "good"
	Misleading Verdict = "misleading"
	Slow       Verdict = "slow"
)

// These numbers define the verdicts, so scores are comparable only while they stay.
const (
	maxOff     = 0.15
	maxLost    = 0.05
	minSpeedup = 10
	// A query that the server answers within quick need not gain. It may take quickFactor times
	// as long, and quickSlack more.
	quick       = 20 * time.Millisecond
	quickFactor = 1.2
	quickSlack  = 2 * time.Millisecond
)

// Outcome is how one query fared.
type Outcome struct {
	Verdict Verdict
	Distance
	// Server and Port are its times.
	Server, Port time.Duration
}

// Speedup returns how many times faster the port was.
func (o Outcome) Speedup() float64 { return float64(o.Server) / float64(o.Port) }

// Judge sets the port's answer against the server's.
func Judge(answer, exact Result) Outcome {
	outcome := Outcome{Distance: Compare(answer.Rows, exact.Rows), Server: exact.Time, Port: answer.Time}
	allowed := time.Duration(quickFactor*float64(exact.Time)) + quickSlack
	switch {
	case outcome.Off > maxOff || outcome.Lost > maxLost:
		outcome.Verdict = Misleading
	case exact.Time >= minSpeedup*answer.Time, exact.Time < quick && answer.Time < allowed:
		outcome.Verdict = Good
	default:
		outcome.Verdict = Slow
	}
	return outcome
}

// Failed is the outcome of a query that only the port refused: all of its rows are lost.
func Failed(exact Result) Outcome {
	return Outcome{Verdict: Misleading, Distance: Distance{Lost: 1}, Server: exact.Time, Port: exact.Time}
}

// Score sums up the outcomes of a file.
type Score struct {
	Good, Misleading, Slow int
	// MeanSpeedup is the geometric mean over the queries that are not quick on the server, in which
	// a misleading one counts as 1. It is 1 if there are none.
	MeanSpeedup float64
	// SlowCost is the slow queries' time through the port, over their time on the server. It is 1
	// if there are none.
	SlowCost float64
}

// Summarize returns the score of some outcomes.
func Summarize(outcomes []Outcome) Score {
	score := Score{MeanSpeedup: 1, SlowCost: 1}
	var (
		slowPort, slowServer time.Duration
		logSum, timed        float64
	)
	for _, outcome := range outcomes {
		speedup := outcome.Speedup()
		switch outcome.Verdict {
		case Good:
			score.Good++
		case Misleading:
			score.Misleading++
			speedup = 1
		case Slow:
			score.Slow++
			slowPort += outcome.Port
			slowServer += outcome.Server
		}
		if outcome.Server >= quick {
			logSum += math.Log(speedup)
			timed++
		}
	}
	if timed > 0 {
		score.MeanSpeedup = math.Exp(logSum / timed)
	}
	if slowServer > 0 {
		score.SlowCost = float64(slowPort) / float64(slowServer)
	}
	return score
}
