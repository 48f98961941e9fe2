package main

import (
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"congressd/internal/pg/localpg"
	"congressd/internal/testdb"
)

// portEstimate filters on a column that is no grouping column, so exact totals cannot answer it.
const portEstimate = "SELECT region, sum(amount) FROM sales WHERE amount > 0 GROUP BY 1 ORDER BY 1"

// portDaemon is "congressd run --listen" in front of a sampled table, sales.
type portDaemon struct {
	*testdb.Process
	db        *testdb.DB
	url, port string
}

func startPortDaemon(t *testing.T, db *testdb.DB, args ...string) portDaemon {
	t.Helper()
	db.Exec(`CREATE TABLE sales (id int PRIMARY KEY, region text, amount int);
		INSERT INTO sales SELECT i, 'r' || i % 3, hashint4(i) & 1023 FROM generate_series(1, 6000) i; ANALYZE sales`)
	db.MustRun("create", "sales", "--group-by", "region", "--size", "5%")
	d := portDaemon{Process: db.Start(append([]string{"run", "--listen", "127.0.0.1:0"}, args...)...), db: db}
	opened := regexp.MustCompile(`the port is open" address=127.0.0.1:(\d+)`)
	testdb.Eventually(t, "the port is open", func() bool { return opened.MatchString(d.Stderr()) })
	d.port = opened.FindStringSubmatch(d.Stderr())[1]
	address, err := url.Parse(db.URL)
	if err != nil {
		t.Fatal(err)
	}
	address.Host = "127.0.0.1:" + d.port
	d.url = address.String()
	return d
}

func startPortClient(t *testing.T, tool string, args ...string) *testdb.Process {
	t.Helper()
	return testdb.Start(t, exec.CommandContext(t.Context(), testdb.Tool(t, tool), args...))
}

func runPortClient(t *testing.T, tool string, args ...string) testdb.Result {
	t.Helper()
	result := startPortClient(t, tool, args...).Wait()
	if result.Code != 0 {
		t.Fatalf("%s %q: exit status %d\n%s", tool, args, result.Code, result.Stderr)
	}
	return result
}

func wantPortText(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("want %q in:\n%s", part, text)
		}
	}
}

func TestPortServesRealClients(t *testing.T) {
	t.Parallel()
	httpPort, err := localpg.FreePort(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	metricsAddress := "127.0.0.1:" + strconv.Itoa(httpPort)
	d := startPortDaemon(t, testdb.New(t), "--http", metricsAddress)
	for name, test := range map[string]func(*testing.T){
		"psql": d.testPsql, "Ctrl-C": d.testInterrupt, "pgbench": d.testPgbench, "pg_dump": d.testDump, "psycopg2": d.testPython,
	} {
		t.Run(name, test)
	}

	request, _ := http.NewRequestWithContext(t.Context(), http.MethodGet, "http://"+metricsAddress+"/metrics", nil)
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		t.Fatal(err)
	}
	metrics, _ := io.ReadAll(response.Body)
	_ = response.Body.Close()
	wantPortText(t, string(metrics), `congressd_port_queries_total{source="sample"}`, "congressd_port_connections")
	if result := d.Stop(syscall.SIGTERM); result.Code != 0 {
		t.Errorf("exit status %d\n%s", result.Code, result.Stderr)
	}
}

func (d portDaemon) testPsql(t *testing.T) {
	t.Helper()
	estimate := runPortClient(t, "psql", "-X", d.url, "-c", portEstimate)
	wantPortText(t, estimate.Stderr, "NOTICE:  approximate answer from sample sales; largest relative error")
	if exact := runPortClient(t, "psql", "-X", d.db.URL, "-c", portEstimate); exact.Stdout == estimate.Stdout {
		t.Errorf("the estimate is the exact answer:\n%s", exact.Stdout)
	}
	file := filepath.Join(t.TempDir(), "sales.csv")
	commands := []string{
		"-c", `\d sales`, "-c", `\copy sales to '` + file + `' csv`, "-c", "CREATE TEMP TABLE copied (LIKE sales)",
		"-c", `\copy copied from '` + file + `' csv`, "-c", "SELECT sum(amount) FROM copied", "-c", "SELECT sum(nope) FROM sales", "-c", "SELECT",
	}
	through := runPortClient(t, "psql", append([]string{"-X", d.url}, commands...)...)
	direct := runPortClient(t, "psql", append([]string{"-X", d.db.URL}, commands...)...)
	wantPortText(t, through.Stdout, "sales_pkey", "COPY 6000")
	if through != direct {
		t.Errorf("through the port:\n%v\ndirectly:\n%v", through, direct)
	}
}

