package design

import (
	"context"
	"fmt"

	"congressd/internal/pg/catalog"
)

func (r *resolver) resolveReserve(context.Context) (err error) {
	r.design.Reserve, err = reservePercent(r.spec)
	r.design.Tiered = r.design.Reserve > 0
	return err
}

func checkReserve(spec catalog.Spec) error {
	_, err := reservePercent(spec)
	return err
}

// reservePercent returns 0 for a Spec with no second tier. Only the build can compare it with a size in rows.
func reservePercent(spec catalog.Spec) (float64, error) {
	if spec.Reserve == "" {
		return 0, nil
	}
	share, err := catalog.ParseSize(spec.Reserve)
	if err != nil || share.Percent == 0 {
		return 0, fmt.Errorf("the reserve %q is not a share of the table above 0%% and at most 100%%; write it like 5%%", spec.Reserve)
	}
	if size, err := catalog.ParseSize(spec.Size); err == nil && share.Percent <= size.Percent {
		return 0, fmt.Errorf("the reserve of %s is no larger than the sample of %s, which it includes; raise --reserve or lower --size", share, size)
	}
	return share.Percent, nil
}
