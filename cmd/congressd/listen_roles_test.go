package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"congressd/internal/testdb"
)

func TestPortTakesEachRolesDefaultsFromTheFile(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	other := db.NewRole()
	file := filepath.Join(t.TempDir(), "congressd.yaml")
	if err := os.WriteFile(file, []byte("roles:\n  - {name: "+db.Role+", mode: exact, errors: last}"), 0o600); err != nil {
		t.Fatal(err)
	}
	// The daemon's pool and the port's upstream take libpq's own parameters too.
	base, _, _ := strings.Cut(db.URL, "?")
	d := startPortDaemon(t, db, "--config", file, "--db", base+"?keepalives_idle=30&gssencmode=disable&pool_max_conns=2")
	db.Exec("INSERT INTO sales VALUES (0, 'r0', 1); GRANT SELECT ON sales TO " + other.Role)
	testdb.Eventually(t, "the daemon has applied the row", func() bool {
		return testdb.Value[bool](db, "SELECT population = 6001 FROM congress.status")
	})

	ask := func(url string, statements ...string) string {
		args := []string{"-XAq", url}
		for _, statement := range append(statements, portEstimate) {
			args = append(args, "-c", statement)
		}
		return runPortClient(t, "psql", args...).Stdout
	}
	exact := ask(db.URL)
	if got := ask(d.url); got != exact {
		t.Errorf("with the role's defaults:\n%s", got)
	}
	wantPortText(t, ask(d.url, "SET congress.mode = auto"), "region|sum|sum_error\n")
	if got := ask(d.url, "SET congress.mode = auto", "RESET ALL"); got != exact {
		t.Errorf("after RESET ALL:\n%s", got)
	}
	portURL, _, _ := strings.Cut(d.url, "?")
	if got := ask(portURL + "?user=" + other.Role + "&password=" + other.Conn.Config().Password); got == exact || strings.Contains(got, "_error") {
		t.Errorf("for a role that is not listed:\n%s", got)
	}
}
