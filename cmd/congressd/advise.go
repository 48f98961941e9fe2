package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"congressd/internal/cli/advise"
	"congressd/internal/text"
	"congressd/internal/text/textfile"
)

// maxSkipped keeps a log full of other statements from burying the advice.
const maxSkipped = 20

func newAdviseCommand(app *app) *cobra.Command {
	var (
		files                                 []string
		maxError, confidence, groups, maxSize string
	)
	cmd := &cobra.Command{
		Use:   "advise [FILE...]",
		Short: "Propose samples for a workload, as a config file",
		Long: `Advise reads queries from files (- is standard input), or with none from pg_stat_statements.
For each table that they aggregate, it proposes grouping columns, weights, measures and the size
that the target error needs. It reads those tables a few times, and changes nothing.`,
		Example: `  congressd advise dashboards.sql --max-error 5% > advice.yaml
  congressd apply --config advice.yaml
  congressd advise   # from pg_stat_statements`,
		RunE: func(cmd *cobra.Command, args []string) error {
			target, err := advise.ParseTarget(maxError, confidence, groups, maxSize)
			if err != nil {
				return usageError{err}
			}
			return printAdvice(cmd.Context(), app, append(files, args...), target)
		},
	}
	flags := cmd.Flags()
	flags.StringArrayVarP(&files, "file", "f", nil, "a `FILE` of queries, each ended by a semicolon")
	flags.StringVar(&maxError, "max-error", "5%", "the largest error, as a `SHARE` of the estimate")
	flags.StringVar(&confidence, "confidence", "0.95", "the `LEVEL` at which it must hold")
	flags.StringVar(&groups, "groups", "90%", "the `SHARE` of each query's groups in which it must hold")
	flags.StringVar(&maxSize, "max-size", "20%", "the largest `SIZE` to propose")
	return cmd
}

func printAdvice(ctx context.Context, app *app, files []string, target advise.Target) error {
	workload, err := readWorkload(files)
	if err != nil {
		return err
	}
	conn, err := app.connect(ctx)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	if len(files) == 0 {
		if workload, err = advise.Recorded(ctx, conn); err != nil {
			return err
		}
	}
	progress, done := app.progress()
	advice, err := advise.Advise(ctx, conn, workload, target, progress)
	done()
	if err != nil {
		return err
	}
	if hidden := len(advice.Skipped) - maxSkipped; hidden > 0 { // the last are about whole tables
		advice.Skipped = append([]string{text.Plural(hidden, "statement", "statements") + " before these"}, advice.Skipped[hidden:]...)
	}
	for _, reason := range advice.Skipped {
		_, _ = fmt.Fprintln(app.stderr, "Skipped", text.Safe(reason))
	}
	if len(advice.Proposals) == 0 {
		if len(files) == 0 {
			return errors.New("pg_stat_statements shows no query that a sample can answer; to see other roles' queries, this role needs pg_read_all_stats")
		}
		return errors.New("none of these queries can be answered from a sample; advice needs SELECTs with count, sum or avg over a table")
	}
	config, err := advice.YAML()
	if err == nil {
		_, err = io.WriteString(app.stdout, config)
	}
	return err
}

func readWorkload(files []string) ([]advise.Query, error) {
	var workload []advise.Query
	for _, file := range files {
		var (
			sql string
			err error
		)
		if file == "-" {
			sql, err = textfile.ReadFrom(os.Stdin, "standard input", advise.MaxFileBytes)
		} else {
			sql, err = textfile.Read(file, advise.MaxFileBytes)
		}
		if err != nil {
			return nil, err
		}
		queries, err := advise.Split(file, sql)
		if err != nil {
			return nil, err
		}
		workload = append(workload, queries...)
	}
	return workload, nil
}
