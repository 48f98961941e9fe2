package catalog

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
)

// Size is a sample's budget, X in the paper: a share of the table, or a number of rows.
// Exactly one field is set.
type Size struct {
	Percent float64 `json:"percent,omitempty"`
	Rows    int64   `json:"rows,omitempty"`
}

var rowCount = regexp.MustCompile(`^(\d+|\d{1,3}([,_]\d{3})+)$`)

// ParseSize reads "1%", "30000" or "30,000".
func ParseSize(text string) (Size, error) {
	text = strings.TrimSpace(text)
	if number, ok := strings.CutSuffix(text, "%"); ok {
		percent, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
		if err != nil || !(percent > 0 && percent <= 100) {
			return Size{}, fmt.Errorf("size %q is not a percentage above 0 and at most 100; write it like 1%% or 0.5%%", text)
		}
		return Size{Percent: percent}, nil
	}
	rows, err := strconv.ParseInt(strings.NewReplacer(",", "", "_", "").Replace(text), 10, 64)
	if err != nil || rows < 1 || !rowCount.MatchString(text) {
		return Size{}, fmt.Errorf("size %q is neither a positive number of rows nor a percentage; write it like 30000 or 1%%", text)
	}
	return Size{Rows: rows}, nil
}

// Budget returns the rows allowed for a table of the given population.
func (s Size) Budget(population int64) int64 {
	if s.Rows > 0 {
		return s.Rows
	}
	return max(1, int64(math.Round(float64(population)*s.Percent/100)))
}

// String returns the form that ParseSize reads.
func (s Size) String() string {
	if s.Rows > 0 {
		return strconv.FormatInt(s.Rows, 10)
	}
	return strconv.FormatFloat(s.Percent, 'f', -1, 64) + "%"
}
