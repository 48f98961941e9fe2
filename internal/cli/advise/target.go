package advise

import (
	"errors"
	"fmt"

	"congressd/internal/pg/catalog"
	"congressd/internal/query"
)

// Target is what the proposed samples should achieve.
type Target struct {
	// MaxError is the largest half-width of an interval, as a share of its estimate. With 0, estimates
	// must pass the planner's gate instead.
	MaxError   float64
	Confidence float64
	// Groups is the share of each query's groups that must meet MaxError. Asking it of all would let
	// one group whose value is near zero decide the size.
	Groups  float64
	MaxSize catalog.Size
	// MaxDisk is the percentage of each table's space that may be spent, or 0 for what create spends.
	MaxDisk float64
}

// Limits are a Target as people write it, such as "auto" or "5%", "0.95", "90%", "20%" and "9%".
// Groups and MaxDisk may be empty.
type Limits struct{ MaxError, Confidence, Groups, MaxSize, MaxDisk string }

// What either of MaxError and Groups is when only the other is given.
const (
	UsualMaxError = "5%"
	UsualGroups   = "90%"
)

// Parse returns the target, or all that is wrong with it.
func (l Limits) Parse() (target Target, err error) {
	var options query.Options
	target.MaxSize, err = catalog.ParseSize(l.MaxSize)
	err = errors.Join(err, options.Set("max_error", l.MaxError), options.Set("confidence", l.Confidence))
	target.MaxError = options.MaxError
	target.Confidence = options.Confidence
	switch {
	case err != nil:
	case options.MaxError == 0 && options.Gate != query.GateAuto || options.Confidence == 0:
		err = errors.New("advice needs a maximum error and a confidence, such as auto or 5%, and 0.95")
	case options.MaxError == 0 && l.Groups != "":
		err = errors.New("--groups says where a --max-error must hold, and auto judges an answer as a whole; give a share such as 5%, or leave out --groups")
	}

	groups := l.Groups
	if groups == "" {
		groups = UsualGroups
	}
	var share query.Options
	if share.Set("max_error", groups) != nil || share.MaxError == 0 || share.MaxError > 1 {
		err = errors.Join(err, fmt.Errorf("the share of groups %q is not above 0 and at most 100%%; write it like 90%%", groups))
	}
	target.Groups = share.MaxError

	if l.MaxDisk != "" {
		disk, _ := catalog.ParseSize(l.MaxDisk)
		if target.MaxDisk = disk.Percent; disk.Percent == 0 {
			err = errors.Join(err, fmt.Errorf("the disk space %q is not a share of the table above 0%% and at most 100%%; write it like 15%%", l.MaxDisk))
		}
	}
	return target, err
}

// contract reports whether each estimate has a limit of its own.
func (t Target) contract() bool { return t.MaxError > 0 }

// limit returns the largest error that passes.
func (t Target) limit() float64 {
	if t.contract() {
		return t.MaxError
	}
	return query.GateError
}
