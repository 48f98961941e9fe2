package main

import (
	"fmt"
	"math"
	"strconv"
	"syscall"

	"congressd/internal/bench"
	"congressd/internal/bench/dashboard"
	"congressd/internal/query"
	"congressd/internal/query/rewrite"
	"congressd/internal/text"
	"congressd/sql"
)

func init() { register("units", "Unit samples", runUnits) }

const (
	unitSpeedupTarget  = 25
	unitCoverageTarget = 93
)

func runUnits(b *bench.B) {
	queries, err := dashboard.Parse(sql.Text("bench/units.sql"))
	b.Check(err)
	timeUnits(b, queries)
	coverUnits(b, queries)
}

// timeUnits goes through the port, after a create with no flags.
func timeUnits(b *bench.B, queries []dashboard.Query) {
	db := b.Events(b.GeneratedRows(bench.Pick(b, 10_000_000, 1_000_000)))
	db.Run("create", "events", "--seed", "1")
	daemon, through := portOpen(b, db)
	defer daemon.Stop(syscall.SIGTERM)
	server := connectClient(b, "server", db.URL)
	defer server.Close()
	port := connectClient(b, "port", through.String())
	defer port.Close()
	measure := func(client *dashboard.Client, sql string) dashboard.Result {
		result, err := client.Measure(b.Ctx, sql)
		b.Check(err)
		return result
	}

	report := b.Table("Speed", "query", "exact", "port", "speed-up", "target", "off", "lost", "passes the gate")
	for _, q := range queries {
		exact := measure(server, q.SQL)
		measure(port, "SET congress.max_error = off")
		outcome := dashboard.Judge(measure(port, q.SQL), exact)
		passes := "no"
		if prepareUnits(b, db, q.SQL, query.Options{}.WithDefaults()).run().Source == query.FromSample {
			passes = "yes"
		}
		report.Row(q.Name, bench.Duration(outcome.Server), bench.Duration(outcome.Port), bench.Times(outcome.Speedup()),
			b.AtLeast(outcome.Speedup(), unitSpeedupTarget, "×"), bench.Percent(outcome.Off), bench.Percent(outcome.Lost), passes)
	}
}

// coverUnits takes a smaller table, of which many samples can be drawn.
func coverUnits(b *bench.B, queries []dashboard.Query) {
	db := b.Events(bench.Pick(b, 500_000, 100_000))
	seeds := bench.Pick(b, 100, 3)
	tallies := make([]unitTally, len(queries))
	for seed := 1; seed <= seeds; seed++ {
		db.Run("create", "events", "--group-by", "device", "--size", "5%", "--moments", "revenue", "--unit", "user_id:10%",
			"--maintenance", "manual", "--seed", strconv.Itoa(seed))
		for i, q := range queries {
			tallies[i].add(prepareUnits(b, db, q.SQL, query.Options{Errors: true}))
		}
		db.Run("drop", "events")
	}
	report := b.Table("Coverage at 95%", "query", "intervals", "coverage", "target", "no interval", "median half-width")
	for i, t := range tallies {
		coverage := bench.Ratio(t.covered, len(t.widths))
		report.Row(queries[i].Name, text.Count(len(t.widths)), bench.Percent(coverage), b.AtLeast(100*coverage, unitCoverageTarget, "%"),
			bench.Percent(bench.Ratio(t.unknown, t.unknown+len(t.widths))), bench.Percent(bench.Median(t.widths)))
	}
	b.Note("Over %d seeds, with a tenth of %s users.", seeds, text.Count(bench.Value[int](db, "SELECT count(DISTINCT user_id) FROM events")))
}

// unitPlan is a query that a sample can answer.
type unitPlan struct {
	*query.Plan
	b       *bench.B
	session query.Session
}

func prepareUnits(b *bench.B, db *bench.DB, sql string, options query.Options) unitPlan {
	db.Exec("SET jit = off")
	p := unitPlan{b: b, session: query.NewSession(db.Conn.PgConn())}
	var err error
	p.Plan, err = query.Prepare(b.Ctx, p.session, sql, nil, options)
	b.Check(err)
	if p.Source != query.FromSample {
		b.Fatalf("no sample answers (%s): %s", p.Reason, sql)
	}
	return p
}

func (p unitPlan) run() *query.Answer {
	answer, err := p.Run(p.b.Ctx, p.session, query.Binding{})
	p.b.Check(err)
	return answer
}

// interval is an estimate and its half-width, which is NaN if it is unknown.
type interval struct{ value, halfWidth float64 }

// intervals names each estimate in some rows by the keys before it and by its column.
func (p unitPlan) intervals(rows [][][]byte) map[string]interval {
	number := func(value []byte) float64 {
		if x, err := strconv.ParseFloat(string(value), 64); err == nil {
			return x
		}
		return math.NaN()
	}
	all := map[string]interval{}
	for _, row := range rows {
		var keys [][]byte
		for i, role := range p.Roles {
			if role == rewrite.Plain {
				keys = append(keys, row[i])
			}
			if role == rewrite.Estimate {
				all[fmt.Sprintf("%q %d", keys, i)] = interval{number(row[i]), number(row[i+1])}
			}
		}
	}
	return all
}

// unitTally scores one query's intervals.
type unitTally struct {
	truth            map[string]interval
	covered, unknown int
	// widths are shares of the true values.
	widths []float64
}

func (t *unitTally) add(p unitPlan) {
	if t.truth == nil {
		exact, err := p.ExactWithErrors()
		p.b.Check(err)
		result, err := p.session.Query(p.b.Ctx, query.Statement{SQL: exact})
		p.b.Check(err)
		t.truth = p.intervals(result.Rows)
	}
	for cell, got := range p.intervals(p.run().Rows) {
		truth := t.truth[cell].value
		if math.IsNaN(got.halfWidth) {
			t.unknown++
			continue
		}
		t.widths = append(t.widths, got.halfWidth/math.Abs(truth))
		if math.Abs(got.value-truth) <= got.halfWidth {
			t.covered++
		}
	}
}
