package main

import (
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgerrcode"

	"congressd/internal/pg/pgsql"
	"congressd/internal/testdb"
)

func TestHostileNamesStayNamesInEveryCommand(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec("CREATE TABLE bystander ()")
	found := inventory(db)
	hostile := func(tail string) string {
		return pgsql.Ident("x\"'; DROP TABLE bystander; --\n$$ %s {{.}} \\ \x1b[2J" + tail)
	}
	schema, id, group, value, name := hostile("s"), hostile("i"), hostile("g"), hostile("v"), hostile("n")
	table := schema + "." + hostile("t")
	dimension := schema + "." + hostile("d")
	db.Exec(fmt.Sprintf(`CREATE SCHEMA %s; CREATE TABLE %s (%s int PRIMARY KEY, %s int);
		CREATE TABLE %s (%[3]s int PRIMARY KEY, %[6]s int REFERENCES %[2]s, %[4]s numeric);
		INSERT INTO %[2]s SELECT i, i FROM generate_series(0, 2) i;
		INSERT INTO %[5]s SELECT i, i %% 3, i %% 10 FROM generate_series(1, 600) i`, schema, dimension, id, value, table, group))
	query := fmt.Sprintf("SELECT %s, avg(%s) AS %s FROM %s WHERE %s > 5 GROUP BY 1", group, value, hostile("a"), table, id)
	run := func(args ...string) string {
		t.Helper()
		result := db.Run(args...)
		if result.Code != 0 || args[0] != "rewrite" && strings.Contains(result.Stdout+result.Stderr, "\x1b") {
			t.Fatalf("%s: %+q", args[0], []string{result.Stdout, result.Stderr})
		}
		return result.Stdout
	}
	create := []string{"create", table, "--name", name, "--group-by", group + ", d." + value, "--size", "60", "--measure", value, "--join", group + " AS d"}
	run(append(create, "--dry-run")...)
	run(create...)
	run("view", "create", hostile("w"), query)
	db.Exec(fmt.Sprintf("INSERT INTO %s VALUES (0, 0, 0); UPDATE %[1]s SET %s = 1 WHERE %s < 50; DELETE FROM %[1]s WHERE %[3]s > 590; UPDATE %s SET %[2]s = 7",
		table, value, id, dimension))
	for _, args := range [][]string{
		{"status"}, {"refresh", "-v", name}, {"verify", name}, {"view", "list"}, {"query", "--compare", query}, {"query", "--max-error", "1%", query},
		{"refresh", "--full"}, {"status", "--check"},
	} {
		run(args...)
	}
	var answer struct{ Source string }
	if err := json.Unmarshal([]byte(run("query", "--format", "json", query)), &answer); err != nil || answer.Source != "sample" {
		t.Errorf("the source is %q: %v", answer.Source, err)
	}
	db.Exec(run("rewrite", query))
	run("drop", name)
	run("uninstall")
	db.Exec("DROP SCHEMA " + schema + " CASCADE")
	if after := inventory(db); !slices.Equal(after, found) {
		t.Errorf("the database now holds %q", after)
	}
}

func TestAWriterCannotReachTheQueue(t *testing.T) {
	db := withOrders(t)
	writer := db.NewRole()
	db.Exec(fmt.Sprintf(`GRANT INSERT ON orders TO %s; ALTER DEFAULT PRIVILEGES GRANT ALL ON TABLES TO %[1]s;
		ALTER DEFAULT PRIVILEGES GRANT ALL ON SEQUENCES TO %[1]s; ALTER DEFAULT PRIVILEGES GRANT ALL ON FUNCTIONS TO %[1]s;
		ALTER DEFAULT PRIVILEGES GRANT ALL ON SCHEMAS TO %[1]s`, pgsql.Ident(writer.Role)))
	db.MustRun("create", "orders", "--group-by", "shop", "--size", "2%")
	writer.Exec("CREATE TEMP TABLE queue (trap int); CREATE TEMP TABLE own (id int, shop text, total int); INSERT INTO orders VALUES (0, 'new', 1)")
	for _, statement := range []string{
		"INSERT INTO congress_capture_1.queue (size) VALUES (1)", "DELETE FROM congress_capture_1.queue", "TABLE congress_capture_1.queue",
		"SELECT setval('congress_capture_1.halted', 1)", "SELECT congress_capture_1.halt(1, 0)", "INSERT INTO congress.stored_truncations VALUES (1)",
		"CREATE TRIGGER forged AFTER INSERT ON own FOR EACH ROW EXECUTE FUNCTION congress_capture_1.on_row()",
		"CREATE TABLE congress_1.planted ()", "CREATE FUNCTION congress.sum_error(int) RETURNS int RETURN 0",
		"DELETE FROM congress.readable", "DELETE FROM congress.schema_migrations", "DROP SCHEMA congress_1 CASCADE", "TABLE approx_orders",
	} {
		if err := writer.Fails(statement); err.Code != pgerrcode.InsufficientPrivilege {
			t.Errorf("%s: %v", statement, err)
		}
	}
	writer.Exec("DELETE FROM congress.samples; DELETE FROM congress.own_aux; DELETE FROM congress.sources")
	if got := db.MustRun("verify"); !strings.Contains(got, "4 strata") {
		t.Errorf("the writer's row is not in the sample: %s", got)
	}
}

func TestEveryFunctionThatRunsAsItsOwnerIsPinnedAndDocumented(t *testing.T) {
	db := withOrders(t)
	db.MustRun("create", "orders", "--group-by", "shop", "--size", "2%")
	page, err := os.ReadFile("../../docs/security.md")
	if err != nil {
		t.Fatal(err)
	}
	functions := testdb.Rows[struct {
		Name   string
		Pinned bool
	}](db, `SELECT proname::text, coalesce('search_path=pg_catalog, pg_temp' = ANY (proconfig), false)
		FROM pg_proc WHERE prosecdef AND pronamespace::regnamespace::text ~ '^congress'`)
	if len(functions) == 0 {
		t.Fatal("found none")
	}
	for _, function := range functions {
		if !function.Pinned || !strings.Contains(string(page), function.Name+"`") {
			t.Errorf("%+v must pin its search_path, and be listed in docs/security.md", function)
		}
	}
}
