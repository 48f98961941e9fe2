package console

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
	"time"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/cli/output"
	"congressd/internal/query"
	"congressd/internal/query/estimate"
	"congressd/internal/query/sqltree"
	"congressd/internal/text"
)

// warnings mentions any lag at all: whoever has just written a row will look for it. It also says
// how large a missing group could be.
func (r *report) warnings() (warnings []string) {
	if lag := r.answer.Lag; lag > 0 && lag < query.LagWorthWarning {
		warnings = append(warnings, query.DescribeLag(lag))
	}
	warnings = append(warnings, r.answer.Warnings...)
	if unseen := r.answer.DescribeUnseen(); unseen != "" {
		warnings = append(warnings, unseen)
	}
	return warnings
}

// printRemarks says where the answer came from. JSON holds that already.
func (r *report) printRemarks() error {
	lines := r.summary()
	var err error
	switch r.request.Style.Format {
	case output.Table, output.Chart:
		_, err = fmt.Fprintf(r.Stdout, "\n%s\n", strings.Join(lines, "\n"))
	case output.CSV:
		fmt.Fprintln(r.Stderr, strings.Join(lines, "\n"))
	case output.JSON:
	}
	for _, warning := range r.warnings() {
		fmt.Fprintln(r.Stderr, "warning:", text.Safe(warning))
	}
	if n := r.written.Defused; n > 0 {
		fmt.Fprintf(r.Stderr, "warning: %s that a spreadsheet would run as a formula got a leading apostrophe; --verbatim leaves it out\n",
			text.Plural(n, "value", "values"))
	}
	return err
}

func (r *report) summary() []string {
	rows := r.written.Rows
	if r.comparison != nil {
		rows -= r.comparison.Missing
	}
	line := fmt.Sprintf("%s in %s, ", text.Plural(rows, "row", "rows"), duration(r.elapsed))
	switch r.answer.Source {
	case query.Exact:
		if r.throughViews != query.Exact {
			return []string{line + viewRemarks[r.throughViews]}
		}
		return append([]string{line + "exact: " + text.Safe(r.answer.Reason)}, r.help()...)
	case query.FromTotals:
		line += "exact, from the totals of sample " + text.Safe(r.answer.Sample)
	case query.FromSample:
		line += fmt.Sprintf("estimated from sample %s at %s confidence", text.Safe(r.answer.Sample),
			query.Percent(cmp.Or(r.request.Options.Confidence, estimate.DefaultConfidence)))
	}
	lines := []string{line + r.answer.Qualifier()}
	if r.answer.Reason != "" {
		lines = append(lines, text.Safe(r.answer.Reason))
	}
	lines = append(lines, r.help()...)
	if c := r.comparison; c != nil {
		lines = append(lines,
			fmt.Sprintf("the exact query took %s: a speed-up of %.1f×, or %.1f× without the %s of lookups and rewriting",
				duration(time.Duration(c.ExactMilliseconds*float64(time.Millisecond))), c.Speedup,
				c.ExactMilliseconds/milliseconds(r.elapsed-r.preparing), duration(r.preparing)),
			fmt.Sprintf("%s of %s hold the exact value; %s missing",
				text.Count(c.Covered), text.Plural(c.Intervals, "interval", "intervals"), text.Plural(c.Missing, "row is", "rows are")))
	}
	return lines
}

func (r *report) help() []string {
	if r.answer.Help == "" {
		return nil
	}
	return []string{text.Safe(query.DescribeHelp(r.answer.Help))}
}

func duration(d time.Duration) string {
	places := 0
	if d < 100*time.Millisecond {
		places = 1
	}
	return text.Commas(strconv.FormatFloat(milliseconds(d), 'f', places, 64)) + " ms"
}

func milliseconds(d time.Duration) float64 { return float64(d.Microseconds()) / 1000 }

// printSQL prints a statement with a closing semicolon, and on Stderr where it gets its answer.
func (c Console) printSQL(plan *query.Plan, sql string, style output.Style) error {
	statements, err := sqltree.Split(sql)
	if err == nil && len(statements) == 1 {
		sql = strings.TrimSpace(statements[0])
	}
	if endsInComment(sql) {
		sql += "\n"
	}
	if style.Terminal {
		sql = text.SafeLines(strings.NewReplacer("\t", "    ", "\r\n", "\n").Replace(sql))
	}
	if _, err := fmt.Fprintln(c.Stdout, sql+";"); err != nil {
		return err
	}
	sample := text.Safe(plan.Sample) + plan.BuildFreshness().Qualifier()
	switch plan.Source {
	case query.Exact:
		fmt.Fprintln(c.Stderr, "unchanged, and so exact:", text.Safe(plan.Reason))
	case query.FromTotals:
		fmt.Fprintln(c.Stderr, "exact, from the totals of sample", sample)
	case query.FromSample:
		fmt.Fprintln(c.Stderr, "estimated from sample", sample)
	}
	for _, note := range plan.Notes() {
		fmt.Fprintln(c.Stderr, "warning:", text.Safe(note))
	}
	return nil
}

func endsInComment(sql string) bool {
	scanned, err := pg.Scan(sql)
	if tokens := scanned.GetTokens(); err == nil && len(tokens) > 0 {
		return tokens[len(tokens)-1].GetToken() == pg.Token_SQL_COMMENT
	}
	return false
}
