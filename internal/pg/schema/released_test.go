package schema_test

import (
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"congressd/internal/pg/schema"
	"congressd/internal/query/view"
	"congressd/internal/sample"
	"congressd/internal/testdb"
	"congressd/migrations"
)

// Each folder under released holds a database as a release left it, named for its schema version.
const released = "testdata/released"

var store = flag.Bool("store", false, "add today's format to "+released+", before a release")

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// TestStoreTodaysFormat makes a database with every kind of sample, named views, a user's view and
// grant, and changes still in the queue.
func TestStoreTodaysFormat(t *testing.T) {
	if !*store {
		t.Skip("run with -store before a release")
	}
	db := testdb.New(t)
	db.Exec(`CREATE TYPE channel AS ENUM ('web', 'shop');
		CREATE TABLE shops (id int PRIMARY KEY, region text);
		CREATE TABLE orders (id bigint PRIMARY KEY, shop_id int REFERENCES shops, channel channel, placed date, total numeric(8, 2));
		CREATE TABLE clicks (page text, ms float8) PARTITION BY LIST (page);
		CREATE TABLE clicks_home PARTITION OF clicks FOR VALUES IN ('home');
		CREATE TABLE clicks_other PARTITION OF clicks DEFAULT;
		CREATE VIEW large AS SELECT * FROM orders WHERE id BETWEEN 500 AND 900;
		INSERT INTO shops SELECT i, 'r' || i % 3 FROM generate_series(1, 6) i;
		INSERT INTO orders SELECT i, nullif(i % 7, 0), (enum_range(NULL::channel))[1 + i % 2], date '2001-01-01' + i % 60, i % 89 / 4.0
		FROM generate_series(1, 1000) i;
		INSERT INTO clicks SELECT (ARRAY['home', 'cart', NULL])[1 + i % 3], i % 10 FROM generate_series(1, 500) i`)
	for _, args := range [][]string{
		{"create", "orders", "--group-by", "channel,shop_id", "--size", "10%", "--measure", "total"},
		{"create", "orders", "--name", "regions", "--join", "shop_id", "--group-by", "shop.region", "--size", "60", "--layout", "integrated"},
		{"create", "orders", "--name", "tuned", "--group-by", "channel", "--size", "200", "--strategy", "optimal", "--measure", "total",
			"--recency", "placed: 30 days", "--range", "total: ..5 = 2", "--prefer", "channel = 'web': 2", "--weight", "1", "--grouping", "*"},
		{"create", "clicks", "--group-by", "page", "--size", "30", "--one-pass"},
		{"create", "large", "--key", "id", "--size", "20", "--strategy", "house"},
		{"view", "create", "channels", "SELECT channel, count(*) AS orders, sum(total) AS total FROM orders GROUP BY 1"},
		{"view", "create", "means", "SELECT channel, avg(total) AS mean FROM orders WHERE id > 10 GROUP BY 1"},
	} {
		db.MustRun(args...)
	}
	db.Exec(`CREATE VIEW mine AS SELECT round(sum(_sf)) AS orders FROM approx_orders;
		REVOKE SELECT ON approx_clicks FROM PUBLIC;
		INSERT INTO orders SELECT i, 1, 'web', '2001-03-15', 3 FROM generate_series(1001, 1100) i;
		UPDATE orders SET shop_id = 2 WHERE id < 50;
		DELETE FROM orders WHERE id BETWEEN 100 AND 129;
		UPDATE shops SET region = 'r9' WHERE id = 3;
		INSERT INTO clicks VALUES ('new', 1)`)

	dump := testdb.Start(t, exec.CommandContext(t.Context(), db.PgDump(), "--no-owner", "--compress=9", db.URL)).Wait()
	if dump.Code != 0 {
		t.Fatal(dump.Stderr)
	}
	folder := filepath.Join(released, fmt.Sprint(schema.Version))
	must(t, os.MkdirAll(filepath.Dir(folder), 0o755))
	must(t, os.Mkdir(folder, 0o755)) // A format that has been stored is never stored again.
	must(t, os.WriteFile(filepath.Join(folder, "database.sql.gz"), []byte(dump.Stdout), 0o644))
	must(t, os.WriteFile(filepath.Join(folder, "migrations.sha256"), []byte(migrationDigests(t)), 0o644))
}

