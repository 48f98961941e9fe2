package design

import (
	"context"
	"fmt"

	"congressd/internal/pg/catalog"
)

// resolveMaintenance chooses live where triggers would see every write and hurt none.
func (r *resolver) resolveMaintenance(context.Context) error {
	switch {
	case r.table.distributed:
		r.design.Sharding = catalog.CitusShards
	case r.table.hasForeign:
		r.design.Sharding = catalog.ForeignShards
	}
	r.design.Maintenance = catalog.Manual
	if r.spec.Maintenance == catalog.Manual {
		return nil
	}
	for _, rel := range append([]*relation{r.table}, r.dimensions...) {
		obstacle := rel.captureObstacle()
		if obstacle == "" {
			continue
		}
		// A stored sample falls back rather than fail: the table changed, not the request.
		if r.spec.Maintenance == catalog.Live && r.previous.Spec.Maintenance != catalog.Live {
			return fmt.Errorf("%s cannot be followed live: %s; use --maintenance manual and refresh on a schedule", rel, obstacle)
		}
		return nil
	}
	r.design.Maintenance = catalog.Live
	r.design.Leaves = r.table.Kind == "p" || r.table.inherited
	return nil
}

func (rel *relation) captureObstacle() string {
	switch {
	case rel.Kind == "v" || rel.Kind == "m":
		return "triggers do not see a view's rows change"
	case rel.distributed:
		return "Citus allows no triggers on it"
	case rel.hypertable:
		return "it is a hypertable, which restricts triggers"
	case rel.hasForeign:
		return "its rows live on other servers"
	case rel.hasUnlogged:
		return "it is unlogged, so a crash empties it unseen"
	case rel.hasVirtual:
		return "triggers cannot read its virtual generated columns"
	case !rel.owned:
		return "this role does not own it"
	}
	return ""
}
