package design

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"congressd/internal/alloc"
	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/sample/expr"
)

// Check finds the mistakes in a Spec that show without a database.
func Check(spec catalog.Spec) error {
	if spec.Size == "" {
		return errors.New("a sample needs a size; add --size 1% or --size 30000")
	}
	_, sizeErr := catalog.ParseSize(spec.Size)
	_, tableErr := pgsql.ParseQualified(spec.Table)
	var nameErr error
	if spec.Name != "" {
		_, nameErr = pgsql.ParseName(spec.Name)
	}
	return errors.Join(sizeErr, tableErr, nameErr,
		oneOf("strategy", spec.Strategy, catalog.Strategies),
		oneOf("layout", spec.Layout, catalog.Layouts),
		oneOf("maintenance", spec.Maintenance, catalog.Maintenances),
		oneOf("capture", spec.Capture, catalog.Captures),
		checkGroupCount(spec), checkStrategy(spec), checkOutliers(spec), checkUpkeep(spec),
		checkSets(spec), checkReserve(spec), checkUnits(spec))
}

func oneOf[T ~string](option string, value T, allowed []T) error {
	if value == "" || slices.Contains(allowed, value) {
		return nil
	}
	return fmt.Errorf("unknown %s %q; use one of %v", option, value, allowed)
}

func checkGroupCount(spec catalog.Spec) error {
	groups, err := expr.SplitList(spec.GroupBy...)
	if err != nil {
		return err
	}
	count := len(groups) + len(spec.Ranges)
	if spec.Recency != "" {
		count++
	}
	switch {
	case count == 0 && spec.Strategy != catalog.House:
		return errors.New("a sample needs grouping columns; name those that queries group by with --group-by")
	case count > alloc.MaxColumns:
		return fmt.Errorf("%d grouping columns are more than the limit of %d; drop some, or make several samples", count, alloc.MaxColumns)
	}
	return nil
}

func checkStrategy(spec catalog.Spec) error {
	weighted := len(spec.Groupings)+len(spec.Prefer)+len(spec.Ranges)+len(spec.Weights) > 0 || spec.Recency != ""
	switch {
	case spec.Strategy == catalog.House && weighted:
		return errors.New("a house sample is uniform and takes no groupings, preferences, ranges or weights; use another strategy")
	case (spec.Strategy == catalog.Senate || spec.Strategy == catalog.BasicCongress) && len(spec.Groupings) > 0:
		return fmt.Errorf("the %s strategy has fixed groupings; use --grouping with congress or optimal", spec.Strategy)
	case spec.Strategy == catalog.Optimal && len(spec.Measures) == 0:
		return errors.New("the optimal strategy needs a measure to optimise for; add --measure")
	case spec.Strategy == catalog.Optimal && spec.OnePass:
		return errors.New("the optimal strategy reads the table to choose its bands, so it cannot be built in one pass; leave out --one-pass")
	}
	return nil
}

func checkUpkeep(spec catalog.Spec) error {
	if spec.MaxBacklog < 0 {
		return fmt.Errorf("the backlog limit %d is negative; give a number of rows", spec.MaxBacklog)
	}
	if spec.RefreshEvery == "" {
		return nil
	}
	if every, err := time.ParseDuration(spec.RefreshEvery); err != nil || every <= 0 {
		return fmt.Errorf("the refresh interval %q is not a positive duration; write it like 15m or 24h", spec.RefreshEvery)
	}
	return nil
}
