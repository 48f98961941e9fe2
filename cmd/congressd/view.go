package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/spf13/cobra"

	"congressd/internal/pg/pgsql"
	"congressd/internal/pg/schema"
	"congressd/internal/query/view"
	"congressd/internal/text"
)

func newViewCommand(app *app) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "view",
		Short: "Keep a query's estimates and errors as an ordinary view",
		Long: `A named view, approx_NAME, holds a query rewritten for its sample. Any client can read
it, with no daemon running, if its role may read the tables behind it.`,
	}
	cmd.AddCommand(newViewCreateCommand(app), newViewListCommand(app), newViewDropCommand(app))
	return cmd
}

func newViewCreateCommand(app *app) *cobra.Command {
	var (
		flags   sqlFlags
		replace bool
	)
	cmd := &cobra.Command{
		Use:     "create NAME [SQL | -f FILE]",
		Short:   "Make the view approx_NAME from a query",
		Example: `  congressd view create delays "SELECT origin, avg(delay) AS mean FROM flights GROUP BY 1"`,
		Args:    cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			sql, err := flags.read(args[1:])
			if err != nil {
				return err
			}
			return app.withSchema(cmd.Context(), func(conn *pgx.Conn) error {
				made, err := view.Create(cmd.Context(), conn, view.Spec{Name: args[0], SQL: sql, Options: flags.options}, replace)
				if err != nil {
					return err
				}
				return app.say("Created view " + viewName(*made) + " from sample " + strings.Join(made.Samples, ", ") + ".")
			})
		},
	}
	flags.register(cmd)
	cmd.Flags().BoolVar(&replace, "replace", false, "replace the named view of this name, if there is one")
	return cmd
}

// listedView is the JSON form of a named view. View is empty while the view itself is missing.
type listedView struct {
	Name    string   `json:"name"`
	View    string   `json:"view"`
	Samples []string `json:"samples"`
	SQL     string   `json:"sql"`
}

func newViewListCommand(app *app) *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "list",
		Short: "List the named views of this role's samples",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			var views []view.View
			err := app.withSchema(cmd.Context(), func(conn *pgx.Conn) (err error) {
				views, err = view.List(cmd.Context(), conn)
				return err
			})
			if err != nil && !errors.Is(err, schema.ErrNotInstalled) {
				return err
			}
			listed := []listedView{}
			table := text.Table{Header: []string{"name", "view", "sample", "query"}}
			for _, v := range views {
				listed = append(listed, listedView{Name: v.Name, View: viewName(v), Samples: v.Samples, SQL: v.SQL})
				name := viewName(v)
				if name == "" {
					name = "(missing until the next refresh)"
				}
				table.Add(pgsql.Display(v.Name), name, strings.Join(v.Samples, ", "), strings.Join(strings.Fields(v.SQL), " "))
			}
			if asJSON {
				return json.NewEncoder(app.stdout).Encode(listed)
			} else if len(views) == 0 {
				fmt.Fprintln(app.stderr, `No named views yet; "congressd view create" makes one.`)
				return nil
			}
			return table.Write(app.stdout)
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print a JSON array")
	return cmd
}

func newViewDropCommand(app *app) *cobra.Command {
	return &cobra.Command{
		Use:   "drop NAME",
		Short: "Remove a named view",
		Args:  cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			name, err := pgsql.ParseName(args[0])
			if err != nil {
				return usageError{err}
			}
			return app.withSchema(cmd.Context(), func(conn *pgx.Conn) error {
				if err := view.Drop(cmd.Context(), conn, name); err != nil {
					return err
				}
				return app.say("Dropped named view " + pgsql.Display(name) + ".")
			})
		},
	}
}

func viewName(v view.View) string {
	if v.Relation.Name == "" {
		return ""
	}
	return pgsql.Display(v.Relation.Schema) + "." + pgsql.Display(v.Relation.Name)
}
