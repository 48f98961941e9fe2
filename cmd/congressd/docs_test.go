package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"congressd/internal/testdb"
)

const repository = "../.."

var (
	// An example that is not meant to run here is indented, or fenced with no language.
	shellExample = regexp.MustCompile("(?s)```sh\n(.*?)```")
	codeBlock    = regexp.MustCompile("(?s)```.*?```")
	pageLink     = regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]*))?\)`)
	notInAnchor  = regexp.MustCompile(`[^\w\- \n#]`)
)

func readPage(t *testing.T, path string) string {
	t.Helper()
	page, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(page)
}

// runExamples runs a page's shell examples in order, and returns what they print.
func runExamples(t *testing.T, db *testdb.DB, page string) string {
	t.Helper()
	script := `congressd() { "$BINARY" "$@"; }; psql() { "$PSQL" --no-psqlrc --set=ON_ERROR_STOP=1 "$@"; }` + "\n"
	for _, example := range shellExample.FindAllStringSubmatch(readPage(t, filepath.Join(repository, page)), -1) {
		script += example[1]
	}
	shell := exec.CommandContext(t.Context(), "sh", "-ec", script)
	shell.Env = append(os.Environ(), "CONGRESS_DB="+db.URL, "BINARY="+testdb.Binary(t), "PSQL="+testdb.Tool(t, "psql"))
	result := testdb.Start(t, shell).Wait()
	if result.Code != 0 {
		t.Fatalf("%s:\n%s%s", page, result.Stdout, result.Stderr)
	}
	return result.Stdout
}

func TestGettingStartedRunsAsWritten(t *testing.T) {
	t.Parallel()
	printed := runExamples(t, testdb.New(t), "docs/getting-started.md")
	if !strings.Contains(printed, "estimated from sample orders") || !strings.Contains(printed, "exact, from the totals of sample orders") ||
		!strings.Contains(printed, "Removed 0 samples") {
		t.Errorf("it printed:\n%s", printed)
	}
}

func TestReadmeRunsAsWritten(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec(`CREATE TABLE flights AS SELECT i AS id, i % 90 - 10 AS delay, 1000 + i % 200 AS distance, 'd' || i % 5 AS destination,
		(ARRAY['ATL', 'BOI', 'DFW', 'ORD'])[1 + i % 4] AS origin, timestamp '2001-01-01' + i * interval '10 s' AS departed
		FROM generate_series(1, 200000) i; ALTER TABLE flights ADD PRIMARY KEY (id); ANALYZE flights`)
	printed := runExamples(t, db, "README.md")
	if !strings.Contains(printed, "from the totals of sample flights") || !strings.Contains(printed, "estimated from sample flights") || !strings.Contains(printed, "sum_error") {
		t.Errorf("it printed:\n%s", printed)
	}
}

func TestLinksInTheManualLeadSomewhere(t *testing.T) {
	pages, _ := filepath.Glob(filepath.Join(repository, "docs", "*.md"))
	readme := filepath.Join(repository, "README.md")
	for _, page := range append(pages, readme) {
		if page != readme && !strings.Contains(readPage(t, readme), "(docs/"+filepath.Base(page)) {
			t.Errorf("the README does not list %s", page)
		}
		for _, link := range pageLink.FindAllStringSubmatch(codeBlock.ReplaceAllString(readPage(t, page), ""), -1) {
			target := page
			if link[1] != "" {
				target = filepath.Join(filepath.Dir(page), link[1])
			}
			content, err := os.ReadFile(target)
			anchors := strings.ReplaceAll(notInAnchor.ReplaceAllString(strings.ToLower(string(content)), ""), " ", "-")
			if err != nil || link[2] != "" && !strings.Contains(anchors, "#-"+link[2]+"\n") {
				t.Errorf("%s links to %s#%s", page, link[1], link[2])
			}
		}
	}
}
