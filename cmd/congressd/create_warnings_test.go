package main

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"congressd/internal/testdb"
)

// warnings runs a command that must succeed, and returns what it prints on stderr.
func warnings(t *testing.T, db *testdb.DB, args ...string) string {
	t.Helper()
	result := db.Run(args...)
	if result.Code != 0 {
		t.Fatalf("%v: %+v", args, result)
	}
	return result.Stderr
}

func TestAPublicationOfAllTablesIsReported(t *testing.T) {
	db := withOrders(t)
	db.Exec("CREATE PUBLICATION harmless FOR TABLE orders")
	db.Admin().Exec("CREATE PUBLICATION everything FOR ALL TABLES")
	file := filepath.Join(t.TempDir(), "congressd.yaml")
	if err := os.WriteFile(file, []byte("samples: [{table: orders, name: second, group_by: shop, size: 5%}]"), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, command := range [][]string{{"migrate"}, append(createOrders, "--dry-run"), createOrders, {"apply", "--config", file}, {"status", "--json"}} {
		if got := warnings(t, db, command...); !strings.Contains(got, "publication everything is FOR ALL TABLES") || strings.Contains(got, "harmless") {
			t.Errorf("%v warned %q", command, got)
		}
	}
	if got := warnings(t, db, "apply", "--config", file) + warnings(t, db, "migrate"); got != "" {
		t.Errorf("with nothing to make, they warned %q", got)
	}
	wantFailure(t, db.Run("status", "--check"), "publication everything")
	db.Admin().Exec("DROP PUBLICATION everything")
	db.MustRun("status", "--check")

	if testdb.Value[bool](db, "SELECT current_setting('server_version_num')::int >= 150000") {
		db.Admin().Exec("CREATE PUBLICATION by_schema FOR TABLES IN SCHEMA public")
		db.MustRun("status", "--check")
		db.Admin().Exec("ALTER PUBLICATION by_schema ADD TABLES IN SCHEMA congress")
		wantFailure(t, db.Run("status", "--check"), "ALTER PUBLICATION by_schema DROP")
	}
}

func TestCreateWarnsOfATempFileLimit(t *testing.T) {
	t.Parallel()
	// Roles' settings show in every database, so this needs a server of its own.
	db := testdb.Private(t, "temp_file_limit=1GB")
	db.Exec("CREATE TABLE orders AS SELECT i AS id, i % 2 AS shop FROM generate_series(1, 100) i")
	writer := db.NewRole().Role
	preview := append(slices.Clone(createOrders), "--dry-run")
	for _, step := range []struct{ change, want string }{
		{"", "is 1GB for the server."},
		{"ALTER DATABASE " + db.Name + " SET temp_file_limit = -1", ""},
		{"ALTER ROLE " + writer + " IN DATABASE postgres SET temp_file_limit = '1MB'", ""},
		{"ALTER ROLE " + writer + " SET temp_file_limit = 2048", "is 2048kB for role " + writer + "."},
		{"ALTER ROLE " + writer + " IN DATABASE " + db.Name + " SET temp_file_limit = -1", ""},
		{"ALTER DATABASE " + db.Name + " SET temp_file_limit = '5MB'", "is 5MB for this database."},
	} {
		db.Admin().Exec(step.change)
		if got := warnings(t, db, preview...); !strings.Contains(got, step.want) || (got == "") != (step.want == "") {
			t.Errorf("after %q it warned %q, want %q", step.change, got, step.want)
		}
	}
	if got := warnings(t, db, append(preview, "--maintenance", "manual")...); got != "" {
		t.Errorf("for a manual sample it warned %q", got)
	}
	if got := warnings(t, db, createOrders...); !strings.Contains(got, "--capture row") {
		t.Errorf("it warned %q", got)
	}
}

func TestCreateNamesTheRolesThatCanNoLongerDump(t *testing.T) {
	db := withOrders(t)
	db.Exec("CREATE TABLE other (id serial)")
	loses, readsAll, readsSome, member := db.NewRole(), db.NewRole(), db.NewRole(), memberOf(db, db)
	for _, role := range []*testdb.DB{loses, readsAll, readsSome} {
		db.Exec("GRANT SELECT ON orders, other TO " + role.Role)
	}
	db.Exec("GRANT SELECT ON other_id_seq TO " + loses.Role + ", " + readsAll.Role)
	db.Admin().Exec("GRANT pg_read_all_data TO " + readsAll.Role)
	dump := filepath.Join(t.TempDir(), "dump")
	runTool(t, db.PgDump(), "--file", dump, loses.URL)

	got := warnings(t, db, createOrders...)
	if !strings.Contains(got, "for role "+loses.Role+",") || !strings.Contains(got, "GRANT pg_read_all_data TO "+loses.Role) {
		t.Errorf("it warned %q, and should name %s but not %s", got, loses.Role, member.Role)
	}
	db.Admin().Exec("GRANT pg_read_all_data TO " + loses.Role)
	if got := warnings(t, db, append(createOrders, "--name", "second")...); got != "" {
		t.Errorf("after the remedy it warned %q", got)
	}
}
