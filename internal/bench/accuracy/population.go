package accuracy

import (
	"encoding/binary"
	"math"

	"congressd/internal/bench"
)

// storageOrder makes every scan of a table that nobody writes return its rows in the same order.
const storageOrder = `SET synchronize_seqscans = off; SET max_parallel_workers_per_gather = 0;
	SET enable_indexscan = off; SET enable_indexonlyscan = off; SET jit = off`

// population holds expressions over all rows of a table, each read when it is first needed.
// Hundreds of exact queries take seconds in memory, and many minutes in SQL.
type population struct {
	b          *bench.B
	db         *bench.DB
	table      string
	numbers    map[string][]float64
	partitions map[string]partition
}

// partition divides rows into groups or strata.
type partition struct {
	keys []string
	// of holds each row's index in keys.
	of []int32
}

func newPopulation(b *bench.B, db *bench.DB, table string) *population {
	own := *db
	own.Conn = db.Connect()
	own.Exec(storageOrder)
	return &population{b: b, db: &own, table: table, numbers: map[string][]float64{}, partitions: map[string]partition{}}
}

// values returns a numeric expression's value in each row, or nil for no expression.
func (p *population) values(expression string) []float64 {
	values, read := p.numbers[expression]
	if read || expression == "" {
		return values
	}
	p.scan("("+expression+")::float8", func(value []byte) {
		values = append(values, math.Float64frombits(binary.BigEndian.Uint64(value)))
	})
	p.numbers[expression] = values
	return values
}

// partition divides the rows by a text expression.
func (p *population) partition(expression string) partition {
	parts, read := p.partitions[expression]
	if read {
		return parts
	}
	indexes := map[string]int32{}
	p.scan(expression, func(key []byte) {
		index, seen := indexes[string(key)]
		if !seen {
			index = int32(len(parts.keys))
			indexes[string(key)] = index
			parts.keys = append(parts.keys, string(key))
		}
		parts.of = append(parts.of, index)
	})
	p.partitions[expression] = parts
	return parts
}

// groups returns a selection's groups, in which a row that fails the filter is in none.
func (p *population) groups(s selection) partition {
	all := p.partition(s.key())
	groups := partition{keys: all.keys, of: make([]int32, len(all.of))}
	for row, passes := range p.values("(" + s.filter.sql + ")::int") {
		groups.of[row] = noGroup
		if passes == 1 {
			groups.of[row] = all.of[row]
		}
	}
	return groups
}

const noGroup = -1

// scan visits an expression's value in each row, in the binary format.
func (p *population) scan(expression string, visit func(value []byte)) {
	result := p.db.Conn.PgConn().ExecParams(p.b.Ctx, "SELECT "+expression+" FROM "+p.table, nil, nil, nil, []int16{1})
	for result.NextRow() {
		value := result.Values()[0]
		if value == nil {
			p.b.Fatalf("%s is NULL in a row of %s, which the benchmark does not allow for", expression, p.table)
		}
		visit(value)
	}
	_, err := result.Close()
	p.b.Check(err)
}