func migrationDigests(t *testing.T) string {
	t.Helper()
	names, err := fs.Glob(migrations.FS, "*.up.sql")
	must(t, err)
	var digests strings.Builder
	for _, name := range names {
		content, err := fs.ReadFile(migrations.FS, name)
		must(t, err)
		fmt.Fprintf(&digests, "%x  %s\n", sha256.Sum256(content), name)
	}
	return digests.String()
}

func TestEveryReleasedFormatOpens(t *testing.T) {
	folders, err := os.ReadDir(released)
	if err != nil || len(folders) == 0 {
		t.Fatalf("no stored database: %v", err)
	}
	for _, folder := range folders {
		t.Run(folder.Name(), func(t *testing.T) {
			t.Parallel()
			digests, err := os.ReadFile(filepath.Join(released, folder.Name(), "migrations.sha256"))
			must(t, err)
			if !strings.HasPrefix(migrationDigests(t), string(digests)) {
				t.Error("a released migration has been edited; put it back, and add a new one")
			}
			checkReleased(t, restore(t, filepath.Join(released, folder.Name(), "database.sql.gz")))
		})
	}
}

func restore(t *testing.T, path string) *testdb.DB {
	t.Helper()
	packed, err := os.ReadFile(path)
	must(t, err)
	db := testdb.New(t)
	psql := exec.CommandContext(t.Context(), testdb.Tool(t, "psql"), "--no-psqlrc", "--set=ON_ERROR_STOP=1", db.URL)
	psql.Stdin, err = gzip.NewReader(bytes.NewReader(packed))
	must(t, err)
	if result := testdb.Start(t, psql).Wait(); result.Code != 0 {
		t.Fatal(result.Stderr)
	}
	return db
}

func checkReleased(t *testing.T, db *testdb.DB) {
	t.Helper()
	holds := func(when string, conditions ...string) {
		t.Helper()
		for _, condition := range conditions {
			if !testdb.Value[bool](db, "SELECT coalesce(("+condition+"), false)") {
				t.Errorf("%s, this does not hold: %s", when, condition)
			}
		}
	}
	current := []string{
		"SELECT count(*) = 5 AND bool_and(state = 'ready') FROM congress.status",
		"SELECT orders = (SELECT count(*) FROM orders) FROM mine",
		"SELECT sum(total) = (SELECT sum(total) FROM orders) FROM approx_channels",
		"SELECT count(mean_error) = 2 FROM approx_means",
		"SELECT count(*) > 0 FROM approx_regions WHERE shop_region = 'r9'",
		"SELECT count(*) = 1 AND NOT has_table_privilege('public', 'approx_clicks', 'SELECT') FROM approx_clicks WHERE page = 'new'",
	}
	db.MustRun("migrate")
	holds("before any refresh", "SELECT orders = 1000 FROM mine", "SELECT count(*) = 4 FROM congress.status WHERE backlog > 0")
	db.MustRun("verify")
	db.MustRun("refresh")
	holds("after the queue was applied", current...)

	db.Exec("DELETE FROM orders WHERE id > 1090; DROP TABLE clicks_home")
	db.MustRun("refresh")
	db.MustRun("verify")
	holds("after the upgrade", append(current,
		fmt.Sprintf("SELECT min(format) = %d AND max(generation) FILTER (WHERE name <> 'large') = 1 FROM congress.samples", sample.Format),
		fmt.Sprintf("SELECT min(format) = %d FROM congress.views", view.Format),
		"SELECT count(DISTINCT tgfoid) = 5 FROM pg_trigger WHERE tgrelid = 'orders'::regclass AND NOT tgisinternal",
		"SELECT NOT bool_or(relrowsecurity) FROM pg_class")...)
}
