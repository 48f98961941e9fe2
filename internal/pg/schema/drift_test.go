package schema_test

import (
	_ "embed"
	"io/fs"
	"slices"
	"strings"
	"testing"

	"congressd/internal/pg/pgsql"
	"congressd/internal/testdb"
	"congressd/sql"
)

//go:embed testdata/definitions.sql
var definitionsSQL string

// definition is a function, aggregate or view. Writer is the transaction that last wrote it.
type definition struct{ Name, Text, Writer string }

// drift runs today's files over the installed schema. They must write every object, add none, and
// change none.
func drift(t *testing.T, db *testdb.DB) []string {
	t.Helper()
	installed := map[string]definition{}
	for _, object := range testdb.Rows[definition](db, definitionsSQL) {
		installed[object.Name] = object
	}
	db.Exec("BEGIN")
	defer db.Exec("ROLLBACK")
	db.Exec(pgsql.PinSearchPath)
	for _, folder := range []string{"installed/functions", "installed/views"} {
		files, err := fs.Glob(sql.Files, folder+"/*.sql")
		if err != nil {
			t.Fatal(err)
		}
		for _, file := range files {
			db.Exec(sql.Text(file))
		}
	}
	db.Exec("SET LOCAL search_path TO DEFAULT")
	var differences []string
	for _, today := range testdb.Rows[definition](db, definitionsSQL) {
		switch migrated, found := installed[today.Name]; {
		case !found:
			differences = append(differences, today.Name+" is in no migration")
		case migrated.Writer == today.Writer:
			differences = append(differences, today.Name+" is in no file")
		case migrated.Text != today.Text:
			differences = append(differences, today.Name+" differs from its file")
		}
	}
	return differences
}

func TestMigratedSchemaMatchesTheFiles(t *testing.T) {
	t.Parallel()
	if differences := drift(t, installed(t)); len(differences) > 0 {
		t.Errorf("migrations/ disagrees with sql/installed/functions and sql/installed/views:\n%s", strings.Join(differences, "\n"))
	}
}

func TestDriftIsNoticed(t *testing.T) {
	t.Parallel()
	db := installed(t)
	db.Exec(`CREATE VIEW congress.extra AS SELECT 1;
		DROP AGGREGATE congress.count_error(bigint);
		ALTER FUNCTION congress.z_quantile RESET search_path;
		ALTER VIEW congress.strata RESET (security_barrier)`)
	got := drift(t, db)
	for _, want := range []string{
		"congress.extra is in no file",
		"congress.count_error(bigint) is in no migration",
		"congress.z_quantile(double precision) differs from its file",
		"congress.strata differs from its file",
	} {
		if !slices.Contains(got, want) {
			t.Errorf("%q is missing from %q", want, got)
		}
	}
}
