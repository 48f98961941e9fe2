package maint_test

import (
	"testing"

	"congressd/internal/pg/catalog"
)

// clicks has 2,000 rows of 100 users and of nobody, with no key, and twins among both.
const clicks = `
	CREATE TABLE clicks (id int NOT NULL, user_id int, page text, spent numeric, note text);
	INSERT INTO clicks SELECT i % 1500, nullif(i % 125 / 25, 0) * 100 + i % 25, 'p' || i % 3, i % 5, 'n' FROM generate_series(1, 2000) i`

const keyClicks = "; DELETE FROM clicks WHERE ctid NOT IN (SELECT min(ctid) FROM clicks GROUP BY id); ALTER TABLE clicks ADD PRIMARY KEY (id)"

// largeNote is a value that the queue leaves out.
const largeNote = "(SELECT string_agg(md5(g::text), '') FROM generate_series(1, 200) g)"

func clicksSpec() catalog.Spec {
	return catalog.Spec{Table: "clicks", GroupBy: []string{"page"}, Size: "10%", Units: []string{"user_id:40%"}}
}

var writesToClicks = []string{
	"INSERT INTO clicks SELECT i, nullif(i % 50, 0), 'p0', 1.0, 'n' FROM generate_series(3000, 3300) i",
	"UPDATE clicks SET spent = 1.00 WHERE id % 2 = 0",
	"UPDATE clicks SET user_id = user_id + 1 WHERE id % 3 = 0; UPDATE clicks SET user_id = coalesce(user_id, id % 90) WHERE id % 5 = 0",
	"UPDATE clicks SET user_id = NULL WHERE id % 7 = 0; DELETE FROM clicks WHERE id % 11 = 0",
	"DELETE FROM clicks WHERE ctid IN (SELECT min(ctid) FROM clicks WHERE id < 300 GROUP BY id)",
	"UPDATE clicks SET note = " + largeNote + " WHERE id % 13 = 0",
	"UPDATE clicks SET user_id = nullif(id % 9, 0) WHERE id % 26 = 0; UPDATE clicks SET spent = 2 WHERE id % 39 = 0; DELETE FROM clicks WHERE id % 65 = 0",
	"INSERT INTO clicks SELECT i, nullif(i % 9, 0), 'p1', 1, " + largeNote + " FROM generate_series(4000, 4030) i; DELETE FROM clicks WHERE id > 4020",
}

func TestAUnitSampleFollowsWrites(t *testing.T) {
	t.Parallel()
	t.Run("keyed", func(t *testing.T) { newFixture(t, clicks+keyClicks, clicksSpec()).follows(writesToClicks...) })
	t.Run("no key", func(t *testing.T) { newFixture(t, clicks, clicksSpec()).follows(writesToClicks...) })
}

func TestALargeUnitIsQueuedWhole(t *testing.T) {
	spec := clicksSpec()
	spec.Units = []string{"note || user_id:40%"}
	f := newFixture(t, clicks+keyClicks, spec)
	f.follows("UPDATE clicks SET note = "+largeNote+" WHERE id % 13 = 0", "DELETE FROM clicks WHERE id % 2 = 0")
}

func TestAUnitSampleFollowsADimension(t *testing.T) {
	spec := clicksSpec()
	spec.Joins = []string{"users AS u ON u.id = user_id"}
	spec.Units = []string{"u.company:50%"}
	f := newFixture(t, clicks+keyClicks+"; CREATE TABLE users (id int PRIMARY KEY, company int); INSERT INTO users SELECT i, i / 2 FROM generate_series(1, 420) i", spec)
	f.follows("UPDATE users SET company = nullif(id % 7, 0) WHERE id % 3 = 0; UPDATE clicks SET user_id = 101 WHERE id % 10 = 0",
		"DELETE FROM users WHERE id % 5 = 0; UPDATE clicks SET note = "+largeNote+" WHERE id % 50 = 1")
	f.holds("SELECT count(DISTINCT u_company) > 10 FROM approx_clicks_by_u_company")
}

