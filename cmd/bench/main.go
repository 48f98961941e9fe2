// Command bench measures congressd against its targets on a real PostgreSQL and
// prints the results as Markdown.
//
//	go run ./cmd/bench [--data DIR] [--db URL] [suite...]
//	go run ./cmd/bench score FILE --server URL --port URL
//
// Each suite stands in a file of its own and registers itself.
package main

import (
	"context"
	"fmt"
	"maps"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"congressd/internal/bench"
)

var suites = map[string]bench.Suite{}

// register adds a suite. Call it from the init function of the suite's file.
func register(name, title string, run func(b *bench.B)) {
	suites[name] = bench.Suite{Name: name, Title: title, Run: run}
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := newCommand().ExecuteContext(ctx)
	stop()
	if err != nil {
		os.Exit(1)
	}
}

func newCommand() *cobra.Command {
	var options bench.Options
	cmd := &cobra.Command{
		Use:          "bench [suite...]",
		Long:         "Measures congressd and prints Markdown. With no suite named, runs them all:\n" + listSuites(),
		SilenceUsage: true,
		Args:         cobra.ArbitraryArgs,
		RunE: func(cmd *cobra.Command, names []string) error {
			if options.Rows < 0 {
				return fmt.Errorf("--rows is %d; give a number above 0", options.Rows)
			}
			chosen, err := chooseSuites(names)
			if err != nil {
				return err
			}
			return bench.Run(cmd.Context(), options, chosen, cmd.OutOrStdout())
		},
	}
	cmd.CompletionOptions.DisableDefaultCmd = true

	shared := cmd.PersistentFlags()
	shared.StringVar(&options.DB, "db", "", "a superuser's `URL` on a scratch server, in place of a private one; loaded data stays there")
	shared.StringVar(&options.Binary, "binary", "", "absolute `path` of the congressd to measure, in place of building it")
	shared.IntSliceVar(&options.Seeds, "seeds", []int{1, 2, 3}, "score a dashboard's sample once with each of these `seeds`")

	flags := cmd.Flags()
	flags.StringVar(&options.Data, "data", os.Getenv("CONGRESS_DATA"), "`folder` of the real tables' CSV files (or CONGRESS_DATA)")
	flags.StringVar(&options.Baseline, "baseline", "", "`path` of another congressd, which the suites about writes compare with")
	flags.StringVar(&options.Plots, "plots", "", "`folder` to write SVG plots to")
	flags.StringVar(&options.Table, "table", "", "in coverage and outliers, measure only this `table`")
	flags.StringVar(&options.CSV, "csv", "", "`file` to which coverage writes a line for each query")
	flags.StringVar(&options.Dashboards, "dashboards", os.Getenv("CONGRESS_DASHBOARDS"), "`folder` of the dashboard suites' queries (or CONGRESS_DASHBOARDS)")
	flags.IntVar(&options.Rows, "rows", 0, "in the dashboard suites, generate this `number` of events and line items")
	flags.BoolVar(&options.Verbose, "verbose", false, "in the dashboard suites, list every query and not only those that mislead")
	flags.BoolVar(&options.Rebuild, "rebuild", false, "with --db, discard the samples that coverage and outliers kept")
	flags.BoolVar(&options.Quick, "quick", false, "use small sizes and few repeats, to try a suite out")
	addScoreCommand(cmd, &options)
	return cmd
}

func suiteNames() []string { return slices.Sorted(maps.Keys(suites)) }

func listSuites() string {
	var list strings.Builder
	for _, name := range suiteNames() {
		fmt.Fprintf(&list, "\n  %-18s %s", name, suites[name].Title)
	}
	return list.String()
}

// chooseSuites finds each name, or failing that the family it begins: "paper"
// stands for every "paper-…".
func chooseSuites(names []string) ([]bench.Suite, error) {
	if len(names) == 0 {
		names = suiteNames()
	}
	var chosen []bench.Suite
	for _, name := range names {
		matches := []string{name}
		if _, ok := suites[name]; !ok {
			matches = slices.DeleteFunc(suiteNames(), func(other string) bool { return !strings.HasPrefix(other, name+"-") })
		}
		if len(matches) == 0 {
			return nil, fmt.Errorf("there is no suite %q; choose from:%s", name, listSuites())
		}
		for _, match := range matches {
			chosen = append(chosen, suites[match])
		}
	}
	return chosen, nil
}
