package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5"
	"github.com/spf13/cobra"

	"congressd/internal/cli/leftover"
	"congressd/internal/maint"
	"congressd/internal/pg/pgsql"
	"congressd/internal/pg/schema"
	"congressd/internal/serve/fdw"
	"congressd/internal/text"
)

func newUninstallCommand(app *app) *cobra.Command {
	var cascade bool
	cmd := &cobra.Command{
		Use:   "uninstall",
		Short: "Remove every sample, the congress schema and what fdw installed",
		Long:  "Uninstall leaves the database as congressd found it. It never touches your tables' rows.",
		Args:  cobra.NoArgs,
		RunE:  func(cmd *cobra.Command, _ []string) error { return uninstall(cmd.Context(), app, cascade) },
	}
	cmd.Flags().BoolVar(&cascade, "cascade", false, "also drop your own objects that are built on them")
	return cmd
}

func uninstall(ctx context.Context, app *app, cascade bool) error {
	conn, err := app.connectForUpkeep(ctx)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	// Whatever stands in the way of this must stop the command before it has removed anything.
	if err := removeForeignServers(ctx, conn, cascade, errTrial); !errors.Is(err, errTrial) {
		return err
	}
	cleared, err := app.removeLeftovers(ctx, conn, leftover.Options{Uninstall: true, Cascade: cascade})
	if err != nil {
		return err
	}
	outcome := "congressd is not installed in this database."
	if cleared {
		outcome = "Removed what was left of congressd."
	}
	if err := schema.Check(ctx, conn); err == nil {
		samples, err := maint.Uninstall(ctx, conn, cascade)
		if err != nil {
			return err
		}
		outcome = "Removed " + text.Plural(len(samples), "sample", "samples") + " and the congress schema."
	} else if !errors.Is(err, schema.ErrNotInstalled) {
		return err
	}
	if err := removeForeignServers(ctx, conn, cascade, nil); err != nil {
		return err
	}
	left, err := leftover.Find(ctx, conn)
	if err != nil {
		return err
	}
	if len(left.Others) > 0 {
		return fmt.Errorf(`the schema %s is still left, and belongs to role %s; run "congressd uninstall" as that role or as a superuser`,
			left.Others[0].Name, pgsql.Display(left.Others[0].Owner))
	}
	return app.say(outcome)
}

var errTrial = errors.New("it was only a trial")

// removeForeignServers drops what "fdw --install" made, with the passwords that it stored. An outcome
// other than nil undoes that.
func removeForeignServers(ctx context.Context, conn *pgx.Conn, cascade bool, outcome error) error {
	return pgsql.WithLockRetry(ctx, conn, func(tx pgx.Tx) error { return cmp.Or(fdw.RemoveAll(ctx, tx, cascade), outcome) })
}
