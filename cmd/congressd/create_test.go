package main

import (
	"encoding/json"
	"os"
	"slices"
	"strings"
	"testing"

	"congressd/internal/sample"
	"congressd/internal/testdb"
)

// withOrders makes a table of one large group and two small ones.
func withOrders(t *testing.T) *testdb.DB {
	t.Helper()
	t.Parallel()
	db := testdb.New(t)
	db.Exec(`CREATE TABLE orders AS
		SELECT i AS id, CASE WHEN i <= 10 THEN E'tiny\x1b[2J' WHEN i > 100 THEN 'large' END AS shop, i % 7 AS total
		FROM generate_series(1, 5000) i;
		ALTER TABLE orders ADD PRIMARY KEY (id)`)
	return db
}

// inventory lists all that is in a database, apart from what initdb put there.
func inventory(db *testdb.DB) []string {
	return testdb.Values[string](db, `SELECT DISTINCT pg_describe_object(classid, objid, 0) FROM pg_depend WHERE objid >= 16384
		UNION SELECT nspname FROM pg_namespace ORDER BY 1`)
}

func TestCreateReportsWhatItMade(t *testing.T) {
	db := withOrders(t)
	var got created
	if err := json.Unmarshal([]byte(db.MustRun("create", "Orders", "--group-by", "shop", "--size", "2%", "--json")), &got); err != nil {
		t.Fatal(err)
	}
	if got.View != "approx_orders" || got.Population != 5000 || got.Strata != 3 || got.Sampled != 100 || got.Maintenance != "live" {
		t.Errorf("got %+v", got)
	}
	_, example, _ := strings.Cut(db.MustRun("create", "orders", "--group-by", "shop", "--size", "60", "--name", "second"), "\n\n")
	if groups := testdb.Value[int](db, "SELECT count(*) FROM ("+strings.Trim(example, ";\n")+") AS example"); groups != 3 {
		t.Errorf("the printed query gives %d groups", groups)
	}
	if got := db.MustRun("__complete", "drop", ""); !strings.HasPrefix(got, "orders\nsecond\n") {
		t.Errorf("completion offers %q", got)
	}
}

func TestDryRunChangesNothing(t *testing.T) {
	db := withOrders(t)
	before := inventory(db)
	args := []string{"create", "orders", "--group-by", "shop", "--size", "30", "--dry-run"}
	shown := db.MustRun(args...)
	for _, want := range []string{"5,000 rows in 3 groups", "basic-congress", `tiny\x1b[2J`, "NULL", "█"} {
		if !strings.Contains(shown, want) {
			t.Errorf("%q is not in:\n%s", want, shown)
		}
	}
	var preview sample.Preview
	if err := json.Unmarshal([]byte(db.MustRun(append(args, "--json")...)), &preview); err != nil {
		t.Fatal(err)
	}
	if senate := preview.Strategies[1]; senate.Strategy != "senate" || !slices.Equal(senate.Rows, []float64{10, 10, 10}) {
		t.Errorf("got %+v", senate)
	}
	if after := inventory(db); !slices.Equal(after, before) {
		t.Errorf("a dry run left %q", after)
	}
}

func TestCreateExitCodes(t *testing.T) {
	db := withOrders(t)
	for args, want := range map[string]int{
		"create orders --group-by shop":                           1,
		"create orders --group-by shop --size 150%":               2,
		"create orders --group-by shop --size 1% --strategy best": 2,
		"create --group-by shop --size 1%":                        2,
		"crate orders":                                            2,
		"create order --group-by shop --size 1%":                  1,
		"drop orders":                                             1,
	} {
		if got := db.Run(strings.Fields(args)...); got.Code != want || got.Stdout != "" || got.Stderr == "" {
			t.Errorf("%s: got %+v, want exit status %d", args, got, want)
		}
	}
}

func TestInterruptedCreateLeavesNothing(t *testing.T) {
	db := withOrders(t)
	db.Exec("CREATE FUNCTION slow(text) RETURNS text IMMUTABLE LANGUAGE plpgsql AS 'BEGIN PERFORM pg_sleep(60); RETURN $1; END'")
	before := inventory(db)
	for _, maintenance := range []string{"live", "manual"} {
		process := db.Start("create", "orders", "--group-by", "slow(shop)", "--size", "1%", "--maintenance", maintenance)
		testdb.Eventually(t, "the build is reading the table", func() bool {
			return testdb.Value[bool](db, "SELECT count(*) > 0 FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'PgSleep'")
		})
		if got := process.Stop(os.Interrupt); got.Code != 1 || !strings.Contains(got.Stderr, "interrupted") {
			t.Errorf("got %+v", got)
		}
		if after := inventory(db); !slices.Equal(after, before) {
			t.Errorf("an interrupted %s create left %q", maintenance, after)
		}
	}
}

func TestDropAndUninstallLeaveTheDatabaseAsFound(t *testing.T) {
	db := withOrders(t)
	found := inventory(db)
	db.MustRun("migrate", "up")
	installed := inventory(db)
	create := func() {
		db.MustRun("create", "orders", "--group-by", "shop", "--size", "1%")
		db.MustRun("view", "create", "totals", "SELECT shop, sum(total) FROM orders GROUP BY shop")
	}
	create()
	db.MustRun("drop", "orders")
	if after := inventory(db); !slices.Equal(after, installed) {
		t.Errorf("drop left %q", after)
	}

	create()
	db.Exec("CREATE VIEW watch AS SELECT name FROM congress.status")
	if got := db.Run("uninstall"); got.Code != 1 || !strings.Contains(got.Stderr, "public.watch") {
		t.Errorf("with a user's view in the way: %+v", got)
	}
	db.MustRun("verify")
	db.MustRun("uninstall", "--cascade")
	if after := inventory(db); !slices.Equal(after, found) {
		t.Errorf("uninstall left %q", after)
	}
	db.MustRun("uninstall")
}