func TestAUnitSampleFollowsPartitions(t *testing.T) {
	f := newFixture(t, clicks+`; ALTER TABLE clicks RENAME TO loaded;
		CREATE TABLE clicks (LIKE loaded) PARTITION BY LIST (page);
		CREATE TABLE v0 PARTITION OF clicks FOR VALUES IN ('p0'); CREATE TABLE v1 PARTITION OF clicks FOR VALUES IN ('p1');
		INSERT INTO clicks SELECT * FROM loaded WHERE page <> 'p2'; DELETE FROM loaded WHERE page <> 'p2'`, clicksSpec())
	f.follows("ALTER TABLE clicks ATTACH PARTITION loaded FOR VALUES IN ('p2'); UPDATE clicks SET page = 'p2' WHERE id % 4 = 0",
		"DELETE FROM clicks WHERE id % 5 = 0; ALTER TABLE clicks DETACH PARTITION v0",
		"TRUNCATE v1; INSERT INTO clicks SELECT id, user_id, 'p1', spent, note FROM v0",
		"DROP TABLE loaded")
	f.holds("SELECT count(*) > 100 AND min(page) = max(page) FROM approx_clicks_by_user_id")
}

func TestAUnitSampleFollowsDDL(t *testing.T) {
	f := newFixture(t, clicks+keyClicks, clicksSpec())
	f.Exec("CREATE VIEW mine AS SELECT user_id FROM approx_clicks_by_user_id; ALTER TABLE clicks RENAME user_id TO visitor")
	f.recovers("column")
	f.holds("SELECT count(DISTINCT visitor) = (SELECT count(DISTINCT user_id) FROM mine) FROM approx_clicks_by_visitor",
		"to_regclass('approx_clicks_by_user_id') IS NULL")

	f.Exec("DROP VIEW approx_clicks_by_visitor, congress_1.units_1_tails CASCADE")
	if repaired := f.refresh().Repaired; len(repaired) != 2 {
		t.Errorf("repaired %q, want both views", repaired)
	}
	f.Exec("DROP TABLE congress_1.unit_1 CASCADE")
	f.recovers("")
	f.holds("SELECT count(*) > 0 FROM approx_clicks_by_visitor")

	f.Exec("ALTER TABLE clicks DROP visitor")
	f.recovers("column")
	f.holds("to_regclass('approx_clicks_by_visitor') IS NULL", "congress.defects(1) = '{}'")
	if retired := f.s.Design.RetiredUnits; len(retired) != 1 || retired[0].Typed != `"visitor":40%` {
		t.Errorf("retired units: %v", retired)
	}
}

func TestAChangeToAUnitsTypeIsNoticed(t *testing.T) {
	spec := clicksSpec()
	spec.Units = []string{"who:40%"}
	f := newFixture(t, clicks+keyClicks+`; CREATE TYPE kind AS ENUM ('guest'); CREATE TYPE who AS (kind kind, id int);
		ALTER TABLE clicks ADD who who; UPDATE clicks SET who = ('guest', user_id)`, spec)
	f.follows("DELETE FROM clicks WHERE id % 2 = 0")
	f.Exec("ALTER TYPE kind RENAME VALUE 'guest' TO 'member'")
	f.recovers("")
	f.Exec("ALTER TYPE who ADD ATTRIBUTE tenant int")
	f.recovers("")
}

func TestTailsShowALargeUnitThatComesLater(t *testing.T) {
	f := newFixture(t, clicks+keyClicks, clicksSpec())
	const (
		unseen = "(SELECT user_id FROM clicks EXCEPT SELECT user_id FROM approx_clicks_by_user_id ORDER BY 1 LIMIT 1)"
		rows   = "(SELECT _largest FROM congress_1.units_1_tails WHERE _column IS NULL)"
		spent  = "(SELECT _largest FROM congress_1.units_1_tails WHERE _column = 'spent')"
	)
	f.holds(rows+" = 0", spent+" = 0")
	f.follows("INSERT INTO clicks VALUES (5000, " + unseen + ", 'p0', 1e6)")
	f.holds(rows+" = 0", spent+" > 1e4")
	f.follows("DELETE FROM clicks WHERE id = 5000; INSERT INTO clicks SELECT i, " + unseen + ", 'p0', 0 FROM generate_series(6000, 7200) i")
	f.holds(rows+" BETWEEN 70 AND 130", spent+" < 3")
}
