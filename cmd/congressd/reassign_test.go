package main

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"congressd/internal/testdb"
)

// handOverTables does what a DBA's loop over pg_tables does, to the schemas that match.
func handOverTables(db, heir *testdb.DB, schemas string) {
	admin := db.Admin()
	admin.Exec(testdb.Value[string](admin, `SELECT string_agg(format('ALTER TABLE %I.%I OWNER TO %I', schemaname, tablename, $1::text), '; ')
		FROM pg_tables WHERE schemaname ~ $2`, heir.Role, schemas))
}

// memberOf returns a role that is no superuser, and holds the rights of some others.
func memberOf(db *testdb.DB, roles ...*testdb.DB) *testdb.DB {
	member := db.NewRole()
	for _, role := range roles {
		db.Admin().Exec("GRANT " + role.Role + " TO " + member.Role)
	}
	return member
}

func ownedBy(db *testdb.DB) []string {
	return testdb.Values[string](db.Admin(), `SELECT pg_describe_object(classid, objid, 0) FROM pg_shdepend
		WHERE deptype = 'o' AND refobjid = $1::text::regrole AND dbid = (SELECT oid FROM pg_database WHERE datname = current_database())
		ORDER BY 1`, db.Role)
}

func TestReassignFinishesAHandoverOfEveryTable(t *testing.T) {
	db := withSamples(t)
	heir := db.NewRole()
	db.Admin().Exec("REVOKE CREATE ON SCHEMA public FROM PUBLIC; GRANT CREATE ON SCHEMA public TO " + db.Role + " WITH GRANT OPTION")
	handOverTables(db, heir, "^(public|congress)")
	wantFailure(t, heir.Run("refresh"), "congressd reassign --to", db.Role, heir.Role)
	wantFailure(t, heir.Run("reassign", "--to", heir.Role), "nothing was changed", "both the old and the new owner")

	result := memberOf(db, db, heir).Run("reassign", "--to", heir.Role)
	if result.Code != 0 || strings.Count(result.Stdout, "Gave sample") != 2 || !strings.Contains(result.Stderr, "GRANT CREATE ON SCHEMA public") {
		t.Fatalf("got %+v", result)
	}
	if left := ownedBy(db); len(left) > 0 {
		t.Errorf("the old owner still has %v", left)
	}
	if testdb.Value[bool](heir, "SELECT has_schema_privilege('public', 'CREATE')") {
		t.Error("the new owner gained a right")
	}
	heir.Exec("INSERT INTO orders VALUES (-1, 'new', 1); INSERT INTO visits VALUES (-1, 0)")
	heir.MustRun("refresh")
	heir.MustRun("verify", "orders", "visits")
	wantCount(t, heir, "SELECT count(*) FROM approx_shops", 3)
}

func TestReassignLosesNoWriteAndFailsNone(t *testing.T) {
	db := withSamples(t)
	heir := db.NewRole()
	db.Exec("GRANT CREATE ON SCHEMA public TO " + heir.Role)
	db.Admin().Exec("GRANT " + db.Role + " TO " + heir.Role)
	writer := db.Connect()
	stop := make(chan struct{})
	stopped := make(chan error)
	go func() {
		var err error
		for id := -1; err == nil; id-- {
			select {
			case <-stop:
				stopped <- nil
				return
			default:
				_, err = writer.Exec(t.Context(), fmt.Sprintf("INSERT INTO orders VALUES (%d, 'large', 1); INSERT INTO visits_0 VALUES (%[1]d, 0)", id))
			}
		}
		stopped <- err
	}()
	for _, to := range []*testdb.DB{heir, db, heir} {
		heir.MustRun("reassign", "--to", to.Role)
	}
	close(stop)
	if err := <-stopped; err != nil {
		t.Fatal(err)
	}
	heir.MustRun("verify", "orders", "visits")
	wantCount(t, heir, "SELECT max(generation) FROM congress.status", 1)
}

func TestReassignMovesOnlyWhatMustGoTogether(t *testing.T) {
	db := withSamples(t)
	db.MustRun("create", "orders", "--name", "second", "--group-by", "total", "--size", "100")
	db.MustRun("view", "create", "both", "SELECT (SELECT avg(id) FROM visits) AS visit, shop, avg(id) AS id FROM orders GROUP BY shop")
	db.Exec("CREATE TABLE apart AS TABLE orders; CREATE VIEW approx_mine AS TABLE approx_orders")
	db.MustRun("create", "apart", "--group-by", "shop", "--size", "100")
	heir := db.NewRole()
	handOverTables(db, heir, "^public$")

	printed := db.Admin().MustRun("reassign", "visits", "--to", heir.Role)
	if !strings.Contains(printed, "too, as it shares a named view with sample visits") {
		t.Errorf("it printed %q", printed)
	}
	want := []string{"orders", "second", "visits"}
	if got := testdb.Values[string](db.Admin(), "SELECT name FROM congress.status WHERE owner = $1 ORDER BY 1", heir.Role); !slices.Equal(got, want) {
		t.Errorf("moved %v, want %v", got, want)
	}
	for _, object := range []string{"view approx_mine", "view approx_apart", "schema congress"} {
		if !slices.Contains(ownedBy(db), object) {
			t.Errorf("%s changed hands", object)
		}
	}
	wantFailure(t, db.Admin().Run("reassign", "--to", db.NewRole().Role), "several roles")
}

func TestReassignRefusesAndChangesNothing(t *testing.T) {
	db := withSamples(t)
	db.Exec("CREATE TABLE labels AS SELECT i AS id, 'l' || i AS label FROM generate_series(0, 6) i; ALTER TABLE labels ADD PRIMARY KEY (id)")
	db.MustRun("view", "create", "labels", "SELECT label, count(*) AS n FROM orders JOIN labels ON labels.id = total GROUP BY 1")
	heir := db.NewRole()
	admin := db.Admin()
	before := ownedBy(db)
	wantFailure(t, admin.Run("reassign", "orders", "--to", heir.Role), "GRANT SELECT ON public.orders TO "+heir.Role)
	db.Exec("GRANT SELECT ON orders TO " + heir.Role)
	wantFailure(t, admin.Run("reassign", "orders", "--to", heir.Role), "GRANT SELECT ON public.labels TO "+heir.Role)
	wantFailure(t, admin.Run("reassign", "nothing", "--to", heir.Role), "no sample nothing")
	wantFailure(t, admin.Run("reassign", "--to", "nobody_at_all"), "no role nobody_at_all")
	wantFailure(t, db.Run("reassign", "--to", heir.Role), "does not hold the rights of "+heir.Role)
	wantFailure(t, heir.Run("reassign", "--to", heir.Role), "no sample whose owner")
	if result := db.Run("reassign"); result.Code != exitUsage {
		t.Errorf("without --to: %+v", result)
	}
	if !slices.Equal(ownedBy(db), before) {
		t.Error("something changed hands")
	}
}
