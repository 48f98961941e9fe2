package sample

import (
	"context"
	"fmt"
	"math/bits"
	"slices"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/catalog"
)

// parts returns the relations to count one by one: the leaves of a table with foreign partitions,
// or else just the table.
func (t Template) parts(ctx context.Context, tx pgx.Tx) ([]string, error) {
	if t.Design.Sharding != catalog.ForeignShards || t.Table.Kind != "p" {
		return []string{t.Table.SQL()}, nil
	}
	rows, _ := tx.Query(ctx, "SELECT relid::text FROM pg_partition_tree($1::oid) WHERE isleaf ORDER BY 1", t.Table.OID)
	return pgx.CollectRows(rows, pgx.RowTo[string])
}

// favourShards has the planner leave aggregates to foreign shards. They cost the same on either side,
// and beside many of them the rows' transfer would seem so little that it would as soon fetch them all.
func (t Template) favourShards(ctx context.Context, tx pgx.Tx) error {
	if t.Design.Sharding != catalog.ForeignShards {
		return nil
	}
	return execAll(ctx, tx, "SET LOCAL cpu_operator_cost = 1e-6")
}

// portable are the types whose hash is the same on every server, unlike an enum's.
var portable = []string{
	"boolean", "smallint", "integer", "bigint", "numeric", "real", "double precision", "uuid",
	"text", "character varying", "character", "date", "timestamp without time zone", "timestamp with time zone",
}

const (
	// slotsPerStratum and filterRounds make it rare, about one stratum in 500, that every round
	// puts a stratum in a slot with a higher threshold than its own.
	slotsPerStratum = 8
	filterRounds    = 3
	maxSlots        = 1 << 20
	// levelShift scales a threshold down to a level of 22 bits, to keep the statement short.
	levelShift = 40
)

// shardFilter returns a condition on projected rows that shards can evaluate alone, and that
// passes every row below its stratum's threshold and few others. It is empty for a local table.
//
// A shard cannot join to the thresholds, so they travel as constant arrays: a stratum's values
// hash to a slot, which holds the highest threshold of the strata in it. As in a count-min sketch,
// a row must pass several such arrays.
func (t Template) shardFilter(ctx context.Context, tx pgx.Tx, limits string) (string, error) {
	if t.Design.Sharding == "" {
		return "", nil
	}
	var strata uint
	if err := tx.QueryRow(ctx, "SELECT count(*) FROM "+limits+" AS l").Scan(&strata); err != nil {
		return "", err
	}
	slots := min(maxSlots, 1<<bits.Len(slotsPerStratum*strata))
	var tests []string
	for round := range filterRounds {
		hash := strconv.Itoa(round + 1)
		for _, g := range t.Groups() {
			if slices.Contains(portable, g.Type.Base()) && !g.Type.Nondeterministic {
				// The second hash keeps what came before, which the first drops for a NULL.
				hash = fmt.Sprintf("hashint8extended(hash_array_extended(ARRAY[%s], 0), %s)", g.Name, hash)
			}
		}
		slot := fmt.Sprintf("(%s & %d)::int4 + 1", hash, slots-1)
		levels := slices.Repeat([]string{"0"}, slots)
		rows, _ := tx.Query(ctx, fmt.Sprintf("SELECT %s, (max(threshold) >> %d)::text FROM %s AS l GROUP BY 1", slot, levelShift, limits))
		var (
			at    int
			level string
		)
		if _, err := pgx.ForEachRow(rows, []any{&at, &level}, func() error {
			levels[at-1] = level
			return nil
		}); err != nil {
			return "", err
		}
		tests = append(tests, fmt.Sprintf("_priority >> %d <= ('{%s}'::int4[])[%s]", levelShift, strings.Join(levels, ","), slot))
	}
	return strings.Join(tests, " AND "), nil
}
