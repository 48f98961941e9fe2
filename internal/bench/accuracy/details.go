package accuracy

import (
	"encoding/csv"
	"io"
	"math"
	"os"
	"strconv"

	"congressd/internal/bench"
)

var detailsHeader = []string{
	"table", "column", "size", "grouping", "filter", "aggregate",
	"intervals", "coverage", "median_width", "null_share", "wrong_zeros",
}

// details is the file of --csv, with a line for each query.
type details struct {
	b   *bench.B
	out *csv.Writer
}

func newDetails(b *bench.B) details {
	out := io.Discard
	if path := b.CSVPath(); path != "" {
		file, err := os.Create(path)
		b.Check(err)
		b.Cleanup(func() { b.Check(file.Close()) })
		out = file
	}
	d := details{b, csv.NewWriter(out)}
	b.Check(d.out.Write(detailsHeader))
	return d
}

func (d details) write(all scores) {
	var lines [][]string
	for _, s := range all {
		lines = append(lines, []string{
			s.table, s.column, s.size, s.grouping.name, s.filter.name, string(s.kind),
			strconv.Itoa(s.intervals), decimal(s.coverage()), decimal(s.medianWidth()), decimal(s.nullShare()), strconv.Itoa(s.wrongZeros),
		})
	}
	d.b.Check(d.out.WriteAll(lines))
}

func decimal(value float64) string {
	if math.IsNaN(value) {
		return ""
	}
	return strconv.FormatFloat(value, 'f', 4, 64)
}
