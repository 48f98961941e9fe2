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
	rows       int
	// known holds the truths that this run has used, and memory those of all runs.
	known  map[string]byGroup
	memory bench.Memory
}

func newPopulation(b *bench.B, db *bench.DB, table string) *population {
	own := *db
	own.Conn = db.Connect()
	own.Exec(storageOrder)
	return &population{
		b:          b,
		db:         &own,
		table:      table,
		numbers:    map[string][]float64{},
		partitions: map[string]partition{},
		known:      map[string]byGroup{},
		memory:     b.Memory(),
	}
}

// values returns a numeric expression's value in each row, or nil for no expression.
func (p *population) values(expression string) []float64 {
	values, read := p.numbers[expression]
	if read || expression == "" {
		return values
	}
	values = make([]float64, 0, p.rows)
	p.scan("("+expression+")::float8", func(value []byte) {
		values = append(values, math.Float64frombits(binary.BigEndian.Uint64(value)))
	})
	p.numbers[expression] = values
	p.rows = len(values)
	return values
}

// partition divides the rows by a text expression.
func (p *population) partition(expression string) partition {
	parts, read := p.partitions[expression]
	if read {
		return parts
	}
	parts.of = make([]int32, 0, p.rows)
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

// sizes returns a sample's sizes in the order of the strata's keys. It ends the suite if the sample
// has counted otherwise than the table.
func (p *population) sizes(strata partition, from sample) []stratumSize {
	counts := make([]int, len(strata.keys))
	for _, index := range strata.of {
		counts[index]++
	}
	byKey := map[string]stratumSize{}
	for _, size := range from.sizes {
		byKey[size.Key] = size
	}
	sizes := make([]stratumSize, len(strata.keys))
	for index, key := range strata.keys {
		size := byKey[key]
		if size.Population != counts[index] || size.Sampled == 0 {
			p.b.Fatalf("stratum %s has %d rows, but %s has sampled %d of %d", key, counts[index], from.name, size.Sampled, size.Population)
		}
		sizes[index] = size
	}
	return sizes
}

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
