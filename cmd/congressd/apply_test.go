package main_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"congressd/internal/testdb"
)

const (
	ordersSample = "samples:\n  - table: orders\n    group_by: [region]\n    size: 100\n"
	revenueView  = "views:\n  - name: revenue\n    sql: SELECT region, sum(price) AS total FROM orders GROUP BY region\n"
)

func applyOrders(t *testing.T) *testdb.DB {
	t.Helper()
	t.Parallel()
	db := testdb.New(t)
	db.Exec(`CREATE TABLE orders (id int PRIMARY KEY, region int, kind int, price int);
		INSERT INTO orders SELECT i, i % 5, i % 3, i % 101 FROM generate_series(1, 3000) i`)
	return db
}

func savedAs(t *testing.T, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// applies runs apply on a config file, and compares all that it prints.
func applies(t *testing.T, db *testdb.DB, config, want string, flags ...string) {
	t.Helper()
	if got := db.MustRun(append([]string{"apply", "--config", savedAs(t, "c.yaml", config)}, flags...)...); got != want {
		t.Fatalf("apply %v printed\n%swant\n%s", flags, got, want)
	}
}

func applyFails(t *testing.T, db *testdb.DB, config, want string, flags ...string) {
	t.Helper()
	got := db.Run(append([]string{"apply", "--config", savedAs(t, "c.yaml", config)}, flags...)...)
	if got.Code != 1 || !strings.Contains(got.Stderr, want) {
		t.Fatalf("apply %v gave %+v, want a failure with %q", flags, got, want)
	}
}

func holds(t *testing.T, db *testdb.DB, condition string) {
	t.Helper()
	if !testdb.Value[bool](db, "SELECT "+condition) {
		t.Fatalf("this does not hold: %s", condition)
	}
}

func TestApplyCreatesAndThenLeavesAlone(t *testing.T) {
	db := applyOrders(t)
	applies(t, db, ordersSample+revenueView, "Would create sample orders.\nWould create view revenue.\n", "--dry-run")
	holds(t, db, "to_regnamespace('congress') IS NULL")
	applies(t, db, ordersSample+revenueView, "Created sample orders.\nCreated view revenue.\n")
	holds(t, db, "count(total_error) = 5 FROM approx_revenue")

	respelled := "samples: [{table: public.Orders, name: orders, group_by: ' region ', size: '100', strategy: congress, layout: normalized}]\n"
	applies(t, db, respelled+revenueView, "The sample orders is unchanged.\nThe view revenue is unchanged.\n", "--prune")
	applies(t, db, ordersSample+"    one_pass: true\n"+revenueView, "Changed sample orders.\n  one_pass: (default) → true\nThe view revenue is unchanged.\n")
	holds(t, db, "generation = 1 AND spec ? 'one_pass' FROM congress.samples")
}

func TestApplyChangesASampleUnderItsUsers(t *testing.T) {
	db := applyOrders(t)
	db.MustRun("create", "orders", "--group-by", "region", "--size", "100")
	applies(t, db, ordersSample+revenueView, "The sample orders is unchanged.\nCreated view revenue.\n")
	reader := db.NewRole()
	db.Exec(`CREATE VIEW mine AS SELECT region, sum(_sf) FROM approx_orders GROUP BY region;
		CREATE VIEW best AS SELECT max(total) FROM approx_revenue;
		GRANT SELECT ON approx_orders TO ` + reader.Role + " WITH GRANT OPTION")

	changed := "samples: [{table: orders, group_by: [kind, region], size: 10%, layout: integrated}]\n" + revenueView
	const report = " sample orders.\n  group_by: region → kind, region\n  size: 100 → 10%\n  layout: normalized → integrated\nThe view revenue is unchanged.\n"
	applies(t, db, changed, "Would change"+report, "--dry-run")
	holds(t, db, "count(*) = 100 FROM approx_orders")
	applies(t, db, changed, "Changed"+report)
	holds(t, db, "count(*) = 300 AND count(DISTINCT _gid) = 15 FROM approx_orders")
	holds(t, db, "count(*) = 5 AND (TABLE best) > 0 FROM mine")
	holds(t, reader, "has_table_privilege('approx_orders', 'SELECT WITH GRANT OPTION')")
	db.MustRun("verify")
}

func TestApplyThatFailsLosesNothing(t *testing.T) {
	db := applyOrders(t)
	spare := "  - {table: orders, name: spare, group_by: kind, size: 30}\n"
	applies(t, db, ordersSample+spare, "Created sample orders.\nCreated sample spare.\n")
	db.Exec("CREATE TABLE before AS TABLE approx_orders; CREATE VIEW mine AS SELECT price FROM approx_orders")

	tooSmall := strings.Replace(ordersSample, "100", "4", 1)
	applyFails(t, db, tooSmall, "c.yaml:2: sample orders: ", "--dry-run")
	applyFails(t, db, tooSmall, "raise --size", "--prune")
	applyFails(t, db, ordersSample+"    columns: kind\n", "mine", "--prune")
	applyFails(t, db, strings.Replace(ordersSample, "100", "200", 1)+"  - {table: orders, name: b, group_by: regoin, size: 5%}\n", "c.yaml:5: sample b: ")
	applyFails(t, db, "workers: 2\n", "does not mention samples", "--prune")
	holds(t, db, "count(*) = 100 FROM (TABLE before INTERSECT TABLE approx_orders) AS same")
	holds(t, db, "array_agg(name ORDER BY name) = '{orders,spare}' FROM congress.status")
}

func TestApplyDropsOnlyWithPrune(t *testing.T) {
	db := applyOrders(t)
	applies(t, db, ordersSample+revenueView, "Created sample orders.\nCreated view revenue.\n")
	applies(t, db, "samples: []", "The view revenue is not in the file; --prune would drop it.\nThe sample orders is not in the file; --prune would drop it.\n")
	applies(t, db, "samples: []", "Would drop view revenue.\nWould drop sample orders.\n", "--prune", "--dry-run")

	other := db.NewRole()
	db.Exec("GRANT SELECT ON orders TO " + other.Role)
	if got := other.MustRun("apply", "--prune", "--config", savedAs(t, "c.toml", "samples = []")); !strings.Contains(got, "lists no samples") {
		t.Errorf("another role's prune: %s", got)
	}

	renamed := ordersSample + "    name: renamed\n" + revenueView
	applies(t, db, renamed, "Created sample renamed.\nDropped sample orders.\nThe view revenue is unchanged.\n", "--prune")
	holds(t, db, "count(*) = 5 FROM approx_revenue")
	applies(t, db, "samples: []", "Dropped view revenue.\nDropped sample renamed.\n", "--prune")
	holds(t, db, "count(*) = 0 FROM congress.status")
}

func TestApplyAfterTheTableWasSwapped(t *testing.T) {
	db := applyOrders(t)
	applies(t, db, ordersSample, "Created sample orders.\n")
	db.Exec("ALTER TABLE orders RENAME TO old; CREATE TABLE orders AS SELECT * FROM old WHERE region < 2")
	applies(t, db, ordersSample, "Changed sample orders.\n  table: old → orders\n")
	holds(t, db, "count(DISTINCT region) = 2 FROM approx_orders")

	moved := strings.Replace(ordersSample, "table: orders", "name: orders\n    table: old", 1)
	applyFails(t, db, moved, "add --prune")
	applies(t, db, moved, "Replaced sample orders.\n  table: orders → old\n", "--prune")
}

func TestApplyTakesAColumnFromASampleAndItsView(t *testing.T) {
	db := applyOrders(t)
	applies(t, db, ordersSample+revenueView, "Created sample orders.\nCreated view revenue.\n")
	applyFails(t, db, ordersSample+"    columns: kind\n"+revenueView, "revenue")
	applies(t, db, ordersSample+"    columns: kind\n"+strings.Replace(revenueView, "price", "kind", 1),
		"Changed sample orders.\n  columns: (default) → kind\nChanged view revenue.\n")
	holds(t, db, "max(total) < 2000 FROM approx_revenue")
}

func TestConfigFileNamesTheDatabase(t *testing.T) {
	db := applyOrders(t)
	cmd := db.Command("migrate", "status")
	cmd.Dir = filepath.Dir(savedAs(t, "congressd.yaml", "db: "+db.URL))
	cmd.Env = append(cmd.Env, "CONGRESS_DB=", "DATABASE_URL=:unreadable")
	if got := testdb.Start(t, cmd).Wait(); !strings.Contains(got.Stdout, "not installed") {
		t.Errorf("got %+v", got)
	}
	if got := db.Run("apply"); got.Code != 2 {
		t.Errorf("with no file: %+v", got)
	}
}

func TestOutliersFollowTheDefinitionAndAreReported(t *testing.T) {
	db := applyOrders(t)
	db.Exec("UPDATE orders SET price = 1000000 WHERE id % 500 = 0")
	const (
		taken  = "6 outliers whole: the rows with price > 10,000"
		asJSON = `"outliers":{"setting":"auto","limits":[{"column":"price","low":null,"high":10000}],"rows":6,"sampled":6}`
		dryRun = "6 outliers whole, out of the same budget: the rows with price > 10,000"
	)
	create := func(flags ...string) []string {
		return append([]string{"create", "orders", "--group-by", "region", "--size", "100"}, flags...)
	}
	if got := db.Run(create("--outliers", "lots")...); got.Code != 2 || !strings.Contains(got.Stderr, `outliers "lots"`) {
		t.Errorf("a bad share gave %+v", got)
	}
	holds(t, db, "to_regnamespace('congress') IS NULL")
	prints := func(want string, args ...string) {
		t.Helper()
		got := db.MustRun(args...)
		if !strings.Contains(got, want) && !strings.Contains(strings.Join(strings.Fields(got), ""), want) {
			t.Errorf("%v printed\n%swithout %s", args, got, want)
		}
	}
	prints(dryRun, create("--dry-run")...)
	prints(asJSON, create("--json", "--name", "other")...)
	db.MustRun("drop", "other")
	prints(taken, create()...)
	prints(taken, "status")
	prints(asJSON, "status", "--json")

	applies(t, db, ordersSample+"    outliers: auto\n", "The sample orders is unchanged.\n")
	applies(t, db, ordersSample+"    strategy: congress\n", "Changed sample orders.\n  outliers: auto → off\n")
	holds(t, db, "min(_sf) > 1 FROM approx_orders")
	applies(t, db, ordersSample+"    outliers: 10.0%\n", "Changed sample orders.\n  outliers: off → 10%\n")
	holds(t, db, "count(*) = 6 FROM approx_orders WHERE price = 1000000")
}
