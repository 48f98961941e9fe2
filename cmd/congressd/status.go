package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/spf13/cobra"

	"congressd/internal/cli/leftover"
	"congressd/internal/cli/preflight"
	"congressd/internal/maint"
	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/pg/schema"
)

func newStatusCommand(app *app) *cobra.Command {
	var asJSON, check bool
	cmd := &cobra.Command{
		Use:   "status [NAME...]",
		Short: "Show each sample's state, size and lag",
		Long: `Status lists the samples that the role owns or may read, as the view congress.status does.

With --check it fails if one is stale, not yet built, or further behind than --max-lag. A manual
sample is behind once its scheduled refresh is that late. It also fails if a publication takes in
congressd's tables, if objects are left over from lost samples, or during a restore.`,
		Example: `  congressd status
  congressd status flights --json
  congressd status --check --max-lag 5m`,
		ValidArgsFunction: app.completeSamples,
		RunE: func(cmd *cobra.Command, names []string) error {
			return showStatus(cmd.Context(), app, names, asJSON, check)
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print a JSON array")
	cmd.Flags().BoolVar(&check, "check", false, "exit 1 if a sample is stale or lagging")
	cmd.Flags().Duration("max-lag", maint.DefaultMaxLag, "the most lag that --check accepts")
	return cmd
}

func showStatus(ctx context.Context, app *app, names []string, asJSON, check bool) error {
	conn, err := app.connect(ctx)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	state, err := schema.Inspect(ctx, conn)
	if err != nil {
		return err
	}
	problems, err := databaseProblems(ctx, conn, state)
	if err != nil {
		return err
	}
	statuses, err := loadStatuses(ctx, conn, state, names, check)
	if err != nil {
		return errors.Join(append(problems, err)...)
	}
	if asJSON {
		encoder := json.NewEncoder(app.stdout)
		encoder.SetIndent("", "  ")
		err = encoder.Encode(statuses)
	} else {
		err = printStatuses(app.stdout, statuses)
	}
	if err != nil {
		return err
	}
	if check {
		return errors.Join(append(problems, checkStatuses(statuses, cmp.Or(app.config.MaxLag, maint.DefaultMaxLag)))...)
	}
	for _, problem := range problems {
		app.warn(problem.Error())
	}
	return nil
}

// databaseProblems returns what is amiss beyond any one sample, but does not keep status from listing them.
func databaseProblems(ctx context.Context, conn *pgx.Conn, state schema.State) (problems []error, err error) {
	if state.Emptied || state.PartlyRestored {
		return nil, state.Err()
	}
	if state.RestoreConnected {
		return []error{state.Err()}, nil
	}
	left, err := leftover.Find(ctx, conn)
	if err != nil {
		return nil, err
	}
	for _, part := range slices.Concat(left.Parts, left.Others) {
		problems = append(problems, fmt.Errorf(`the schema %s is left over from a sample that is no longer in the catalog; `+
			`run "congressd refresh" as role %s to remove it`, part.Name, pgsql.Display(part.Owner)))
	}
	if state.Version == 0 {
		return problems, nil
	}
	published, err := preflight.Published(ctx, conn)
	for _, warning := range published {
		problems = append(problems, errors.New(warning.Text))
	}
	return problems, err
}

func loadStatuses(ctx context.Context, conn *pgx.Conn, state schema.State, names []string, check bool) ([]maint.Status, error) {
	state.RestoreConnected = false // It stops upkeep, not reading.
	// A check that is pointed at the wrong database must not pass.
	if err := state.Err(); errors.Is(err, schema.ErrNotInstalled) && len(names) == 0 && !check {
		return []maint.Status{}, nil
	} else if err != nil {
		return nil, err
	}
	samples, err := catalog.Named(ctx, conn, names...)
	if err != nil {
		return nil, err
	}
	statuses, err := maint.Statuses(ctx, conn, samples)
	if err != nil {
		return nil, err
	}
	return statuses, maint.AddOutliers(ctx, conn, samples, statuses)
}

func checkStatuses(statuses []maint.Status, maxLag time.Duration) error {
	var problems []error
	for _, s := range statuses {
		if problem := s.Problem(maxLag); problem != "" {
			problems = append(problems, fmt.Errorf("sample %s is not current: %s", pgsql.Display(s.Name), problem))
		}
	}
	if len(problems) == 0 {
		return nil
	}
	return fmt.Errorf("%w\nrun \"congressd refresh\", or see that \"congressd run\" is running", errors.Join(problems...))
}
