package main

import (
	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"
	"github.com/spf13/cobra"

	"congressd/internal/maint"
	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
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
			return app.withSchema(ctx, func(conn *pgx.Conn) error {
				samples, err := catalog.Named(ctx, conn, args...)
				if err != nil {
					return err
				}
				s := samples[0]
				if err := maint.Drop(ctx, conn, s, cascade); pgsql.Code(err) == pgerrcode.InsufficientPrivilege && !s.Mine {
					return s.NotMine()
				} else if err != nil {
					return err
				}
				return app.say("Dropped sample " + pgsql.Display(s.Name) + ".")
			})
		},
	}
	cmd.Flags().BoolVar(&cascade, "cascade", false, "also drop your own views that are built on it")
	return cmd
}
