package main

import (
	"fmt"
	"os"
	"strconv"

	"congressd/internal/bench"
	"congressd/internal/bench/dashboard"
	"congressd/internal/pg/pgsql"
	"congressd/internal/text"
)

const slowCostTarget = 1.15

// targets are those that differ between workloads. With the zero value, a score has none.
type targets struct {
	goodPercent int
	meanSpeedup float64
}

// scorecard holds the server's answers to some queries, and reports on ports against them.
type scorecard struct {
	b         *bench.B
	serverURL string
	queries   []dashboard.Query
	exact     []dashboard.Result
	targets
	scores  *bench.Table
	details *bench.Table // Nil until it has a row.
}

func readQueries(path string) ([]dashboard.Query, error) {
	content, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	queries, err := dashboard.Parse(string(content))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return queries, nil
}

func connectClient(b *bench.B, what, url string) *dashboard.Client {
	client, err := dashboard.Connect(b.Ctx, url)
	if err != nil {
		b.Fatalf("connect to the %s: %v", what, err)
	}
	return client
}

// newScorecard runs the queries on the server.
func newScorecard(b *bench.B, serverURL string, queries []dashboard.Query, wanted targets) *scorecard {
	server := connectClient(b, "server", serverURL)
	defer server.Close()
	b.Logf("running %s on the server", text.Plural(len(queries), "query", "queries"))
	card := &scorecard{b: b, serverURL: serverURL, queries: queries, targets: wanted}
	for _, query := range queries {
		result, err := server.Measure(b.Ctx, query.SQL)
		if err != nil {
			b.Fatalf("%s fails on the server: %s", query.Name, text.SafeLines(pgsql.Describe(err)))
		}
		card.exact = append(card.exact, result)
	}
	card.scores = b.Table("Score", "run", "good", "misleading", "slow", "mean speed-up", "slow cost")
	return card
}

// score runs the queries through a port, and adds a row with that label.
func (c *scorecard) score(label, portURL string) dashboard.Score {
	port := connectClient(c.b, "port", portURL)
	defer port.Close()
	server := connectClient(c.b, "server", c.serverURL)
	defer server.Close()
	outcomes := make([]dashboard.Outcome, len(c.queries))
	for i, query := range c.queries {
		answer, err := port.Measure(c.b.Ctx, query.SQL)
		switch {
		case err == nil:
			outcomes[i] = dashboard.Judge(answer, c.exactBeside(server, i, answer))
			c.detail(label, query, outcomes[i], answer.Source(), answer.Notice)
		case pgsql.Code(err) != "":
			outcomes[i] = dashboard.Failed(c.exact[i])
			c.detail(label, query, outcomes[i], "none", err.Error())
		default:
			c.b.Fatalf("%s through the port: %v", query.Name, err)
		}
	}
	score := dashboard.Summarize(outcomes)
	c.summarize(label, score)
	return score
}

// exactBeside returns the server's result to set against the port's. Where both ran the same query, it
// is timed again at once, since the machine's speed drifts by more than the port adds.
func (c *scorecard) exactBeside(server *dashboard.Client, i int, answer dashboard.Result) dashboard.Result {
	if answer.Source() != "table" {
		return c.exact[i]
	}
	again, err := server.Measure(c.b.Ctx, c.queries[i].SQL)
	c.b.Check(err)
	return again
}

func (c *scorecard) detail(label string, query dashboard.Query, outcome dashboard.Outcome, source, notice string) {
	if outcome.Verdict != dashboard.Misleading && !c.b.Verbose() {
		return
	}
	if c.details == nil {
		c.details = c.b.Table("Queries", "run", "query", "verdict", "source", "server", "port", "speed-up", "off", "lost", "notice")
	}
	c.details.Row(label, query.Name, string(outcome.Verdict), source, bench.Duration(outcome.Server), bench.Duration(outcome.Port),
		bench.Times(outcome.Speedup()), bench.Percent(outcome.Off), bench.Percent(outcome.Lost), text.Safe(notice))
}

func (c *scorecard) summarize(label string, score dashboard.Score) {
	good := fmt.Sprintf("%d of %d", score.Good, len(c.queries))
	misleading := strconv.Itoa(score.Misleading)
	speedup := bench.Times(score.MeanSpeedup)
	cost := bench.Number(score.SlowCost)
	if c.goodPercent > 0 {
		needed := (c.goodPercent*len(c.queries) + 99) / 100
		good = beside(good, c.b.AtLeast(float64(score.Good), float64(needed), ""))
		misleading = beside(misleading, c.b.Target("none", score.Misleading == 0))
		speedup = beside(speedup, c.b.AtLeast(score.MeanSpeedup, c.meanSpeedup, "×"))
		cost = beside(cost, c.b.AtMost(score.SlowCost, slowCostTarget, ""))
	}
	c.scores.Row(label, good, misleading, strconv.Itoa(score.Slow), speedup, cost)
}

// beside puts a figure and its target into one cell.
func beside(figure, target string) string { return figure + " (" + target + ")" }
