package choose

import (
	"math"

	"congressd/internal/pg/catalog"
)

// The limits that choices keep to.
const (
	// diskShare is of the table's space. The aim is a tenth, and the rest is for growth and for errors
	// of the estimates.
	diskShare = 0.09
	// leastDisk lets a table of under 17 MB have a few sets all the same.
	leastDisk = 1.5e6
	// mostScans is a build's time, in exact GROUP BY queries on the table.
	mostScans = 12
)

// Bytes on disk, from pg_total_relation_size of samples' tables on PostgreSQL 15.
const (
	// fixedBytes are the congress schema, and the first pages of a sample's tables and indexes.
	fixedBytes = 400e3
	// tupleBytes are a row's header, its line pointer and its padding.
	tupleBytes = 32
	// storedRowBytes are a stored row's GID and priority, and their index.
	storedRowBytes = 16 + 32
	// stratumBytes are a stratum's rows in the GID table and in AuxRel, with their indexes.
	stratumBytes = 370
	// momentBytes are one column's totals and moments in one stratum.
	momentBytes = 130
	// cellBytes are a cell's count and index entry, and timeBytes its bucket with its first and last time.
	cellBytes = 40
	timeBytes = 20
	// setBytes are the first pages of a set's table and index.
	setBytes = 35e3
	// A build fills these parts of the pages of the strata's totals, and of cells.
	strataFill = 0.7
	cellFill   = 0.9
)

// Microseconds of CPU time for each of the table's rows, from builds of flights and lineitem on
// PostgreSQL 15. Only their ratios matter.
const (
	// exactMicros is a count by one column, and byteMicros is for each byte of the row.
	exactMicros = 0.14
	byteMicros  = 0.0013
	// sampleMicros are counting and drawing, and groupMicros grouping for one set.
	sampleMicros = 0.75
	groupMicros  = 0.27
)

// costs predicts what a sample of a table takes.
type costs struct {
	Facts
	// totalled are the types of what has totals.
	totalled []catalog.Type
}

// disk returns the bytes that choices may spend.
func (f Facts) disk() float64 {
	bytes := f.Bytes
	if bytes == 0 {
		bytes = f.Rows * (tupleBytes + f.rowBytes())
	}
	return max(leastDisk, diskShare*bytes) - fixedBytes
}

// storedRow returns the bytes of one row of a sample or its reserve.
func (f Facts) storedRow() float64 { return tupleBytes + storedRowBytes + f.rowBytes() }

// storedPerRow is how many rows alloc.Threshold stores for each that a large stratum samples.
const storedPerRow = 1.25

// sampleBytes is for those, and for a float8 copy of each numeric in the sampled ones.
func (f Facts) sampleBytes(rows float64) float64 {
	bytes := storedPerRow * f.storedRow()
	for _, c := range f.Columns {
		if c.Type.Base() == "numeric" {
			bytes += 8
		}
	}
	return rows * bytes
}

// headroom is the rows that alloc.Threshold stores for each stratum beyond storedPerRow.
func headroom(strata groups, rows float64) float64 { return 4*math.Sqrt(rows/strata.count) + 8 }

// strataBytes is what strata add to a sample of some rows: totals, and the rest of alloc.Threshold's headroom.
func (c costs) strataBytes(strata groups, rows float64) float64 {
	totals := (tupleBytes + momentBytes*float64(len(c.totalled))) / strataFill
	bytes := strata.count * (headroom(strata, rows)*c.storedRow() + stratumBytes + totals)
	if c.Leaves > 0 {
		bytes += c.cells(strata, float64(c.Leaves)) * totals
	}
	return bytes
}

// cell returns the bytes of one cell whose keys have some width.
func (c costs) cell(keyBytes float64, timed bool) float64 {
	bytes := tupleBytes + cellBytes + keyBytes
	for _, t := range c.totalled {
		bytes += costOf(t).cellBytes
	}
	if timed {
		bytes += timeBytes
	}
	return bytes / cellFill
}

// columnCost is what one column's moments take, and its totals in one set.
type columnCost struct{ momentMicros, setMicros, cellBytes float64 }

// costOf takes an integer or a numeric(p, s) to have at most nine digits, which add up fastest.
func costOf(t catalog.Type) columnCost {
	switch {
	case t.Integer():
		return columnCost{momentMicros: 0.2, setMicros: 0.06, cellBytes: 36}
	case t.SQL == "numeric":
		return columnCost{momentMicros: 0.9, setMicros: 0.6, cellBytes: 50}
	case t.Base() == "numeric":
		return columnCost{momentMicros: 0.6, setMicros: 0.35, cellBytes: 50}
	}
	return columnCost{momentMicros: 2, setMicros: 1.5, cellBytes: 80}
}

// scans returns the time of the sample, and of each set that is read from the table, in exact queries.
func (c costs) scans() (sample, set float64) {
	read := byteMicros * c.rowBytes()
	sample = sampleMicros + 2*read
	set = groupMicros + read
	for _, t := range c.totalled {
		sample += costOf(t).momentMicros
		set += costOf(t).setMicros
	}
	exact := exactMicros + read
	return sample / exact, set / exact
}

// readsLeft returns how many sets there is time to read from the table.
func (c costs) readsLeft() int {
	sample, set := c.scans()
	return int(math.Floor((mostScans - sample) / set))
}
