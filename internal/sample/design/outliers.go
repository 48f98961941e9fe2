package design

import (
	"context"

	"congressd/internal/pg/catalog"
)

// resolveOutliers fills in the default. A strategy of the paper that is asked for by name is exactly
// the paper's, and a sample from before there were outliers keeps its rows until it is redefined.
func (r *resolver) resolveOutliers(context.Context) (err error) {
	switch {
	case r.spec.Outliers != "":
		r.design.Outliers, err = catalog.ParseOutliers(r.spec.Outliers)
	case !r.redefines && r.previous.Design.Outliers == "":
	case r.spec.Strategy == "" || r.spec.Strategy == catalog.Optimal:
		r.design.Outliers = catalog.AutoOutliers
	default:
		r.design.Outliers = catalog.NoOutliers
	}
	return err
}

func checkOutliers(spec catalog.Spec) error {
	if spec.Outliers == "" {
		return nil
	}
	_, err := catalog.ParseOutliers(spec.Outliers)
	return err
}
