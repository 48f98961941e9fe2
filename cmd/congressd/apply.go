package main

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/jackc/pgx/v5"
	"github.com/spf13/cobra"

	"congressd/internal/cli/apply"
	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/pg/schema"
	"congressd/internal/text"
)

func newApplyCommand(app *app) *cobra.Command {
	var dryRun, prune bool
	cmd := &cobra.Command{
		Use:   "apply",
		Short: "Make the database match the config file",
		Long: `Apply creates the samples and views that the config file lists, and changes those that differ.
It checks the whole file first. Readers keep the old sample until the new one is whole, and a
change that fails leaves it as it was. Nothing is dropped without --prune.`,
		Example: `  congressd apply --config congressd.yaml --dry-run
  congressd apply --prune`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if app.config.File == "" {
				return usageError{errors.New("there is no config file; name one with --config, or write congressd.yaml")}
			}
			conn, err := app.connectForUpkeep(cmd.Context())
			if err != nil {
				return err
			}
			defer conn.Close(cmd.Context())
			return applyConfig(cmd.Context(), app, conn, dryRun, prune)
		},
	}
	cmd.Flags().BoolVar(&dryRun, "dry-run", false, "say what would change, and change nothing")
	cmd.Flags().BoolVar(&prune, "prune", false, "also drop this role's samples and views that the file does not list")
	app.addYesFlag(cmd)
	return cmd
}

// planConfig upgrades the schema if need be, and returns the steps once any warning has been accepted.
func planConfig(ctx context.Context, app *app, conn *pgx.Conn, dryRun, prune bool) ([]apply.Step, error) {
	state, err := schema.Inspect(ctx, conn)
	if err != nil {
		return nil, err
	}
	if !dryRun {
		if err := app.removeLeftoversFirst(ctx, conn); err != nil {
			return nil, err
		}
	}
	if _, outdated := errors.AsType[*schema.OutdatedError](state.Err()); outdated && !dryRun {
		if err := schema.Up(ctx, conn.Config()); err != nil {
			return nil, err
		}
	}
	steps, err := apply.Plan(ctx, conn, &app.config, prune)
	if err != nil {
		return nil, err
	}
	var built []*catalog.Sample
	for _, step := range steps {
		if step.Builds != nil {
			built = append(built, step.Builds)
		}
	}
	if len(built) == 0 && state.Version > 0 {
		return steps, nil
	}
	return steps, app.preflight(ctx, conn, planFor(built...), dryRun)
}

func applyConfig(ctx context.Context, app *app, conn *pgx.Conn, dryRun, prune bool) error {
	steps, err := planConfig(ctx, app, conn, dryRun, prune)
	if err != nil {
		return err
	}
	if len(steps) == 0 {
		_, err := fmt.Fprintf(app.stdout, "%s lists no samples or views.\n", text.Safe(app.config.File))
		return errors.Join(err, installUnlessDry(ctx, conn, dryRun))
	}
	for _, step := range steps {
		progress, done := app.progress()
		if dryRun {
			progress("checking " + step.Name)
			err = step.Try(ctx)
		} else {
			err = step.Run(ctx, func(stage string) { progress(step.Name + ": " + stage) })
		}
		done()
		if err != nil {
			return err
		}
		if _, err := io.WriteString(app.stdout, describeStep(step, dryRun)); err != nil {
			return err
		}
	}
	return nil
}

// installUnlessDry is for a file with nothing to create; otherwise the first sample installs the schema.
func installUnlessDry(ctx context.Context, conn *pgx.Conn, dryRun bool) error {
	if dryRun {
		return nil
	}
	return schema.Up(ctx, conn.Config())
}

func describeStep(step apply.Step, dryRun bool) string {
	subject := step.Kind + " " + text.Safe(pgsql.Display(step.Name))
	var line string
	switch {
	case step.Action == apply.Unchanged:
		line = "The " + subject + " is unchanged.\n"
	case step.Action == apply.Extra:
		line = "The " + subject + " is not in the file; --prune would drop it.\n"
	case dryRun:
		line = "Would " + string(step.Action) + " " + subject + ".\n"
	default:
		past := map[apply.Action]string{apply.Create: "Created", apply.Change: "Changed", apply.Replace: "Replaced", apply.Drop: "Dropped"}
		line = past[step.Action] + " " + subject + ".\n"
	}
	for _, difference := range step.Differences {
		line += "  " + text.Safe(difference) + "\n"
	}
	for _, choice := range step.Chosen {
		if choice.Value != "" && step.Action != apply.Change { // A change lists them as differences.
			line += "  " + text.Safe(choice.Key+": "+choice.Value) + "\n"
		}
	}
	return line
}