func (d portDaemon) testInterrupt(t *testing.T) {
	t.Helper()
	psql := startPortClient(t, "psql", "-X", d.url, "-c", "SELECT pg_sleep(50)")
	testdb.Eventually(t, "the query runs", func() bool {
		return testdb.Value[bool](d.db.With(t), "SELECT count(*) > 0 FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'PgSleep'")
	})
	wantPortText(t, psql.Stop(os.Interrupt).Stderr, "canceling statement due to user request")
}

func (d portDaemon) testPgbench(t *testing.T) {
	t.Helper()
	runPortClient(t, "pgbench", "--initialize", "--quiet", d.url)
	script := filepath.Join(t.TempDir(), "script.sql")
	if err := os.WriteFile(script, []byte("\\set low random(1, 500)\nSELECT region, avg(amount) FROM sales WHERE amount > :low GROUP BY 1;"), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, mode := range []string{"simple", "extended", "prepared"} {
		result := runPortClient(t, "pgbench", "-n", "-M", mode, "-c", "3", "-t", "10", "--random-seed", "1", "-b", "tpcb-like", "-f", script, d.url)
		wantPortText(t, result.Stdout+result.Stderr, "processed: 30/30", "approximate answer from sample sales")
	}
}

func (d portDaemon) testDump(t *testing.T) {
	t.Helper()
	restrict := regexp.MustCompile(`(?m)^\\(un)?restrict .*$`) // A new key in every dump.
	dump := func(url string) string {
		return restrict.ReplaceAllString(testdb.Start(t, exec.CommandContext(t.Context(), d.db.With(t).PgDump(), "--table", "sales", url)).Wait().Stdout, "")
	}
	through := dump(d.url)
	wantPortText(t, through, "COPY public.sales")
	if through != dump(d.db.URL) {
		t.Error("the dumps differ")
	}
}

const portPython = `
import sys, psycopg2
conn = psycopg2.connect(sys.argv[1])
for cursor in conn.cursor(), conn.cursor("named"):
    cursor.execute("SELECT region, sum(amount) AS total FROM sales WHERE amount > %s GROUP BY 1", (5,))
    rows = cursor.fetchall()
    print([column.name for column in cursor.description], len(rows), type(rows[0][1]).__name__, conn.notices.pop())
`

func (d portDaemon) testPython(t *testing.T) {
	t.Helper()
	for _, python := range []string{"python3", "/usr/bin/python3"} {
		if exec.CommandContext(t.Context(), python, "-c", "import psycopg2").Run() == nil {
			result := testdb.Start(t, exec.CommandContext(t.Context(), python, "-c", portPython, d.url)).Wait()
			if strings.Count(result.Stdout, "['region', 'total'] 3 int NOTICE:  approximate answer") != 2 {
				t.Errorf("got:\n%s%s", result.Stdout, result.Stderr)
			}
			return
		}
	}
	t.Skip("psycopg2 is not installed")
}

func TestPortSettingsComeFromFlagsAndTheFile(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	file := filepath.Join(t.TempDir(), "congress.yaml")
	if err := os.WriteFile(file, []byte("listen: 127.0.0.1:0\nport:\n  tls_cert: missing.pem\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		args []string
		code int
		want string
	}{
		{[]string{"--listen", ":0"}, exitFailure, "--allow-plaintext"},
		{[]string{"--config", file}, exitUsage, "certificate and its key"},
		{[]string{"--config", file, "--tls-key", "missing.key"}, exitFailure, "missing.pem"},
	} {
		result := db.Run(append([]string{"run"}, c.args...)...)
		wantPortText(t, fmt.Sprint(result.Stderr, " exit ", result.Code), c.want, fmt.Sprint(" exit ", c.code))
	}
}
