package main

import (
	"strconv"
	"syscall"

	"congressd/internal/bench"
	"congressd/internal/bench/dashboard"
	"congressd/internal/bench/tpch"
	"congressd/internal/pg/pgsql"
)

func init() {
	register("dashboard-flights", "A dashboard on flights", runFlightsDashboard)
	register("dashboard-events", "A dashboard on events", runEventsDashboard)
	register("dashboard-lineitem", "A dashboard on lineitem", runLineitemDashboard)
}

// workload is a table and the queries to score on it.
type workload struct {
	db      *bench.DB
	table   string
	queries []dashboard.Query
	targets targets
}

func runFlightsDashboard(b *bench.B) {
	queries, err := readQueries(b.DashboardFile("flights.sql"))
	b.Check(err)
	db := b.Flights()
	db.RunScript(b.DashboardFile("flights_views.sql"))
	workload{db: db, table: "flights", queries: queries, targets: targets{goodPercent: 75, meanSpeedup: 20}}.run(b)
}

func runEventsDashboard(b *bench.B) {
	queries, err := readQueries(b.DashboardFile("events.sql"))
	b.Check(err)
	db := b.Events(b.GeneratedRows(bench.Pick(b, 10_000_000, 1_000_000)))
	workload{db: db, table: "events", queries: queries, targets: targets{goodPercent: 85, meanSpeedup: 40}}.run(b)
}

func runLineitemDashboard(b *bench.B) {
	const itemsPerOrder = 4
	queries, err := dashboard.Parse(tpch.Dashboard)
	b.Check(err)
	db := tpchTables(b, b.GeneratedRows(bench.Pick(b, 6_000_000, 1_000_000))/itemsPerOrder)
	workload{db: db, table: "lineitem", queries: queries, targets: targets{goodPercent: 70, meanSpeedup: 20}}.run(b)
}

// run scores the port after a create with no flags but the seed.
func (w workload) run(b *bench.B) {
	w.db.Run("migrate", "up")
	w.db.Exec("SELECT count(*) FROM " + w.table) // Warms the cache for the first query.
	card := newScorecard(b, w.db.URL, w.queries, w.targets)
	costs := newCreateCosts(b, w)
	for _, seed := range b.Seeds() {
		name := costs.create(seed)
		daemon, through := portOpen(b, w.db)
		card.score("seed "+strconv.Itoa(seed), through.String())
		daemon.Stop(syscall.SIGTERM)
		w.db.Run("drop", pgsql.Ident(name))
	}
}
