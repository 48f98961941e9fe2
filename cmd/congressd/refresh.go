package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/spf13/cobra"

	"congressd/internal/cli/leftover"
	"congressd/internal/maint"
	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/pg/schema"
	"congressd/internal/query/view"
	"congressd/internal/text"
)

func newRefreshCommand(app *app) *cobra.Command {
	var full, verbose bool
	cmd := &cobra.Command{
		Use:   "refresh [NAME...]",
		Short: "Bring samples up to date once, as from cron",
		Long: `Refresh applies the queued changes of live samples, tops up short strata and rebuilds what
is stale. It rebuilds a manual sample when it is named, is due or has no schedule.

It checks and repairs congressd's own objects and their grants.

It prints nothing unless it fails or repairs something, and is safe beside a daemon or another
refresh. Readers see the old sample until a new one is whole. On a standby it does nothing. After
a schema-only restore it removes what is left of congressd, and says so.`,
		Example: `  congressd refresh
  congressd refresh flights --full`,
		ValidArgsFunction: app.completeSamples,
		RunE: func(cmd *cobra.Command, names []string) error {
			ctx := cmd.Context()
			conn, err := app.connectForUpkeep(ctx)
			if err != nil {
				return err
			}
			defer conn.Close(ctx)
			if err := checkPrimary(ctx, conn); errors.Is(err, errStandby) && !full {
				fmt.Fprintln(app.stderr, "congressd: nothing refreshed:", err)
				return nil
			} else if err != nil {
				return err
			}
			// Leftovers that have to stay do not keep the samples from being refreshed.
			cleared, uncleared := app.removeLeftovers(ctx, conn, leftover.Options{})
			samples, err := maintainable(ctx, conn, names)
			if cleared && errors.Is(err, schema.ErrNotInstalled) && len(names) == 0 {
				return nil
			} else if err != nil {
				return cmp.Or(uncleared, err)
			}
			policy := maint.Policy{Options: app.maintOptions(), Eager: true, Early: len(names) > 0, Full: full}
			return errors.Join(uncleared, refreshAll(ctx, app, conn, samples, policy, verbose))
		},
	}
	cmd.Flags().BoolVar(&full, "full", false, "rebuild from the table even if nothing calls for it")
	cmd.Flags().BoolVarP(&verbose, "verbose", "v", false, "say what was done")
	return cmd
}

func refreshAll(ctx context.Context, app *app, conn *pgx.Conn, samples []*catalog.Sample, policy maint.Policy, verbose bool) error {
	var failures []error
	for _, s := range samples {
		name := pgsql.Display(s.Name)
		report, err := maint.Refresh(ctx, conn, s, policy)
		for _, defect := range report.Repaired {
			app.warn("repaired sample " + name + ": " + defect)
		}
		// A warning that lasts would otherwise come by mail after every run from cron.
		if verbose || report.Partitions > 0 || report.Rebuilt != "" || report.Retired {
			for _, warning := range report.Warnings {
				app.warn("sample " + name + ": " + warning)
			}
		}
		if _, dropped := errors.AsType[*catalog.NotFoundError](err); err != nil && (!dropped || policy.Early) {
			failures = append(failures, sampleError("refresh", s, err))
		} else if verbose {
			fmt.Fprintln(app.stdout, text.Safe(name+": "+describeReport(report)))
		}
		if ctx.Err() != nil {
			return ctx.Err()
		}
	}
	_, viewErr := view.Regenerate(ctx, conn)
	_, sweepErr := maint.Sweep(ctx, conn)
	return errors.Join(append(failures, viewErr, sweepErr)...)
}

var errStandby = errors.New("the server is a standby, where samples follow the primary's; run this on the primary")

func checkPrimary(ctx context.Context, conn *pgx.Conn) error {
	var standby bool
	if err := conn.QueryRow(ctx, "SELECT pg_catalog.pg_is_in_recovery()").Scan(&standby); err != nil || !standby {
		return err
	}
	return errStandby
}

// maintainable returns the named samples, or all that the role owns, if they can be changed here.
func maintainable(ctx context.Context, conn *pgx.Conn, names []string) ([]*catalog.Sample, error) {
	if err := checkPrimary(ctx, conn); err != nil {
		return nil, err
	}
	err := schema.Check(ctx, conn)
	if _, outdated := errors.AsType[*schema.OutdatedError](err); outdated {
		err = schema.Up(ctx, conn.Config())
	}
	if err != nil {
		return nil, err
	}
	samples, err := catalog.Owned(ctx, conn, names...)
	if err != nil || len(samples) > 0 {
		return samples, err
	}
	// Success would tell a job that connects as the wrong role that all is well.
	others, err := catalog.List(ctx, conn)
	if err == nil && len(others) > 0 {
		err = others[0].NotMine()
	}
	return nil, err
}

// sampleError describes err in full at once, because of joined errors only the first would be.
func sampleError(verb string, s *catalog.Sample, err error) error {
	return fmt.Errorf("cannot %s sample %s: %s", verb, pgsql.Display(s.Name), pgsql.Describe(err))
}

func describeReport(report maint.Report) string {
	var done []string
	note := func(happened bool, what string) {
		if happened {
			done = append(done, what)
		}
	}
	note(report.Applied > 0, "applied "+text.Plural(report.Applied, "queued row", "queued rows")+" in "+text.Plural(report.Batches, "batch", "batches"))
	note(report.ToppedUp > 0, "topped up "+text.Plural(report.ToppedUp, "stratum", "strata"))
	note(report.Partitions > 0, "followed changes to "+text.Plural(report.Partitions, "partition", "partitions"))
	note(report.Moved, "moved to new triggers")
	note(report.Retired, "retired a set of totals")
	note(report.Repaired != nil, "repaired")
	note(report.Rebuilt != "", "rebuilt, because "+report.Rebuilt)
	note(report.Abandoned, "dropped, because its creation never finished")
	note(report.Busy, "left to another process that is working on it")
	note(done == nil, "nothing to do")
	return strings.Join(done, "; ")
}
