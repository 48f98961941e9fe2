package main

import (
	"fmt"

	"github.com/jackc/pgerrcode"
	"github.com/spf13/cobra"

	"congressd/internal/catalog"
	"congressd/internal/maint"
	"congressd/internal/pgsql"
	"congressd/internal/schema"
	"congressd/internal/text"
)

func newDropCommand(app *app) *cobra.Command {
	var cascade bool
	cmd := &cobra.Command{
		Use:               "drop NAME",
		Short:             "Remove a sample, with its triggers and views",
		Example:           "  congressd drop flights",
		Args:              cobra.ExactArgs(1),
		ValidArgsFunction: app.completeSamples,
		RunE: func(cmd *cobra.Command, args []string) error {
			ctx := cmd.Context()
			conn, err := app.connect(ctx)
			if err != nil {
				return err
			}
			defer conn.Close(ctx)
			if err := schema.Check(ctx, conn); err != nil {
				return err
			}
			samples, err := catalog.Named(ctx, conn, args...)
			if err != nil {
				return err
			}
			if err := maint.Drop(ctx, conn, samples[0], cascade); pgsql.Code(err) == pgerrcode.InsufficientPrivilege && !samples[0].Mine {
				return samples[0].NotMine()
			} else if err != nil {
				return err
			}
			_, err = fmt.Fprintf(app.stdout, "Dropped sample %s.\n", text.Safe(pgsql.Display(samples[0].Name)))
			return err
		},
	}
	cmd.Flags().BoolVar(&cascade, "cascade", false, "also drop your own views that are built on it")
	return cmd
}
