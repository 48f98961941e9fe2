package sample

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"

	"congressd/internal/alloc"
	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/sql"
)

// draw holds, for each stratum being drawn and in the order of the GIDs, its row of AuxRel.
type draw struct {
	gids, populations, targets, thresholds, stored []int64
	// ceilings are the highest thresholds that the source of rows can serve.
	ceilings []int64
}

// rowSource returns the query for the rows below the thresholds in the scratch table "limits".
type rowSource func(ctx context.Context, tx pgx.Tx) (string, error)

func newDraw(gids, populations, targets []int64, tier Tier) draw {
	d := draw{
		gids: gids, populations: populations, targets: targets,
		thresholds: make([]int64, len(gids)), stored: make([]int64, len(gids)),
		ceilings: slices.Repeat([]int64{alloc.PriorityEnd}, len(gids)),
	}
	for i := range gids {
		d.targets[i] = min(d.targets[i], populations[i])
		d.thresholds[i] = tier.Threshold(targets[i], populations[i])
	}
	return d
}

// Redraw draws again, in one scan of the table, every stratum that AuxRel marks for it, with a
// threshold that suits its target. It returns how many there were. tx comes from Begin, and the
// counts must be those of its snapshot.
func Redraw(ctx context.Context, tx pgx.Tx, s *catalog.Sample) (int, error) {
	t, err := scanOf(ctx, tx, s)
	if err != nil {
		return 0, err
	}
	var gids, populations, targets []int64
	if err := tx.QueryRow(ctx, `SELECT array_agg(gid), array_agg(population), array_agg(target)
		FROM (SELECT * FROM congress.own_aux a WHERE redraw AND `+t.InAux("a")+` ORDER BY gid) AS marked`).Scan(&gids, &populations, &targets); err != nil || gids == nil {
		return 0, err
	}
	tier, err := StoredTier(ctx, tx, s)
	if err != nil {
		return 0, err
	}
	return len(gids), t.scanning(ctx, tx, func() error {
		for _, table := range []string{"rows", "reserve"} {
			if _, err := tx.Exec(ctx, "DELETE FROM "+t.Own(table)+" WHERE _gid IN (SELECT unnest($1::bigint[]))", gids); err != nil {
				return err
			}
		}
		if _, err := tx.Exec(ctx, "DELETE FROM congress.own_aux a WHERE redraw AND "+t.InAux("a")); err != nil {
			return err
		}
		return t.draw(ctx, tx, newDraw(gids, populations, targets, tier), t.scan(false))
	})
}

// draw stores the rows of strata that have none, and their rows of AuxRel. In the rare case that a
// threshold lets too few rows through, it raises that threshold and reads again.
func (t Template) draw(ctx context.Context, tx pgx.Tx, d draw, source rowSource) error {
	for {
		for i, ceiling := range d.ceilings {
			d.thresholds[i] = min(d.thresholds[i], ceiling)
		}
		if err := t.take(ctx, tx, d, source); err != nil {
			return err
		}
		short := false
		for i, stored := range d.stored {
			if stored < d.targets[i] && d.thresholds[i] < d.ceilings[i] {
				d.thresholds[i] = 4 * min(d.thresholds[i], alloc.PriorityEnd/4)
				short = true
			}
		}
		if !short {
			return t.place(ctx, tx, d)
		}
		if _, err := tx.Exec(ctx, "DROP TABLE "+t.Own("drawn")+", "+t.Own("limits")); err != nil {
			return err
		}
	}
}

// scan is the rowSource that reads the table.
func (t Template) scan(byPlace bool) rowSource {
	return func(ctx context.Context, tx pgx.Tx) (string, error) {
		return t.below(ctx, tx, t.Own("limits"), byPlace)
	}
}

