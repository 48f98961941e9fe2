package schema_test

import (
	"errors"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"congressd/internal/pg/schema"
	"congressd/internal/testdb"
)

func TestASchemaOnlyCopyOfEveryReleasedFormatIsClearedUp(t *testing.T) {
	t.Parallel()
	dumps, err := filepath.Glob(filepath.Join(released, "*", "database.sql.gz"))
	if err != nil || len(dumps) == 0 {
		t.Fatalf("no stored database: %v", err)
	}
	for _, path := range dumps {
		source := restore(t, path)
		source.Exec("DROP VIEW mine")
		dump := testdb.Start(t, exec.CommandContext(t.Context(), source.PgDump(), "-s", "-O", "-x", source.AdminURL)).Wait()
		db := testdb.New(t)
		psql := exec.CommandContext(t.Context(), testdb.Tool(t, "psql"), "--no-psqlrc", "--set=ON_ERROR_STOP=1", db.URL)
		psql.Stdin = strings.NewReader(dump.Stdout)
		if result := testdb.Start(t, psql).Wait(); result.Code != 0 {
			t.Fatal(result.Stderr)
		}
		// The daemon calls both, and must leave it alone.
		for _, err := range []error{schema.Check(t.Context(), db.Conn), up(t.Context(), db)} {
			if !errors.Is(err, schema.ErrEmptied) || !schema.Waiting(err) {
				t.Errorf("%s: got %v", path, err)
			}
		}
		db.MustRun("refresh")
		if left := testdb.Values[string](db, `SELECT nspname::text FROM pg_namespace WHERE nspname LIKE 'congress%'
			UNION ALL SELECT relname FROM pg_class WHERE relname LIKE 'approx%'
			UNION ALL SELECT tgname FROM pg_trigger WHERE NOT tgisinternal`); len(left) > 0 {
			t.Errorf("%s: %v are left", path, left)
		}
	}
}

func TestAnAdministratorsUpgradeLeavesOneOwner(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	installUpTo(db, 1)
	mustUp(t, db.Admin())
	if state, err := schema.Inspect(t.Context(), db.Conn); err != nil || len(state.Owners) != 1 || state.Owners[0] != db.Role {
		t.Errorf("got %+v, %v", state, err)
	}
}

func TestEveryReleasedFormatCanBeReassignedBeforeItsUpgrade(t *testing.T) {
	t.Parallel()
	dumps, err := filepath.Glob(filepath.Join(released, "*", "database.sql.gz"))
	if err != nil || len(dumps) == 0 {
		t.Fatalf("no stored database: %v", err)
	}
	for _, path := range dumps {
		db := restore(t, path)
		heir, admin := db.NewRole(), db.Admin()
		admin.Exec("GRANT CREATE ON SCHEMA public TO " + heir.Role + "; GRANT CREATE ON DATABASE " + db.Name + " TO " + heir.Role)
		admin.Exec("ALTER VIEW large OWNER TO " + heir.Role + "; ALTER TYPE channel OWNER TO " + heir.Role)
		admin.Exec(testdb.Value[string](admin, `SELECT string_agg(format('ALTER TABLE %I.%I OWNER TO %I', schemaname, tablename, $1::text), '; ')
			FROM pg_tables WHERE tableowner = $2`, heir.Role, db.Role))
		wantError(t, up(t.Context(), heir), "congressd reassign")
		admin.MustRun("reassign", "--to", heir.Role)
		heir.Exec("INSERT INTO clicks VALUES ('home', 1); DELETE FROM orders WHERE id = 1")
		heir.MustRun("refresh")
		heir.MustRun("verify", "orders", "regions", "clicks")
	}
}
