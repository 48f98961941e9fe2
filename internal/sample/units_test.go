package sample_test

import (
	"fmt"
	"strings"
	"testing"

	"congressd/internal/maint"
	"congressd/internal/pg/catalog"
	"congressd/internal/sample/design"
	"congressd/internal/testdb"
)

// withVisits makes a database with ten visits by each of 1,000 users, and 500 by nobody.
func withVisits(t *testing.T) *testdb.DB {
	t.Helper()
	t.Parallel()
	db := testdb.New(t)
	db.Exec(`CREATE TABLE visits (id int PRIMARY KEY, user_id bigint, page text, spent numeric);
		INSERT INTO visits SELECT i, CASE WHEN i <= 10000 THEN i % 1000 END, 'p' || i % 3, 1 + i % 7 FROM generate_series(1, 10500) i`)
	return db
}

func visitsSpec(units ...string) catalog.Spec {
	return catalog.Spec{Table: "visits", GroupBy: []string{"page"}, Size: "10%", Maintenance: catalog.Manual, Units: units}
}

func setUnits(units ...string) func(*catalog.Spec) {
	return func(s *catalog.Spec) { s.Units = units }
}

func mustResolve(t *testing.T, db *testdb.DB, spec catalog.Spec) *catalog.Sample {
	t.Helper()
	s, err := design.Resolve(t.Context(), db.Conn, spec)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestAUnitSampleHasAllRowsOfItsUnits(t *testing.T) {
	db := withVisits(t)
	s := create(t, db, visitsSpec("user_id:20%"))
	rows := s.Object("units_1")
	expect(t, db, "SELECT (min(n), max(n), count(*) BETWEEN 160 AND 240) FROM (SELECT count(*) AS n FROM "+rows+" WHERE _unit >= 0 GROUP BY _unit, user_id) g", "(10,10,t)")
	expect(t, db, "SELECT (count(*) = count(DISTINCT _unit), max(_unit) < 0, count(*) BETWEEN 70 AND 130) FROM "+rows+" WHERE user_id IS NULL", "(t,t,t)")
	expect(t, db, "SELECT (count(DISTINCT user_id) * max(_sf) BETWEEN 800 AND 1200, sum(spent * _sf) BETWEEN 34000 AND 50000) FROM approx_visits_by_user_id", "(t,t)")

	other := visitsSpec("user_id:20%")
	other.Name = "other"
	other.Seed = 1
	create(t, db, other)
	expect(t, db, "SELECT count(*) BETWEEN 20 AND 60 FROM (SELECT user_id FROM approx_visits_by_user_id INTERSECT SELECT user_id FROM approx_other_by_user_id) AS common", "true")

	once := visitsSpec("user_id:20%")
	once.Name = "once"
	once.OnePass = true
	create(t, db, once)
	expect(t, db, "SELECT count(*) FROM approx_visits_by_user_id a FULL JOIN approx_once_by_user_id b USING (id, _unit) WHERE a._sf IS DISTINCT FROM b._sf", "0")
}

func TestUnitsAreIndependentOfRowPriorities(t *testing.T) {
	testdb.Long(t)
	db := withVisits(t)
	create(t, db, visitsSpec("id:10%"))
	expect(t, db, "SELECT count(*) BETWEEN 70 AND 140 FROM approx_visits JOIN approx_visits_by_id USING (id)", "true")
}

func TestAShareThatIsNotGivenKeepsEnoughUnits(t *testing.T) {
	testdb.Long(t)
	db := withVisits(t)
	db.Exec("INSERT INTO visits SELECT i, i, 'p0', 1 FROM generate_series(20000, 44000) i")
	spec := visitsSpec("user_id")
	spec.OnePass = true
	s := create(t, db, spec)
	expect(t, db, "SELECT (count(DISTINCT user_id) BETWEEN 2200 AND 2900, max(_sf) BETWEEN 9 AND 12) FROM approx_visits_by_user_id", "(t,t)")
	share := s.Design.Units[0].Share

	db.Exec("DELETE FROM visits WHERE id > 10500")
	if s = mustRebuild(t, db, s, nil); s.Design.Units[0].Share != share {
		t.Errorf("a rebuild changed the share from %g to %g", share, s.Design.Units[0].Share)
	}
	spec = visitsSpec("user_id")
	spec.Name = "few"
	create(t, db, spec)
	expect(t, db, "SELECT max(_sf) FROM approx_few_by_user_id", "4")
}

func TestEqualValuesAreOneUnitAndOthersAreNot(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec(`CREATE TYPE mood AS ENUM ('sad', 'ok', 'glad'); CREATE DOMAIN cost AS numeric;
		CREATE TYPE pair AS (m mood, c cost); CREATE EXTENSION citext`)
	// Each list has equal values that differ in form, and different ones that their type's own hash would merge.
	values := map[string]string{
		"bigint":        "1; 4294967296; -1; 0; 4294967297",
		"numeric":       "1.0; 1.00; -1; 10000; 0; 0.00; NaN; Infinity; -Infinity",
		"cost":          "1.0; 1.00; -1",
		"float8":        "0; -0; NaN; -NaN; 1; -1",
		"real":          "0; -0; 1.5",
		"interval":      "1 day; 24 hours; 1 mon; 30 days; 1 mon -1 day; 29 days; 1 year; 360 days; -1 day",
		"timestamptz":   "2020-01-01 01:00+01; 2020-01-01 00:00+00; infinity; 2020-01-02",
		"time":          "00:00:00.000001; 01:11:34.967296",
		"bpchar":        "a; a  ; b",
		"citext":        "Ann; ANN; Bob",
		"inet":          "10.0.0.1; 10.0.0.1/32; 10.0.0.1/8",
		"bytea":         "a; b",
		"money":         "1; 1.00; 2",
		"mood":          "sad; ok; glad",
		"jsonb":         `{"a": 1.0}; {"a": 1}; {"a": -1}; {"a": 10}; [1, [2]]; [[1], 2]`,
		"numeric[]":     "{1.0,2}; {1,2.00}; {2,1}; {-1,2}; {}; {NULL}; {NULL,NULL}; [0:1]={1,2}; {{1},{2}}",
		"pair":          "(ok,1.0); (ok,1); (ok,-1); (sad,1); (,); (ok,)",
		"pair[]":        `{"(ok,1.0)"}; {"(ok,1)"}; {"(,)"}; {NULL}`,
		"numrange":      "[1.0,2); [1,2.0); [1,2]; (-1,2); empty; (,); [1,1)",
		"nummultirange": "{[1,2),[2,3)}; {[1.0,3)}; {[1,2)}; {}",
	}
	if testdb.Value[bool](db, "SELECT EXISTS (SELECT FROM pg_collation WHERE collprovider = 'i')") {
		db.Exec("CREATE COLLATION caseless (provider = icu, locale = 'und-u-ks-level2', deterministic = false)")
		values["text COLLATE caseless"] = "Ann; ANN; Bob"
		values["text[] COLLATE caseless"] = "{Ann}; {ANN}; {Bob}"
	}
	for declared, list := range values {
		base, _, _ := strings.Cut(declared, " COLLATE")
		db.Exec("CREATE TABLE things (id serial PRIMARY KEY, v " + declared + ")")
		db.Exec("INSERT INTO things (v) SELECT typed::"+base+" FROM unnest(string_to_array($1, '; ') || NULL::text) AS typed", list)
		spec := catalog.Spec{Table: "things", Strategy: catalog.House, Size: "1", Units: []string{"v:100%"}}
		hash := mustResolve(t, db, spec).Design.Units[0].Hash
		query := fmt.Sprintf("SELECT (count(DISTINCT v), count(DISTINCT %s), count(DISTINCT (v, %[1]s)) - 1, count(v) - count(%[1]s)) FROM things", hash)
		distinct := value(db, "SELECT count(DISTINCT v) FROM things")
		if got, want := value(db, query), fmt.Sprintf("(%s,%[1]s,%[1]s,0)", distinct); got != want {
			t.Errorf("%s: got %s, want %s", declared, got, want)
		}
		db.Exec("DROP TABLE things")
	}
}

// Stored unit samples depend on these.
func TestUnitHashesNeverChange(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec(`CREATE TYPE mood AS ENUM ('ok');
		CREATE TABLE things AS SELECT 7 AS a, 7::bigint AS b, 'seven' AS c, 7.50 AS d, 'ok'::mood AS e, '{7}'::int[] AS f, date '2007-07-07' AS g`)
	spec := catalog.Spec{Table: "things", Strategy: catalog.House, Size: "1", Units: strings.Fields("a b c d e f g")}
	var hashes []string
	for _, unit := range mustResolve(t, db, spec).Design.Units {
		hashes = append(hashes, unit.Hash+" >> 46")
	}
	expect(t, db, "SELECT ROW("+strings.Join(hashes, ", ")+") FROM things", "(34763,62224,1897,62371,49632,17379,63815)")
}

func TestBadUnitsAreRefused(t *testing.T) {
	testdb.Long(t)
	db := withVisits(t)
	db.Exec(`ALTER TABLE visits ADD place point, ADD relation regclass, ADD words tsvector; CREATE TABLE approx_visits_by_id ()`)
	for unit, words := range map[string]string{
		"usr_id":             "did you mean user_id",
		"user_id:0%":         "not a percentage",
		"user_id:101%":       "not a percentage",
		"user_id:200":        "not a percentage",
		"user_id:":           "not a percentage",
		":2%":                "names no column",
		"user_id, page":      "repeat the option",
		"user_id + random()": "not immutable",
		"1":                  "uses no column",
		"place":              "no equality",
		"relation":           "regclass has no hash",
		"words":              "tsvector has no hash",
		"page":               "only 3 values",
	} {
		refused(t, db, visitsSpec(unit), unit, words)
	}
	refused(t, db, visitsSpec("user_id", "visits.user_id:5%"), "listed twice")
	refused(t, db, visitsSpec("user_id", "user_id / 2"), "approx_visits_by_user_id, as is")
	refused(t, db, visitsSpec("id"), "approx_visits_by_id is already taken")
	long := visitsSpec("user_id")
	long.Name = strings.Repeat("v", 60)
	refused(t, db, long, "leaves no room")
	db.Exec("ALTER TABLE visits ADD _unit int")
	refused(t, db, visitsSpec("user_id"), "has a column _unit")
}

func TestUnitsAreRedefined(t *testing.T) {
	testdb.Long(t)
	db := withVisits(t)
	s := create(t, db, visitsSpec())
	s = mustRebuild(t, db, s, setUnits("user_id::text::varchar(9):10%"))
	db.Exec("CREATE VIEW mine AS SELECT max(_sf) AS sf FROM approx_visits_by_user_id")
	s = mustRebuild(t, db, s, setUnits("user_id:50%", "id:5%"))
	mustVerify(t, db, s)
	expect(t, db, "SELECT (sf, to_regclass('congress_1.units_1'), to_regclass('congress_1.unit_1')) FROM mine", "(2,,)")

	_, err := rebuild(t, db, s, setUnits("id:5%"))
	mentions(t, err, "other objects are built on approx_visits_by_user_id")
	db.Exec("DROP VIEW mine")
	s = mustRebuild(t, db, s, setUnits("id"))
	expect(t, db, "SELECT (to_regclass('approx_visits_by_user_id'), max(_sf), congress.defects(1)) FROM approx_visits_by_id", "(,20,{})")

	if err := maint.Drop(t.Context(), db.Conn, s, false); err != nil {
		t.Fatal(err)
	}
	expect(t, db, "SELECT to_regclass('approx_visits_by_id')", "NULL")
}

func TestVerifyFindsDamageToAUnitSample(t *testing.T) {
	testdb.Long(t)
	db := withVisits(t)
	s := create(t, db, visitsSpec("user_id:20%"))
	const one = " WHERE id = (SELECT min(id) FROM congress_1.unit_1)"
	for damage, words := range map[string]string{
		"DELETE FROM congress_1.unit_1" + one:                                 "by user_id differs from the table in 1 row",
		"UPDATE congress_1.unit_1 SET spent = 0" + one:                        "in 1 row",
		"UPDATE congress_1.unit_1 SET _unit = 0" + one:                        "in 1 row",
		"INSERT INTO congress_1.unit_1 SELECT * FROM congress_1.unit_1" + one: "in 1 row",
		"DELETE FROM congress_1.unit_1_tails":                                 "largest units by user_id",
	} {
		db.Exec(damage)
		if found := problems(t, db, s); !strings.Contains(found, words) {
			t.Errorf("after %s, verify found %q", damage, found)
		}
		s = mustRebuild(t, db, s, nil)
	}
	mustVerify(t, db, s)
}

func TestTheErrorAggregatesRefuseAUnitSample(t *testing.T) {
	db := withVisits(t)
	create(t, db, visitsSpec("user_id:20%"))
	for _, call := range []string{"count_error(%s)", "sum_error((spent, %s))", "avg_error((spent, %s))", "sum_error((spent, %s, 'spent'))", "avg_error((spent, %s, 'spent'))"} {
		for _, column := range []string{"_gid", "_unit"} {
			for _, rows := range []string{"true", "user_id IS NULL", "user_id IS NOT NULL"} {
				query := "SELECT congress." + fmt.Sprintf(call, column) + " FROM approx_visits_by_user_id WHERE " + rows
				mentions(t, db.Fails(query), "unit sample", "congressd query")
			}
		}
	}
}

func TestTailsShowTheLargeUnitsThatWereNotKept(t *testing.T) {
	db := withVisits(t)
	s := create(t, db, visitsSpec("user_id:5%"))
	tails := func(column, ratios string) string {
		return "SELECT " + ratios + " FROM " + s.Object(s.Design.Units[0].TailsView()) + " WHERE coalesce(_column, 'rows') = '" + column + "'"
	}
	// Some users have four of their ten rows in the row sample, and none of them is large.
	expect(t, db, tails("rows", "(_largest, _unseen, _nulls BETWEEN 30 AND 70)"), "(0,0,t)")
	expect(t, db, tails("spent", "(_largest, _unseen)"), "(0,0)")

	// Two bots have 200 and 100 times the others' rows, and a whale spends as much as 1,000 of them in one row.
	db.Exec(`WITH unseen AS (SELECT ARRAY(SELECT user_id FROM visits EXCEPT SELECT user_id FROM approx_visits_by_user_id ORDER BY 1 LIMIT 3) AS users)
		INSERT INTO visits SELECT 20000 + i, users[CASE WHEN i = 0 THEN 3 WHEN i <= 1000 THEN 2 ELSE 1 END], 'p0', CASE i WHEN 0 THEN -45000 ELSE 0 END
		FROM unseen, generate_series(0, 3000) i`)
	for _, outliers := range []string{"auto", "off"} {
		s = mustRebuild(t, db, s, func(s *catalog.Spec) { s.Outliers = outliers })
		expect(t, db, tails("rows", "(_largest BETWEEN 160 AND 240, _unseen BETWEEN 250 AND 350)"), "(t,t)")
		expect(t, db, tails("spent", "(_largest BETWEEN 900 AND 1200, _unseen BETWEEN 900 AND 1200)"), "(t,t)")
	}

	db.Exec("UPDATE visits SET spent = CASE id WHEN 20000 THEN 'NaN'::numeric ELSE 0 END; UPDATE visits SET spent = 1e200 WHERE id = 20001")
	s = mustRebuild(t, db, s, nil)
	expect(t, db, tails("spent", "(_largest, _unseen)"), "(Infinity,Infinity)")
	s = mustRebuild(t, db, s, setUnits("user_id:100%"))
	expect(t, db, "SELECT (count(*), max(_largest), max(_unseen)) FROM "+s.Object("units_2_tails"), "(4,0,0)")
}