// take makes the scratch tables "limits" and "drawn", and counts what each stratum got.
func (t Template) take(ctx context.Context, tx pgx.Tx, d draw, source rowSource) error {
	if _, err := tx.Exec(ctx, sql.Render("sample/limits.sql", t)); err != nil {
		return err
	}
	if err := execInParts(ctx, tx, sql.Render("sample/add_limits.sql", t), d.gids, d.thresholds, d.targets); err != nil {
		return err
	}
	if _, err := tx.Exec(ctx, "ANALYZE "+t.Own("limits")); err != nil {
		return err
	}
	below, err := source(ctx, tx)
	if err != nil {
		return err
	}
	if err := t.keepDrawn(ctx, tx, below); err != nil {
		return err
	}
	clear(d.stored)
	rows, _ := tx.Query(ctx, "SELECT _gid, count(*) FROM "+t.Own("drawn")+" GROUP BY _gid")
	var gid, stored int64
	_, err = pgx.ForEachRow(rows, []any{&gid, &stored}, func() error {
		at, _ := slices.BinarySearch(d.gids, gid)
		d.stored[at] = stored
		return nil
	})
	return err
}

// keepDrawn makes the scratch table "drawn". The planner expects a third of all rows to be below their
// thresholds, and at the usual price of sending so many it would use no parallel workers.
func (t Template) keepDrawn(ctx context.Context, tx pgx.Tx, below string) error {
	create := "CREATE UNLOGGED TABLE " + t.Own("drawn") + " AS " + below
	if t.Table.Kind == "v" { // Random priorities repeat only if its rows come in the same order.
		return execAll(ctx, tx, create)
	}
	return execAll(ctx, tx, "SET LOCAL parallel_tuple_cost = 0.01", create, "SET LOCAL parallel_tuple_cost TO DEFAULT")
}

// below is the query for the table's rows that lie below the thresholds in limits, a relation
// with the GID table's columns and threshold.
func (t Template) below(ctx context.Context, tx pgx.Tx, limits string, byPlace bool) (string, error) {
	neverNull, err := t.neverNull(ctx, tx, limits)
	if err != nil {
		return "", err
	}
	filter, err := t.shardFilter(ctx, tx, limits)
	return sql.Render("sample/below.sql", struct {
		Template
		Source, ShardFilter, Limits, Matched string
	}{t, t.projectTable(byPlace), filter, limits, t.MatchKnowing("c", "l", neverNull)}), err
}

// strataPerStatement bounds the memory that the driver needs to send a statement's arrays.
const strataPerStatement = 1 << 15

// execInParts runs a statement whose parameters are arrays with an element for each stratum.
func execInParts(ctx context.Context, tx pgx.Tx, statement string, arrays ...[]int64) error {
	for start := 0; start < len(arrays[0]); start += strataPerStatement {
		args := make([]any, len(arrays))
		for i, array := range arrays {
			args[i] = array[start:min(start+strataPerStatement, len(array))]
		}
		if _, err := tx.Exec(ctx, statement, args...); err != nil {
			return err
		}
	}
	return nil
}

// neverNull says which of the _g columns of a relation hold no NULL.
func (t Template) neverNull(ctx context.Context, tx pgx.Tx, relation string) (columns []bool, err error) {
	var tests []string
	for _, g := range t.Groups() {
		tests = append(tests, "count("+g.Name+") = count(*)")
	}
	if tests != nil {
		err = tx.QueryRow(ctx, fmt.Sprintf("SELECT ARRAY[%s] FROM %s AS l", strings.Join(tests, ", "), relation)).Scan(&columns)
	}
	return columns, err
}

// place moves the drawn rows into the sample and the reserve, and drops the scratch tables.
func (t Template) place(ctx context.Context, tx pgx.Tx, d draw) error {
	if t.Design.Sharding != "" || t.Table.Kind == "v" {
		// The two scans may have seen different rows. Where the second knows better, it wins.
		for i, stored := range d.stored {
			if stored > d.populations[i] || d.thresholds[i] == alloc.PriorityEnd {
				d.populations[i] = stored
			}
		}
	}
	if err := execInParts(ctx, tx, sql.Render("sample/store_aux.sql", t), d.gids, d.populations, d.targets, d.thresholds, d.stored); err != nil {
		return err
	}
	return t.storeRows(ctx, tx, "sample/place.sql")
}

// storeRows runs a template that fails if two rows share a priority, as they do if they share a key.
func (t Template) storeRows(ctx context.Context, tx pgx.Tx, template string) error {
	_, err := tx.Exec(ctx, sql.Render(template, t))
	if pgsql.Code(err) == pgerrcode.UniqueViolation {
		return t.keyError("is not unique")
	}
	return err
}
