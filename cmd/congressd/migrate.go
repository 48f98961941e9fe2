package main

import (
	"context"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"congressd/internal/pg/schema"
	"congressd/internal/query/view"
)

func newMigrateCommand(app *app) *cobra.Command {
	up := func(cmd *cobra.Command, _ []string) error { return migrateUp(cmd.Context(), app) }
	cmd := &cobra.Command{
		Use:   "migrate [up|status|sql]",
		Short: "Install or upgrade the congress schema",
		Long: `Install or upgrade the congress schema, in one transaction. "create" and "apply" do this
too, so run it yourself only after upgrading congressd, or to install as another role.`,
		Example: `  congressd migrate
  congressd migrate status
  congressd migrate sql > congress.sql   # for an administrator to read and run`,
		Args: cobra.NoArgs,
		RunE: up,
	}
	explicit := &cobra.Command{Use: "up", Short: "Apply the pending migrations (the default)", Args: cobra.NoArgs, RunE: up}
	app.addYesFlag(cmd)
	app.addYesFlag(explicit)
	cmd.AddCommand(
		explicit,
		&cobra.Command{
			Use: "status", Short: "List the migrations, and which of them the database has", Args: cobra.NoArgs,
			RunE: func(cmd *cobra.Command, _ []string) error { return migrateStatus(cmd.Context(), app) },
		},
		newMigrateSQLCommand(app),
	)
	return cmd
}

func newMigrateSQLCommand(app *app) *cobra.Command {
	var from int
	cmd := &cobra.Command{
		Use:   "sql",
		Short: "Print the migrations as one script, without connecting",
		Long: `Print the SQL that installs the congress schema, or with --from the SQL that upgrades it.
The script is one transaction, and refuses a database whose schema is at any other version.`,
		Example: `  congressd migrate sql | psql -v ON_ERROR_STOP=1 "$ADMIN_URL"`,
		Args:    cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			if from < 0 || from > schema.Version {
				return usageError{fmt.Errorf("--from %d is not a version between 0 and %d", from, schema.Version)}
			}
			_, err := io.WriteString(app.stdout, schema.Script(from))
			return err
		},
	}
	cmd.Flags().IntVar(&from, "from", 0, "the installed `VERSION`, which \"migrate status\" shows; 0 for none")
	return cmd
}

func migrateUp(ctx context.Context, app *app) error {
	conn, err := app.connectForUpkeep(ctx)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	before, err := schema.Inspect(ctx, conn)
	if err != nil {
		return err
	}
	if before.Pending() || before.Emptied {
		if err := app.preflight(ctx, conn, planFor(), false); err != nil {
			return err
		}
	}
	if err := app.removeLeftoversFirst(ctx, conn); err != nil {
		return err
	}
	if err := schema.Up(ctx, conn.Config()); err != nil {
		return err
	}
	verb := "is now"
	if before.Err() == nil {
		verb = "is already"
	}
	if _, err := fmt.Fprintf(app.stdout, "The congress schema %s at version %d.\n", verb, schema.Version); err != nil {
		return err
	}
	_, err = view.Regenerate(ctx, conn)
	return err
}

func migrateStatus(ctx context.Context, app *app) error {
	conn, err := app.connectForUpkeep(ctx)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	state, err := schema.Inspect(ctx, conn)
	if err != nil {
		return err
	}
	if state.Version > schema.Version || state.Emptied || state.PartlyRestored {
		return state.Err()
	}
	report := fmt.Sprintf("The congress schema is at version %d of %d.\n", state.Version, schema.Version)
	if state.Version == 0 {
		report = "The congress schema is not installed.\n"
	}
	for _, step := range schema.Steps {
		status := "applied"
		if step.Version > state.Version {
			status = "pending"
		} else if step.Version == state.Version && state.Dirty {
			status = "interrupted"
		}
		report += fmt.Sprintf("%4d  %-20s %s\n", step.Version, step.Name, status)
	}
	_, err = io.WriteString(app.stdout, report)
	return err
}
