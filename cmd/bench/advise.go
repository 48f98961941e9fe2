package main

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"time"

	"congressd/internal/bench"
	"congressd/internal/bench/dashboard"
	"congressd/internal/bench/tpch"
	"congressd/internal/cli/advise"
	"congressd/internal/pg/catalog"
	"congressd/internal/text"
	"congressd/sql"
)

func init() { register("advise", "Advice from a workload", runAdvise) }

const adviseSecondsTarget = 60

// runAdvise times advice for TPC-H, and then scores that for a dashboard beside a create with no flags.
func runAdvise(b *bench.B) {
	times := b.Table("Time to advise", "workload", "rows", "time", "target", "queries answered", "forecast saving", "forecast disk")
	db, items := tpchDatabase(b)
	var workload strings.Builder
	for n := 1; n <= tpch.Queries; n++ {
		workload.WriteString(tpch.Query(n) + "\n;\n")
	}
	timeAdvice(b, times, db, "TPC-H", items, tempFile(b, "tpch.sql", []byte(workload.String())))
	db.Drop()

	file := b.DashboardFile("flights.sql")
	queries, err := readQueries(file)
	b.Check(err)
	file, err = filepath.Abs(file)
	b.Check(err)
	db = b.Flights()
	db.RunScript(b.DashboardFile("flights_views.sql"))
	advice := timeAdvice(b, times, db, "flights.sql", bench.Value[int](db, "SELECT count(*) FROM flights"), file)
	scoreAdvice(b, db, queries, advice)
}

func timeAdvice(b *bench.B, times *bench.Table, db *bench.DB, name string, rows int, file string) (advice advise.Advice) {
	usage := db.Run("advise", "--json", file)
	b.Check(json.Unmarshal([]byte(usage.Stdout), &advice))
	var bytes int64
	for _, proposal := range advice.Proposals {
		bytes += proposal.Bytes
	}
	times.Row(name, text.Count(rows), bench.Duration(usage.Elapsed), b.AtMost(bench.Ratio(usage.Elapsed, time.Second), adviseSecondsTarget, " s"),
		fmt.Sprintf("%d of %d", len(advice.Outcomes)-len(advice.Unhelped()), len(advice.Outcomes)), bench.Percent(advice.Saved), bench.Bytes(bytes))
	return advice
}

// scoreAdvice builds both samples with the first seed. They are scored against one run of the server.
func scoreAdvice(b *bench.B, db *bench.DB, queries []dashboard.Query, advice advise.Advice) {
	seed := b.Seeds()[0]
	var specs []catalog.Spec
	for _, proposal := range advice.Proposals {
		proposal.Spec.Seed = int64(seed)
		specs = append(specs, proposal.Spec)
	}
	config, err := json.Marshal(map[string][]catalog.Spec{"samples": specs}) // JSON is YAML too.
	b.Check(err)

	db.Run("migrate", "up")
	card := newScorecard(b, db.URL, queries, targets{})
	costs := b.Table("What each takes", "run", "build", "disk")
	score := func(label string, command ...string) dashboard.Score {
		before := bench.Value[int64](db, sql.Text("bench/stored_bytes.sql"))
		usage := db.Run(command...)
		costs.Row(label, bench.Duration(usage.Elapsed), bench.Bytes(bench.Value[int64](db, sql.Text("bench/stored_bytes.sql"))-before))
		daemon, through := portOpen(b, db)
		defer daemon.Stop(syscall.SIGTERM)
		return card.score(label, through.String())
	}
	created := score("`create`", "create", "flights", "--seed", strconv.Itoa(seed))
	db.Run("drop", "flights")
	advised := score("`advise`", "apply", "--config", tempFile(b, "advice.yaml", config))
	b.Table("`advise` against `create`", "good", "misleading", "mean speed-up").Row(
		b.AtLeast(float64(advised.Good), float64(created.Good), ""), b.Target("none", advised.Misleading == 0),
		b.Target("≥ "+bench.Times(created.MeanSpeedup), advised.MeanSpeedup >= created.MeanSpeedup))
}

func tempFile(b *bench.B, name string, content []byte) string {
	path := filepath.Join(b.TempDir(), name)
	b.Check(os.WriteFile(path, content, 0o600))
	return path
}
