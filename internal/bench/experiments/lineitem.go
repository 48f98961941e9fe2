// Package experiments repeats the experiments of the paper's §7 on PostgreSQL,
// and compares congressd with TABLESAMPLE. Each exported function is a suite of
// cmd/bench. No sample here has a measure, so no answer comes from exact totals.
package experiments

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"sort"
	"time"

	"congressd/internal/bench"
)

// The defaults of the paper's Table 1, and the skew of its aggregated columns.
const (
	defaultRows = 1_000_000
	defaultSide = 10
	defaultSkew = 0.86
	defaultSize = "7%"
	valueSkew   = 0.86
)

const lineitemGroupBy = "l_returnflag, l_linestatus, l_shipdate"

const lineitemSchema = `CREATE TABLE lineitem (
	l_id int, l_returnflag int, l_linestatus int, l_shipdate date, l_quantity float8, l_extendedprice float8)`

// testbed is the paper's lineitem table (§7.1.1). Its groups form a cube.
type testbed struct {
	rows int     // T
	side int     // Distinct values in each grouping column; NG is its cube.
	skew float64 // z, of the group sizes.
	// ordered lays the groups over the cube by falling size, so that coarser
	// groups are as skewed as can be. Otherwise they lie at random. The paper
	// does not say which it did.
	ordered bool
}

func defaultTestbed(b *bench.B) testbed {
	return testbed{rows: bench.Pick(b, defaultRows, defaultRows/5), side: defaultSide, skew: defaultSkew}
}

func (t testbed) groups() int { return t.side * t.side * t.side }

// open returns a database that holds the table.
func (t testbed) open(b *bench.B) *bench.DB {
	name := fmt.Sprintf("zipf_%d_%d_%.0f_%t", t.rows, t.side, 100*t.skew, t.ordered)
	return b.Cached(name, func(db *bench.DB) {
		db.Exec(lineitemSchema)
		db.Copy("COPY lineitem FROM STDIN CSV", t.csv())
		db.Exec("ALTER TABLE lineitem ADD PRIMARY KEY (l_id)")
	})
}

// csv generates the rows, in an order that is independent of their groups.
func (t testbed) csv() *bytes.Buffer {
	random := rand.New(rand.NewPCG(1, 2))
	sizes := t.groupSizes()
	if !t.ordered {
		shuffle(random, sizes)
	}
	groupOfRow := make([]int, 0, t.rows)
	for group, size := range sizes {
		for range size {
			groupOfRow = append(groupOfRow, group)
		}
	}
	shuffle(random, groupOfRow)

	dates := make([]string, t.side)
	for day := range dates {
		dates[day] = time.Date(1995, time.January, 1+day, 0, 0, 0, 0, time.UTC).Format(time.DateOnly)
	}
	quantities, prices := newZipf(50, valueSkew), newZipf(1000, valueSkew)
	var out bytes.Buffer
	for row, group := range groupOfRow {
		fmt.Fprintf(&out, "%d,%d,%d,%s,%d,%d\n", row+1, group/t.side/t.side, group/t.side%t.side, dates[group%t.side],
			quantities.draw(random), 100*prices.draw(random))
	}
	return &out
}

// groupSizes gives each group one row, and shares the rest by Zipf's law.
func (t testbed) groupSizes() []int {
	sizes := make([]int, t.groups())
	spare := float64(t.rows - t.groups())
	given := 0
	for rank, share := range newZipf(t.groups(), t.skew) {
		due := int(math.Round(share * spare))
		sizes[rank] = 1 + due - given
		given = due
	}
	return sizes
}

func shuffle(random *rand.Rand, values []int) {
	random.Shuffle(len(values), func(i, j int) { values[i], values[j] = values[j], values[i] })
}

// zipf is the cumulative distribution on 1…n with P(k) ∝ 1/kᶻ. The standard
// library's needs z > 1.
type zipf []float64

func newZipf(n int, z float64) zipf {
	cumulative := make(zipf, n)
	total := 0.0
	for k := range cumulative {
		total += math.Pow(float64(k+1), -z)
		cumulative[k] = total
	}
	for k := range cumulative {
		cumulative[k] /= total
	}
	return cumulative
}

func (z zipf) draw(random *rand.Rand) int { return 1 + sort.SearchFloat64s(z, random.Float64()) }
