package cells

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"congressd/internal/pg/pgsql"
)

// maxCuts is the most buckets that are read from the table for one place. It bounds the SQL, and
// lets a check that fails everywhere stop early.
const maxCuts = 500

// maxCutShare is the most of the table's rows that are read for cut buckets. Past it, the plain
// query is about as fast.
const maxCutShare = 0.2

// Attempt is one way to carry out a Plan: a set for each SELECT, and the buckets that come from the table instead.
type Attempt struct {
	*Plan
	// chosen has an index into each item of options.
	chosen []int
	// cuts has the starts of buckets, in seconds since 1970, in order.
	cuts map[*place][]int64
}

// Cut is a bucket whose cells do not decide a query.
type Cut struct {
	// place is an index into the attempt's places.
	place int
	start int64
	rows  int64
	// unbounded is set for cells that are not of a range of times.
	unbounded bool
}

// First returns the attempt that is the fastest if it succeeds.
func (p *Plan) First() Attempt { return Attempt{Plan: p, chosen: make([]int, len(p.options))} }

// finest returns the attempt that is the likeliest to succeed.
func (p *Plan) finest() Attempt {
	a := p.First()
	for i, options := range p.options {
		a.chosen[i] = len(options) - 1
	}
	return a
}

// ParseCut reads the last column of a checked statement, in text form.
func ParseCut(value []byte) (Cut, error) {
	items := strings.Split(strings.Trim(string(value), "{}"), ",")
	if len(items) != 3 {
		return Cut{}, errors.New("the check of the totals has an unknown form")
	}
	place, placeErr := strconv.Atoi(items[0])
	start, startErr := strconv.ParseInt(items[1], 10, 64)
	rows, rowsErr := strconv.ParseInt(items[2], 10, 64)
	year := time.Unix(start, 0).UTC().Year()
	return Cut{place: place, start: start, rows: rows, unbounded: startErr != nil || year < 1 || year >= 9999}, cmp.Or(placeErr, rowsErr)
}

func (a Attempt) readings() []*reading {
	readings := make([]*reading, len(a.options))
	for i, options := range a.options {
		readings[i] = options[a.chosen[i]]
	}
	return readings
}

// Describe names the sets that it reads.
func (a Attempt) Describe() string {
	var names []string
	for _, r := range a.readings() {
		if !slices.Contains(names, r.store.name) {
			names = append(names, r.store.name)
		}
	}
	return fmt.Sprintf("the totals of sample %s (%s)", pgsql.Display(a.Sample.Name), strings.Join(names, "; "))
}

// Next returns the attempt that follows one whose statement gave cuts. The rejection is nil if there is one.
func (a Attempt) Next(cuts []Cut) (Attempt, *Rejection) {
	next := a.clone()
	first := 0
	for i, r := range a.readings() {
		var rows int64
		readable := true
		for _, cut := range cuts {
			if at := cut.place - first; at >= 0 && at < len(r.level.places) {
				p := r.level.places[at]
				next.cuts[p] = append(slices.Clip(next.cuts[p]), cut.start)
				rows += cut.rows
				readable = readable && !cut.unbounded && len(next.cuts[p]) <= maxCuts
			}
		}
		first += len(r.level.places)
		readable = readable && float64(rows) <= maxCutShare*float64(a.Sample.Population)
		switch finer := a.finer(i); {
		case finer != nil && rows > 0 && (!readable || finer.store.cells < r.store.cells+rows):
			next.refine(i)
		case !readable:
			return a, a.rejection(r, "they are too many to read from the table")
		}
	}
	for _, starts := range next.cuts {
		slices.Sort(starts)
	}
	return next, nil
}

// WithoutTable returns the attempt that follows one whose reads of the table would cost too much.
func (a Attempt) WithoutTable() (Attempt, *Rejection) {
	next := a.clone()
	for i, r := range a.readings() {
		switch {
		case !slices.ContainsFunc(r.level.places, func(p *place) bool { return a.cuts[p] != nil }):
		case a.finer(i) == nil:
			return a, a.rejection(r, "no index or partition on "+pgsql.Display(r.store.time.Column.Name)+" makes those cheap to read from the table")
		default:
			next.refine(i)
		}
	}
	return next, nil
}

func (a Attempt) clone() Attempt {
	next := Attempt{Plan: a.Plan, chosen: slices.Clone(a.chosen), cuts: map[*place][]int64{}}
	maps.Copy(next.cuts, a.cuts)
	return next
}

func (a Attempt) finer(level int) *reading {
	if at := a.chosen[level] + 1; at < len(a.options[level]) {
		return a.options[level][at]
	}
	return nil
}

func (a Attempt) refine(level int) {
	a.chosen[level]++
	for _, p := range a.options[level][0].level.places {
		delete(a.cuts, p)
	}
}

func (a Attempt) rejection(r *reading, why string) *Rejection {
	rejection := &Rejection{Sample: a.Sample.Name}
	cutsTime := slices.ContainsFunc(r.level.places, func(p *place) bool { return r.uses[p].checks != nil })
	if !cutsTime {
		rejection.Reason = fmt.Sprintf("a least or greatest value was deleted from the totals (%s), and upkeep has yet to find the next", r.store.name)
		return rejection
	}
	rejection.Reason = fmt.Sprintf("the query cuts through buckets of the totals (%s), and %s", r.store.name, why)
	rejection.Wanted = r.finerSet()
	return rejection
}
