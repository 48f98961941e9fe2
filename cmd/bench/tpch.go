package main

import (
	"fmt"
	"strconv"
	"time"

	"congressd/internal/bench"
	"congressd/internal/bench/tpch"
	"congressd/internal/query"
	"congressd/internal/query/analyze"
	"congressd/internal/query/estimate"
	"congressd/internal/query/plan"
	"congressd/internal/query/resolve"
	"congressd/internal/query/rewrite"
	"congressd/internal/text"
)

func init() {
	register("tpch", "TPC-H-shaped queries", runTPCH)
	register("tenfold", "The same sample of a table ten times larger", runTenfold)
}

const (
	tpchGrouping = "l_returnflag,l_linestatus"

	// tenfoldTable repeats the columns that Q1 reads. Leaving out the others, the key and the log
	// makes 60 million rows affordable, and a query on the sample touches none of them.
	tenfoldTable = `
		CREATE SCHEMA times%[1]d;
		CREATE UNLOGGED TABLE times%[1]d.lineitem AS
		SELECT l_quantity, l_extendedprice, l_discount, l_tax, l_returnflag, l_linestatus, l_shipdate
		FROM public.lineitem, generate_series(1, %[1]d);
		ANALYZE times%[1]d.lineitem`
)

// tpchDatabase returns a database and the number of its line items.
func tpchDatabase(b *bench.B) (db *bench.DB, items int) {
	db = tpchTables(b, bench.Pick(b, 1_500_000, 15_000))
	return db, bench.Value[int](db, "SELECT count(*) FROM lineitem")
}

func tpchTables(b *bench.B, orders int) *bench.DB {
	return b.Cached("tpch_"+strconv.Itoa(orders), func(db *bench.DB) {
		b.Check(tpch.Load(b.Ctx, db.Conn, orders))
		db.Exec("VACUUM FREEZE")
	})
}

func runTPCH(b *bench.B) {
	db, items := tpchDatabase(b)
	db.Run("create", "lineitem", "--group-by", tpchGrouping, "--size", "1%")
	b.Note("lineitem has %s rows and is sampled at 1%% by `%s`, with all of its columns. Every estimate has its interval.", text.Count(items), tpchGrouping)
	addSpeedup(b, speedupTable(b, "Speed"), db, "Q1", tpch.Query(1), query.FromSample, 100)

	table := b.Table("Time to rewrite", "query", "parsing and rewriting", "with the lookups on the server", "target")
	for n := 1; n <= tpch.Queries; n++ {
		sql := tpch.Query(n)
		session := query.NewSession(db.Conn.PgConn())
		prepare := func() *query.Plan {
			plan, err := query.Prepare(b.Ctx, session, sql, nil, query.Options{Errors: true})
			b.Check(err)
			return plan
		}
		if prepared := prepare(); prepared.Source != query.Exact {
			alone := timeRewriting(b, sql, prepared.Resolved())
			table.Row("Q"+strconv.Itoa(n), bench.Duration(alone), bench.Duration(b.Time(func() { prepare() })),
				b.AtMost(bench.Ratio(alone, time.Millisecond), 2, " ms"))
		}
	}
}

// timeRewriting takes the four steps with the server's answers at hand.
func timeRewriting(b *bench.B, sql string, resolved *resolve.Resolver) time.Duration {
	return b.Time(func() {
		statement, err := analyze.Parse(sql)
		b.Check(err)
		analyzed, err := analyze.Analyze(analyze.Input{Statement: statement, Facts: resolved.Facts})
		b.Check(err)
		chosen, err := plan.Choose(plan.Request{Query: analyzed, Samples: resolved.Samples, Replies: resolved.Facts.Replies})
		b.Check(err)
		estimates, err := estimate.Derive(estimate.Request{Plan: chosen, Options: estimate.Options{Errors: true}})
		b.Check(err)
		_, err = rewrite.Print(rewrite.Request{Estimates: estimates, Options: rewrite.Options{Errors: true, Diagnostics: true}})
		b.Check(err)
	})
}

func runTenfold(b *bench.B) {
	db, items := tpchDatabase(b)
	factors := []int{1, 10}
	rewritten := map[int]string{}
	for _, factor := range factors {
		schema := "times" + strconv.Itoa(factor)
		db.Exec(fmt.Sprintf(tenfoldTable, factor))
		db.Run("create", schema+".lineitem", "--name", schema, "--group-by", tpchGrouping, "--size", strconv.Itoa(items/100), "--maintenance", "manual")
		db.Exec("SET search_path = " + schema)
		plan, err := query.Prepare(b.Ctx, query.NewSession(db.Conn.PgConn()), tpch.Query(1), nil, query.Options{Errors: true, NoTotals: true})
		b.Check(err)
		if plan.Source != query.FromSample {
			b.Fatalf("Q1 ran unchanged: %s", plan.Reason)
		}
		rewritten[factor], err = plan.Standalone()
		b.Check(err)
	}

	times := db.TimeInTurns(rewritten[1], rewritten[10])
	small, large := times[0], times[1]
	b.Note("Q1 with intervals, from a sample of %s rows. Both tables hold only the columns that Q1 reads.", text.Count(items/100))
	table := b.Table("", "rows in the table", "time", "against the first", "target")
	table.Row(text.Count(items), bench.Duration(small), "", "")
	table.Row(text.Count(10*items), bench.Duration(large), bench.Times(bench.Ratio(large, small)), b.AtMost(bench.Ratio(large, small), 1.1, "×"))
}
