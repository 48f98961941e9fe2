package routines_test

import (
	_ "embed"
	"testing"

	"github.com/jackc/pgerrcode"

	"congressd/internal/pg/pgsql"
	"congressd/internal/testdb"
)

//go:embed testdata/extra_rights.sql
var extraRights string

func TestRefreshClosesWhatARestoreUnderDefaultPrivilegesOpened(t *testing.T) {
	t.Parallel()
	db := populate(newDumpable(t))
	change(db)
	intern := db.NewRole()
	restored := db.Sibling()
	for _, objects := range []string{"TABLES", "SEQUENCES", "FUNCTIONS", "SCHEMAS"} {
		restored.Exec("ALTER DEFAULT PRIVILEGES GRANT ALL ON " + objects + " TO " + intern.Role)
	}
	restore(t, restored, dump(t, db.Admin()))
	restored.Exec("REVOKE ALL ON orders, events, clicks FROM PUBLIC, " + intern.Role)
	if len(testdb.Values[string](restored, extraRights, intern.Role)) == 0 {
		t.Fatal("the restore opened nothing")
	}

	restored.MustRun("refresh")
	if rights := testdb.Values[string](restored, extraRights, intern.Role); len(rights) > 0 {
		t.Errorf("after refresh the role still has %q", rights)
	}
	intern = restored.As(intern)
	for _, q := range questions {
		if got := ask(t, intern, q.approx); pgsql.Code(got.err) != pgerrcode.InsufficientPrivilege {
			t.Errorf("%s\ngave %d (error %v) to a role that may not read the table", q.approx, got.value, got.err)
		}
	}
	checkFollows(t, restored)
}
