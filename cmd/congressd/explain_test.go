package main

import (
	"encoding/json"
	"regexp"
	"strings"
	"testing"

	"congressd/internal/testdb"
)

func TestExplainSaysWhatAnswersAndWhatWouldHelp(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec(strings.Replace(tripsSQL, "10000", "60000", 1) + "; ANALYZE trips")
	db.MustRun("create", "trips", "--group-by", "station", "--size", "2%")
	const rough = "SELECT minutes / 100, count(*) FROM trips GROUP BY 1"

	for sql, want := range map[string]string{
		tripsByStation:    `^answer: the totals of sample trips.*, exact\n`,
		estimateByStation: `^answer: sample trips; .*overall error [\d.]+%.*\n(.*\n)*not the totals of sample trips: `,
		"SELECT count(*) FROM trips WHERE id = 7": `^answer: the table, exact\n  the table answers this about as fast`,
		"SELECT * FROM trips":                     `^answer: the table, exact\n  the query has no aggregate\n$`,
		rough:                                     `^answer: the table, exact\n(.*\n)*not sample trips: .* the limit is 10%\n  a sample made with --reserve \d+% would help\n$`,
	} {
		if got := db.MustRun("explain", sql); !regexp.MustCompile(want).MatchString(got) {
			t.Errorf("%s:\n%s", sql, got)
		}
	}

	var got struct {
		Source   string
		Rejected []struct{ Source, Sample, Reason, Help string }
	}
	if err := json.Unmarshal([]byte(db.MustRun("explain", "--json", rough)), &got); err != nil || got.Source != "exact" {
		t.Fatalf("%+v, %v", got, err)
	}
	// The advice must work.
	help := got.Rejected[len(got.Rejected)-1].Help
	db.MustRun("drop", "trips")
	db.MustRun("create", "trips", "--group-by", "station", "--size", strings.TrimPrefix(help, "--reserve "))
	if answer := queryJSON(t, db, "--max-error", "10%", "--on-miss", "warn", rough); len(answer.Warnings) > 1 {
		t.Errorf("with %s: %q", help, answer.Warnings)
	}

	answer := queryJSON(t, db, "--max-error", "auto", "SELECT count(*) FROM trips WHERE id = 7")
	if answer.Source != "exact" || strings.Join(answer.Columns, " ") != "count count_error" || string(answer.Rows[0][1]) != "0" {
		t.Errorf("the error column is not kept: %+v", answer)
	}
	for want, args := range map[string][]string{
		`column "nothing" does not exist`: {"SELECT nothing FROM trips"},
		"give one --param":                {"SELECT count(*) FROM trips WHERE id = $1"},
		"like 30s":                        {"--max-time", "30", rough},
		"needs --max-error":               {"--no-totals", "--on-miss", "warn", rough},
	} {
		if result := db.Run(append([]string{"explain"}, args...)...); result.Code == 0 || !strings.Contains(result.Stderr, want) {
			t.Errorf("%q: %+v", args, result)
		}
	}
}
