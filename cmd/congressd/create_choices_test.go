package main_test

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"

	"congressd/internal/sample/choose"
	"congressd/internal/testdb"
)

// withSales makes a table that is large enough to gain, has odd names, and has no statistics.
func withSales(t *testing.T) *testdb.DB {
	t.Helper()
	t.Parallel()
	db := testdb.New(t)
	db.Exec(`CREATE TABLE "Sales: 2025" (id int PRIMARY KEY, "sold by day" timestamp, "shop, town" text, customer_id int, "order" int) WITH (autovacuum_enabled = off);
		INSERT INTO "Sales: 2025" SELECT i, timestamp '2025-01-01' + i * interval '30 s', 's' || abs(hashint4(i)) % 6, i % 40009, i % 499
		FROM generate_series(1, 130000) i`)
	return db
}

const (
	sales          = `"Sales: 2025"`
	salesUnchanged = "The sample " + sales + " is unchanged.\n"
)

func TestCreateWithNoFlagsPrintsConfigThatApplyTakes(t *testing.T) {
	db := withSales(t)
	config := db.MustRun("create", sales, "--dry-run")
	var choices choose.Choices
	if err := json.Unmarshal([]byte(db.MustRun("create", sales, "--dry-run", "--json")), &choices); err != nil {
		t.Fatal(err)
	}
	spec := choices.Spec
	if !slices.Equal(spec.GroupBy, []string{`"shop, town"`}) || !slices.Equal(spec.Moments, []string{`"order"`}) || spec.Time != `"sold by day"` || len(spec.Totals) == 0 {
		t.Errorf("it chose %+v", choices)
	}
	holds(t, db, "to_regnamespace('congress') IS NULL")

	if printed := db.MustRun("create", sales); !strings.HasPrefix(printed, config+"Created sample") {
		t.Errorf("the dry run printed\n%sand create\n%s", config, printed)
	}
	applies(t, db, config, salesUnchanged)
	db.MustRun("verify")
}

func TestAnEntryWithOnlyATableKeepsItsChoices(t *testing.T) {
	db := withSales(t)
	entry := "samples:\n  - table: '" + sales + "'\n"
	file := savedAs(t, "c.yaml", entry)
	if got := db.MustRun("apply", "--config", file); !strings.Contains(got, "  group_by: \"shop, town\"\n") {
		t.Errorf("apply printed\n%s", got)
	}
	db.Exec("DELETE FROM " + sales + " WHERE id > 30000; ALTER TABLE " + sales + " ADD kind int") // It would now be declined.
	applies(t, db, entry, salesUnchanged)
	applies(t, db, entry+"    seed: 1\n", "Would change sample "+sales+".\n  seed: (default) → 1\n", "--dry-run")
}

func TestNamedStrataGetNothingUnasked(t *testing.T) {
	db := applyOrders(t)
	db.Exec("ALTER TABLE orders ADD placed date; UPDATE orders SET placed = date '2025-01-01' + id % 30")
	named := []string{"create", "orders", "--group-by", "region", "--size", "100"}
	for want, args := range map[string][]string{
		"orders has about 3,000 rows, too few to gain": {"create", "orders"},
		"time column price of orders is integer":       append(named, "--time", "price"),
	} {
		if got := db.Run(args...); got.Code != 1 || !strings.Contains(got.Stderr, want) {
			t.Errorf("%v: got %+v, want %q", args, got, want)
		}
	}
	holds(t, db, "to_regnamespace('congress') IS NULL")
	if got := db.MustRun(append(named, "--json")...); strings.Contains(got, "choices") {
		t.Errorf("it printed %s", got)
	}
	holds(t, db, "NOT spec ?| '{time,totals,reserve,moments}' FROM congress.samples")

	entry := ordersSample + "    time: placed\n"
	if got := db.MustRun("apply", "--config", savedAs(t, "c.yaml", entry)); !strings.Contains(got, "placed by day)") {
		t.Errorf("apply printed\n%s", got)
	}
	applies(t, db, entry, "The sample orders is unchanged.\n")
}
