package query

import (
	"bytes"
	"encoding/json"
	"math"
	"slices"
	"strconv"
	"unicode/utf8"

	"congressd/internal/query/estimate"
	"congressd/internal/query/rewrite"
)

// findings are the rows of a rewritten query, with what its hidden columns say.
type findings struct {
	sql     string
	columns []rewrite.Column
	formats []int16
	rows    [][][]byte
	// relative holds each row's largest relative error.
	relative []float64
	// gauges has one for each estimated column.
	gauges []gauge

	// sparse is set when a group was seen through so few rows that others may be missing.
	sparse bool
	// censuses has those that reached a row, by their scan, and rarity adds up that of the rows.
	censuses map[int]estimate.Census
	rarity   float64
	// hasSmall is set when a row comes from a small group.
	hasSmall bool

	// doubt is the largest relative error of a contender, or 0 if every cut is beyond doubt.
	doubt float64
	// contenders are the rows that the root's own cut leaves in doubt.
	contenders []int
}

// read takes in the hidden columns, which are text.
func (f *findings) read() error {
	f.relative = make([]float64, len(f.rows))
	f.censuses = map[int]estimate.Census{}
	var lastCensuses []byte
	for i, row := range f.rows {
		for at, column := range f.columns {
			switch value := row[at]; {
			case value == nil:
			case column.Role == rewrite.RelativeError:
				f.relative[i] = parseShareOrUnknown(value)
			case column.Role == rewrite.Sparse:
				f.sparse = f.sparse || string(value) == "t"
			case column.Role == rewrite.Gauges:
				f.readGauges(value)
			case column.Role == rewrite.Rarity:
				f.rarity += parseShareOrUnknown(value)
				f.hasSmall = true
			case column.Role == rewrite.Doubt:
				f.doubt = max(f.doubt, parseShareOrUnknown(value))
			case column.Role == rewrite.Contender && string(value) == "t":
				f.contenders = append(f.contenders, i)
			case column.Role == rewrite.Censuses && !bytes.Equal(value, lastCensuses):
				lastCensuses = value
				if err := f.readCensuses(value); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

func parseShareOrUnknown(value []byte) float64 {
	share, err := strconv.ParseFloat(string(value), 64)
	if err != nil || math.IsNaN(share) {
		return math.Inf(1)
	}
	return share
}

func (f *findings) readGauges(array []byte) {
	items := bytes.Split(bytes.Trim(array, "{}"), []byte(","))
	if f.gauges == nil {
		f.gauges = make([]gauge, len(items)/2)
	}
	for i := range f.gauges {
		f.gauges[i].add(parseShareOrUnknown(items[2*i]), parseShareOrUnknown(items[2*i+1]))
	}
}

func (f *findings) readCensuses(text []byte) error {
	for decoder := json.NewDecoder(bytes.NewReader(text)); decoder.More(); {
		var census estimate.Census
		if decoder.Decode(&census) != nil {
			return errShape
		}
		f.censuses[census.Scan] = census
	}
	return nil
}

func (f *findings) worst() float64 {
	if len(f.relative) == 0 {
		return 0
	}
	return slices.Max(f.relative)
}

// overall returns the overall error of the worst column.
func (f *findings) overall() (worst float64) {
	for _, g := range f.gauges {
		worst = max(worst, g.overall())
	}
	return worst
}

// excess returns how many times too rough for the gate the answer is, as far as that is known.
func (f *findings) excess() (worst float64) {
	for _, g := range f.gauges {
		worst = max(worst, finite(g.ratio()/gateError))
	}
	return worst
}

// usualExcess is excess without each column's worst row. The error of a group with very few rows, such
// as the stub of a week that starts a series, shrinks much faster with more rows than the others.
func (f *findings) usualExcess() (worst float64) {
	for _, g := range f.gauges {
		worst = max(worst, finite(g.usualRatio()/gateError))
	}
	return worst
}

// past returns the indexes of the rows whose error exceeds limit.
func (f *findings) past(limit float64) []int {
	var rows []int
	for i, share := range f.relative {
		if share > limit {
			rows = append(rows, i)
		}
	}
	return rows
}

// unseenRows returns the size of a group that is missed with a probability of 1 − confidence.
func (f *findings) unseenRows(confidence float64) (rows int64) {
	for _, census := range f.censuses {
		if census.Scale > 1 {
			rows = max(rows, int64(math.Ceil(math.Log(1-confidence)/math.Log(1-1/census.Scale))))
		}
	}
	return rows
}

// keys returns the grouping values of some rows, or nil if they cannot be written into SQL: the
// query has none, or the client's encoding is not UTF-8. Bytes that merely pass for UTF-8 match no
// group, which mend's last check finds.
func (f *findings) keys(rows []int) [][]*string {
	keys := make([][]*string, len(rows))
	for i, row := range rows {
		for at, column := range f.columns {
			switch value := f.rows[row][at]; {
			case column.Role != rewrite.GroupKey:
			case value == nil:
				keys[i] = append(keys[i], nil)
			case utf8.Valid(value):
				keys[i] = append(keys[i], new(string(value)))
			default:
				return nil
			}
		}
		if keys[i] == nil {
			return nil
		}
	}
	return keys
}
