package main

import (
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"
	"unicode/utf8"

	"congressd/internal/testdb"
)

// startDemo runs the demo with a temporary directory of its own, and with
// settings for another database that it must ignore.
func startDemo(t *testing.T, args ...string) (demo *testdb.Process, scratch string) {
	t.Helper()
	// Not t.TempDir, whose parent the server's account cannot enter.
	scratch, err := os.MkdirTemp("", "demo")
	if err == nil {
		err = os.Chmod(scratch, 0o755)
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = os.RemoveAll(scratch) })
	cmd := exec.CommandContext(t.Context(), testdb.Binary(t), append([]string{"demo"}, args...)...)
	cmd.Dir = t.TempDir()
	cmd.Env = append(os.Environ(), "TMPDIR="+scratch, "CONGRESS_DB=not a URL", "PGDATABASE=other", "PGUSER=other")
	return testdb.Start(t, cmd), scratch
}

func requireDemoCleanedUp(t *testing.T, scratch string) {
	t.Helper()
	if left, err := os.ReadDir(scratch); err != nil || len(left) > 0 {
		t.Errorf("left behind: %v (%v)", left, err)
	}
}

func TestDemoComparesAndKeepsItsServer(t *testing.T) {
	t.Parallel()
	demo, scratch := startDemo(t, "--keep")
	// Each step gets a wait of its own, since on a busy machine they outlast one.
	for _, step := range []string{"Running congressd create", "Asking"} {
		testdb.Eventually(t, "the demo says "+step, func() bool { return strings.Contains(demo.Stderr(), step) || !demo.Running() })
	}
	testdb.Eventually(t, "the demo says how to connect", func() bool { return strings.Contains(demo.Stdout(), "psql") || !demo.Running() })

	report, hints, _ := strings.Cut(demo.Stdout(), "The server stays up")
	for _, want := range []string{
		`group_by: \[country, product\]`, `●.*\n(.*\n)+ +2025-11-01 +2025-12-31\n\nExact, from totals.*\n61 of the 61 points`, `(?m)^USA .* ± .*█.*◆`, `(?m)^Tuvalu .* ± `, `1[3-6] of the 16 hold`,
	} {
		if !regexp.MustCompile(want).MatchString(report) {
			t.Fatalf("no match for %s in:\n%s%s", want, demo.Stderr(), report)
		}
	}
	for line := range strings.SplitSeq(report, "\n") {
		if utf8.RuneCountInString(line) > 80 {
			t.Errorf("wider than a terminal: %s", line)
		}
	}

	hint := regexp.MustCompile(`(?s)psql '(.*?)'\n(.*?;)`).FindStringSubmatch(hints)
	psql := exec.CommandContext(t.Context(), testdb.Tool(t, "psql"), "--no-psqlrc", "--command", hint[2], hint[1])
	if output, err := psql.CombinedOutput(); err != nil || !strings.Contains(string(output), "Tuvalu") {
		t.Errorf("the suggested psql session: %v\n%s", err, output)
	}

	if result := demo.Stop(os.Interrupt); result.Code != 0 {
		t.Errorf("after Ctrl-C: %+v", result)
	}
	requireDemoCleanedUp(t, scratch)
}

func TestDemoCleansUpWhenInterrupted(t *testing.T) {
	t.Parallel()
	demo, scratch := startDemo(t)
	testdb.Eventually(t, "the demo generates rows", func() bool { return strings.Contains(demo.Stderr(), "Generating") || !demo.Running() })
	if result := demo.Stop(os.Interrupt); result.Code != 1 || !strings.Contains(result.Stderr, "interrupted") {
		t.Errorf("after Ctrl-C: %+v", result)
	}
	requireDemoCleanedUp(t, scratch)
}

func TestDemoRefusesAnotherDatabase(t *testing.T) {
	t.Parallel()
	demo, _ := startDemo(t, "--db", "postgres://127.0.0.1/mine")
	if result := demo.Wait(); result.Code != 2 || !strings.Contains(result.Stderr, "leave out --db") {
		t.Errorf("got %+v", result)
	}
}
