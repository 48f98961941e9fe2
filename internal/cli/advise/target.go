package advise

import (
	"errors"
	"fmt"

	"congressd/internal/pg/catalog"
	"congressd/internal/query"
)

// Target is what the proposed samples should achieve.
type Target struct {
	// MaxError is the largest half-width of an interval, as a share of its estimate.
	MaxError   float64
	Confidence float64
	// Groups is the share of each query's groups that must meet MaxError. Asking it of all would let
	// one group whose value is near zero decide the size.
	Groups  float64
	MaxSize catalog.Size
}

// ParseTarget reads a Target as people write it: "5%", "0.95", "90%" and "20%".
func ParseTarget(maxError, confidence, groups, maxSize string) (target Target, err error) {
	var options, share query.Options
	target.MaxSize, err = catalog.ParseSize(maxSize)
	err = errors.Join(err, options.Set("max_error", maxError), options.Set("confidence", confidence))
	if err == nil && (options.MaxError == 0 || options.Confidence == 0) {
		err = errors.New("advice needs a maximum error and a confidence, such as 5% and 0.95")
	}
	if share.Set("max_error", groups) != nil || share.MaxError == 0 || share.MaxError > 1 {
		err = errors.Join(err, fmt.Errorf("the share of groups %q is not above 0 and at most 100%%; write it like 90%%", groups))
	}
	target.MaxError = options.MaxError
	target.Confidence = options.Confidence
	target.Groups = share.MaxError
	return target, err
}
