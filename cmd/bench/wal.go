package main

import (
	"fmt"

	"congressd/internal/bench"
	"congressd/internal/text"
	"congressd/sql"
)

func init() { register("wal", "The WAL of updating a row with a large document", runWAL) }

// runWAL has a server of its own without autovacuum, because the WAL's position counts every writer.
func runWAL(b *bench.B) {
	rows := bench.Pick(b, 1000, 200)
	db := b.Private("autovacuum=off", "max_wal_size=8GB", "checkpoint_timeout=1h")
	admin := db.Admin()
	db.Exec(sql.Render("bench/wal.sql", rows))
	db.Run("create", "sampled", "--group-by", "g", "--size", "5%")

	walPerRow := func(f func()) float64 {
		start := bench.Value[string](admin, "SELECT pg_current_wal_insert_lsn()::text")
		f()
		return bench.Value[float64](admin, "SELECT (pg_current_wal_insert_lsn() - $1::text::pg_lsn)::float8", start) / float64(rows)
	}
	oneByOne := func(table string) {
		for id := range rows {
			db.Exec("UPDATE "+table+" SET v = v + 1 WHERE id = $1", id+1)
		}
	}
	atOnce := func(table string) { db.Exec("UPDATE " + table + " SET v = v + 1") }

	report := b.Table("", "work", "bytes a row with no sample", "with a sample", "ratio", "target", "with the upkeep too", "ratio", "target")
	measure := func(work string, update func(table string), checkpoint bool) {
		var plain, writer, total bench.Series
		for range bench.Pick(b, 5, 1) {
			if checkpoint {
				admin.Exec("CHECKPOINT")
			}
			plain = append(plain, walPerRow(func() { update("plain") }))
			written := walPerRow(func() { update("sampled") })
			writer = append(writer, written)
			total = append(total, written+walPerRow(func() { db.Run("refresh") }))
		}
		own := bench.Median(writer.Over(plain))
		all := bench.Median(total.Over(plain))
		report.Row(work, bench.Number(bench.Median(plain)),
			bench.Number(bench.Median(writer)), bench.Times(own), b.AtMost(own, 3, "×"),
			bench.Number(bench.Median(total)), bench.Times(all), b.AtMost(all, 3, "×"))
	}
	bulk := fmt.Sprintf("one update of %s rows", text.Count(rows))
	measure("one-row updates", oneByOne, false)
	measure("one-row updates, after a checkpoint", oneByOne, true)
	measure(bulk, atOnce, false)
	measure(bulk+", after a checkpoint", atOnce, true)
	db.Run("verify")
	b.Note("Each update adds 1 to an integer beside a jsonb document, which is stored in %s bytes. The sample is 5%% with every column, "+
		"and the upkeep is one `refresh` after all rows are updated. After a checkpoint, the first change to a page logs all of it.",
		text.Count(bench.Value[int](db, "SELECT avg(pg_column_size(doc))::int FROM sampled")))
}
