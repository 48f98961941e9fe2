package main

import (
	"context"
	"encoding/json"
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
		files  []string
		limits advise.Limits
		asJSON bool
	)
	cmd := &cobra.Command{
		Use:   "advise [FILE...]",
		Short: "Propose samples for a workload, as a config file",
		Long: `Advise reads queries from files (- is standard input), or with none from pg_stat_statements.
It asks the planner what each would need, and proposes for their tables sets of totals, strata,
units, a size and a reserve. It says how much of the workload's time each of those would save, and
which queries nothing would help. It reads some thousands of rows of each table, and changes nothing.`,
		Example: `  congressd advise dashboards.sql > advice.yaml
  congressd apply --config advice.yaml
  congressd advise dashboards.sql --max-error 5%   # for each estimate, not for the chart as a whole
  congressd advise --max-disk 20%                  # from pg_stat_statements`,
		RunE: func(cmd *cobra.Command, args []string) error {
			if cmd.Flags().Changed("groups") && !cmd.Flags().Changed("max-error") {
				limits.MaxError = advise.UsualMaxError
			}
			target, err := limits.Parse()
			if err != nil {
				return usageError{err}
			}
			files := append(files, args...)
			advice, err := takeAdvice(cmd.Context(), app, files, target)
			if err != nil {
				return err
			}
			return printAdvice(app, advice, len(files) == 0, asJSON)
		},
	}
	flags := cmd.Flags()
	flags.StringArrayVarP(&files, "file", "f", nil, "a `FILE` of queries, each ended by a semicolon")
	flags.StringVar(&limits.MaxError, "max-error", "auto", "auto for the planner's gate, or the largest error as a `SHARE` of each estimate")
	flags.StringVar(&limits.Confidence, "confidence", "0.95", "the `LEVEL` at which it must hold")
	flags.StringVar(&limits.Groups, "groups", "", "the `SHARE` of each query's groups in which a --max-error must hold (default "+advise.UsualGroups+")")
	flags.StringVar(&limits.MaxSize, "max-size", "20%", "the largest `SIZE` to propose")
	flags.StringVar(&limits.MaxDisk, "max-disk", "", "the `SHARE` of each table's disk space to spend (default: as create, 9%)")
	flags.BoolVar(&asJSON, "json", false, "print the advice as JSON")
	return cmd
}

func takeAdvice(ctx context.Context, app *app, files []string, target advise.Target) (advise.Advice, error) {
	workload, err := readWorkload(files)
	if err != nil {
		return advise.Advice{}, err
	}
	conn, err := app.connect(ctx)
	if err != nil {
		return advise.Advice{}, err
	}
	defer conn.Close(ctx)
	if len(files) == 0 {
		if workload, err = advise.Recorded(ctx, conn); err != nil {
			return advise.Advice{}, err
		}
	}
	progress, done := adviceProgress(app)
	defer done()
	return advise.Advise(ctx, conn, workload, target, progress)
}

// adviceProgress counts on one line of a terminal. A log gets a line for each stage.
func adviceProgress(app *app) (progress advise.Progress, done func()) {
	show, done := app.progress()
	last := ""
	return func(stage, detail string) {
		if stage != last && !isTerminal(app.stderr) {
			fmt.Fprintln(app.stderr, "congressd:", text.Safe(stage))
		}
		last = stage
		show(stage + ": " + detail)
	}, done
}

func printAdvice(app *app, advice advise.Advice, recorded, asJSON bool) error {
	unhelped := advice.Unhelped()
	for _, o := range unhelped[:min(len(unhelped), maxSkipped)] {
		fmt.Fprintln(app.stderr, "Skipped", text.Safe(o.Origin+": "+o.Reason))
	}
	if hidden := len(unhelped) - maxSkipped; hidden > 0 {
		fmt.Fprintln(app.stderr, "Skipped", text.Plural(hidden, "more statement", "more statements"))
	}
	switch {
	case len(advice.Proposals) == 0 && recorded:
		return errors.New("pg_stat_statements shows no query that a sample can answer; to see other roles' queries, this role needs pg_read_all_stats")
	case len(advice.Proposals) == 0:
		return errors.New("none of these queries can be answered from a sample or from totals; advice needs SELECTs that aggregate or group a table")
	case asJSON:
		return json.NewEncoder(app.stdout).Encode(advice)
	}
	_, err := io.WriteString(app.stdout, advice.YAML())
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
