package main

import (
	"slices"
	"strings"
	"testing"

	"congressd/internal/testdb"
)

func TestForeignTablesAreApproximatedOnlyWhenPushedDown(t *testing.T) {
	t.Parallel()
	// A plain role may use postgres_fdw only where the server asks for a password, as this one does.
	db := testdb.Private(t, "log_statement=all")
	d := startPortDaemon(t, db)
	wantPortText(t, db.Run("fdw", "--install").Stderr, "an administrator must first run")
	db.Admin().Exec("CREATE EXTENSION postgres_fdw; GRANT USAGE ON FOREIGN DATA WRAPPER postgres_fdw TO " + db.Role)

	logged := len(db.Server.Log())
	base, _, _ := strings.Cut(db.URL, "?")
	wantPortText(t, db.MustRun("fdw", "--install", "--port", d.port, "--db", base+"?keepalives=1&hostaddr=127.0.0.1"), "installed approx.sales")
	if strings.Contains(db.Server.Log()[logged:]+db.MustRun("fdw"), db.Conn.Config().Password) {
		t.Error("the password is in the server's log or in the printed SQL")
	}

	// No amount is negative: abs keeps the column's exact totals from answering.
	sums := func(from string) []int64 {
		return testdb.Values[int64](db, "SELECT sum(abs(amount)) FROM "+from+" GROUP BY region ORDER BY region")
	}
	exact := sums("sales")
	estimate := testdb.Values[int64](db, "SELECT round(sum(amount * _sf))::bigint FROM approx_sales GROUP BY region ORDER BY region")
	if slices.Equal(exact, estimate) {
		t.Fatal("the sample gives the exact answer")
	}
	for from, want := range map[string][]int64{
		"approx.sales":                    estimate,
		"approx.sales WHERE amount >= 0":  estimate,
		"approx.sales WHERE random() < 2": exact,
		"approx.sales JOIN (SELECT oid FROM pg_am LIMIT 1) AS one ON true": exact,
	} {
		if got := sums(from); !slices.Equal(got, want) {
			t.Errorf("%s: got %v, want %v", from, got, want)
		}
	}
	db.Exec("SET plan_cache_mode = force_generic_plan")
	got := testdb.Values[int64](db, "SELECT sum(amount) FROM approx.sales WHERE amount >= (SELECT $1::int) GROUP BY region ORDER BY region", 0)
	if !slices.Equal(got, estimate) {
		t.Errorf("with a parameter: got %v, want %v", got, estimate)
	}
	wantPortText(t, db.Fails("DELETE FROM approx.sales").Message, "does not allow deletes")

	db.Exec("CREATE VIEW mine AS TABLE approx.sales")
	db.MustRun("fdw", "--install", "--port", d.port)
	wantPortText(t, db.Run("fdw", "--remove").Stderr, "view public.mine depends")
	db.Exec("DROP VIEW mine; ALTER TABLE sales ADD note text")
	db.MustRun("fdw", "--install", "--port", d.port)
	db.Exec("SELECT note FROM approx.sales LIMIT 1")
	db.MustRun("fdw", "--remove")
	if !testdb.Value[bool](db, "SELECT to_regnamespace('approx') IS NULL AND NOT EXISTS (TABLE pg_foreign_server)") {
		t.Error("--remove left something behind")
	}

	db.MustRun("fdw", "--install", "--port", d.port, "--server", "second", "--schema", "other")
	db.Exec("CREATE VIEW mine AS TABLE other.sales")
	wantPortText(t, db.Run("uninstall").Stderr, "add --cascade")
	db.Exec("SELECT FROM approx_sales LIMIT 1; DROP VIEW mine")
	db.MustRun("uninstall")
	if !testdb.Value[bool](db, "SELECT to_regnamespace('other') IS NULL AND NOT EXISTS (TABLE pg_foreign_server) AND NOT EXISTS (TABLE pg_user_mappings)") {
		t.Error("uninstall left something behind")
	}
}

func TestPrintedForeignTablesKeepNamesAndSpareOthersObjects(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	const table = `"Odd 'name'; --"`
	db.Exec(`CREATE TABLE ` + table + ` ("a""b" text COLLATE "POSIX", n numeric(5,2))`)
	db.MustRun("create", table, "--group-by", "n", "--size", "100")
	admin := db.Admin()
	admin.Exec(db.MustRun("fdw", "--schema", `"My Schema"`, "--host", "it's"))
	columns := testdb.Values[string](admin, `SELECT concat_ws(' ', attname, format_type(atttypid, atttypmod), attcollation::regcollation)
		FROM pg_attribute WHERE attrelid = $1::text::regclass AND attnum > 0 ORDER BY attnum`, `"My Schema".`+table)
	if !slices.Equal(columns, []string{`a"b text "POSIX"`, "n numeric(5,2) -"}) {
		t.Errorf("columns: %q", columns)
	}

	admin.Exec("CREATE SERVER theirs FOREIGN DATA WRAPPER postgres_fdw")
	for want, args := range map[string][]string{
		"was not made by congressd": {"--remove", "--server", "theirs"},
		"is not a foreign table":    {"--install", "--schema", "public"},
		"unknown --sslmode":         {"--sslmode", "always"},
		"no sample":                 {"missing"},
	} {
		wantPortText(t, admin.Run(append([]string{"fdw"}, args...)...).Stderr, want)
	}
}
