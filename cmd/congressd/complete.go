package main

import (
	"context"
	"time"

	"github.com/spf13/cobra"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/text"
)

// completionTime keeps a database that does not answer from freezing the shell.
const completionTime = 2 * time.Second

// completeSamples offers the names of the samples, or nothing if they cannot be had.
func (a *app) completeSamples(cmd *cobra.Command, _ []string, _ string) ([]cobra.Completion, cobra.ShellCompDirective) {
	ctx, cancel := context.WithTimeout(cmd.Context(), completionTime)
	defer cancel()
	if err := a.configure(cmd); err != nil {
		return nil, cobra.ShellCompDirectiveError
	}
	conn, err := a.connect(ctx)
	if err != nil {
		return nil, cobra.ShellCompDirectiveError
	}
	defer conn.Close(ctx)
	samples, err := catalog.List(ctx, conn)
	if err != nil {
		return nil, cobra.ShellCompDirectiveError
	}
	var names []cobra.Completion
	for _, s := range samples {
		names = append(names, text.Safe(pgsql.Display(s.Name)))
	}
	return names, cobra.ShellCompDirectiveNoFileComp
}
