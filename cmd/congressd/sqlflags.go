package main

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"congressd/internal/query"
	"congressd/internal/query/sqltree"
	"congressd/internal/text/textfile"
)

// sqlFileLimit leaves room for a statement of the largest size in UTF-16.
const sqlFileLimit = 2*sqltree.MaxBytes + 2

// sqlShield is what escapeSQLArgs puts in front, and read takes off. No real argument holds a zero byte.
const sqlShield = "\x00"

// sqlFlags are shared by the commands that take a query.
type sqlFlags struct {
	file    string
	options query.Options
}

func (f *sqlFlags) register(cmd *cobra.Command) {
	cmd.Flags().StringVarP(&f.file, "file", "f", "", "read the SQL from `FILE`, or from standard input if it is -")
	f.option(cmd, "confidence", "confidence of the intervals, as a `SHARE` like 0.99 or 99% (default 0.95)")
	f.option(cmd, "bound", "`KIND` of interval", "auto", "normal", "chebyshev", "hoeffding")
	f.option(cmd, "rewrite", "`FORM` of the rewritten query", "auto", "integrated", "nested-integrated", "normalized", "key-normalized")
	f.option(cmd, "sample", "answer only from the sample of this `NAME`")
	cmd.Flags().BoolVar(&f.options.NoTotals, "no-totals", false, "estimate from the sampled rows even where exact totals could answer")
}

// registerLimits adds the flags of the commands that judge an estimate.
func (f *sqlFlags) registerLimits(cmd *cobra.Command) {
	f.option(cmd, "max-error", "`LIMIT` on the error: auto (a chart looks right), off, or a share of each estimate like 5% (default auto)")
	f.option(cmd, "on-miss", "`ACTION` when an estimate misses --max-error", "exact", "warn", "blank", "fail")
	f.option(cmd, "max-time", "return an estimate that misses if the table would take longer than this `TIME`, or off (default 30s)")
}

// checkLimits refuses --on-miss where nothing can miss.
func (f *sqlFlags) checkLimits(cmd *cobra.Command) error {
	if cmd.Flags().Changed("on-miss") && !f.options.WithDefaults().Judges() {
		return usageError{errors.New("--on-miss needs --max-error auto or a share, since these flags always estimate")}
	}
	return nil
}

// option adds a flag that query.Options.Set reads. The first of choices is the default.
func (f *sqlFlags) option(cmd *cobra.Command, name, usage string, choices ...string) {
	if len(choices) > 0 {
		usage = fmt.Sprintf("%s: %s (default %s)", usage, strings.Join(choices, ", "), choices[0])
	}
	cmd.Flags().Func(name, usage, func(value string) error {
		return f.options.Set(strings.ReplaceAll(name, "-", "_"), value)
	})
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(choices, cobra.ShellCompDirectiveNoFileComp)))
}

// read returns the SQL from the one argument, from --file, or from standard input.
func (f *sqlFlags) read(args []string) (sql string, err error) {
	switch {
	case len(args) > 1:
		return "", usageError{errors.New("the SQL must be one argument; put it in quotes")}
	case len(args) == 1 && f.file != "":
		return "", usageError{errors.New("give the SQL as an argument or with --file, not both")}
	case len(args) == 1 && args[0] != "-":
		sql = strings.TrimPrefix(args[0], sqlShield)
	case f.file != "" && f.file != "-":
		sql, err = textfile.Read(f.file, sqlFileLimit)
	case len(args) == 1 || f.file == "-" || !term.IsTerminal(int(os.Stdin.Fd())):
		sql, err = textfile.ReadFrom(os.Stdin, "standard input", sqlFileLimit)
	}
	if err == nil && strings.TrimSpace(sql) == "" {
		err = usageError{errors.New("there is no SQL; give it as an argument, with --file, or on standard input")}
	}
	return sql, err
}

// escapeSQLArgs keeps an argument that starts with a SQL comment from being read as a flag, whose name
// never holds white space.
func escapeSQLArgs(args []string) []string {
	args = slices.Clone(args)
	for i, arg := range args {
		if name, _, _ := strings.Cut(arg, "="); strings.HasPrefix(arg, "--") && strings.Contains(arg, "\n") && strings.ContainsAny(name, " \t\n") {
			args[i] = sqlShield + arg
		}
	}
	return args
}
