package choose

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"congressd/internal/pg/catalog"
	"congressd/internal/text"
)

// LeastRows is the smallest table that gains. The server groups that many rows in about 20 ms, which is
// less than a dashboard takes to draw them.
const LeastRows = 100_000

// Decide completes a Spec. It changes nothing that the Spec gives. A Spec that names its strata gets a
// size if it has none, and sets of totals only for a time column that it names.
func Decide(facts Facts, spec catalog.Spec) (Choices, error) {
	d := &decision{costs: costs{Facts: facts}, given: spec, Choices: Choices{Spec: spec, Basis: facts.basis()}}
	var time *Column
	if spec.Time != "" {
		var err error
		if time, err = facts.namedTime(spec.Time); err != nil {
			return Choices{}, err
		}
	}
	if spec.Size == "" && facts.Rows < LeastRows {
		return Choices{}, fmt.Errorf("%s has about %s, too few to gain from a sample: the server reads them in a few milliseconds; "+
			"try again when it has %s, or give a --size to sample it all the same",
			facts.Table, text.Plural(int64(rounded(facts.Rows)), "row", "rows"), text.Count(LeastRows))
	}
	timeReason := ""
	if d.choosesAll() && spec.Time == "" && len(spec.Totals) == 0 {
		time, timeReason = facts.likeliestTime()
	}
	d.lattice = newLattice(facts, time)
	d.chooseMoments()
	d.chooseSize()
	if err := d.chooseStrata(); err != nil {
		return Choices{}, err
	}
	d.chooseUnit()
	d.chooseSets(timeReason)
	d.chooseReserve()
	return d.Choices, nil
}

// decision carries a Spec through the steps of Decide.
type decision struct {
	Choices
	costs
	given   catalog.Spec
	lattice lattice
	// rows is the sample's size, strata its strata, and strataKeys those of their columns that are categories.
	rows       float64
	strata     groups
	strataKeys keySet
	// spent is the bytes that the choices so far take.
	spent float64
}

func (d *decision) choosesAll() bool { return !namesStrata(d.given) }

func (d *decision) note(key, value, reason string) {
	d.Made = append(d.Made, Choice{Key: key, Value: value, Reason: reason})
}

func (f Facts) basis() string {
	source := "from random pages"
	if f.Head {
		source = "from its start"
	}
	pilot := fmt.Sprintf("a look at %s %s", text.Plural(len(f.Pages), "row", "rows"), source)
	if f.AtLeast {
		return fmt.Sprintf("%s has at least %s rows, by %s. The server does not know how many; ANALYZE on it or on its tables gives better choices.",
			f.Table, about(f.Rows), pilot)
	}
	return fmt.Sprintf("%s has about %s rows. These choices rest on its keys, its statistics and %s.", f.Table, about(f.Rows), pilot)
}

// rounded keeps the two digits that an estimate is good for.
func rounded(estimate float64) float64 {
	if estimate < 100 {
		return math.Round(estimate)
	}
	unit := math.Pow(10, math.Floor(math.Log10(estimate))-1)
	return math.Round(estimate/unit) * unit
}

func about(estimate float64) string { return text.Count(int64(rounded(estimate))) }

func megabytes(bytes float64) string {
	return text.Commas(strconv.FormatFloat(max(1, rounded(bytes/1e5))/10, 'f', -1, 64)) + " MB"
}

func quoted(columns []Column) []string {
	names := make([]string, len(columns))
	for i, c := range columns {
		names[i] = c.Quoted
	}
	return names
}

func hasColumn(exprs []catalog.Expr, c Column) bool {
	return slices.ContainsFunc(exprs, func(e catalog.Expr) bool { return e.Column == c.Name })
}
