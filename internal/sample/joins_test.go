package sample_test

import (
	"testing"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
	"congressd/internal/testdb"
)

func withTrips(t *testing.T) *testdb.DB {
	t.Helper()
	t.Parallel()
	db := testdb.New(t)
	db.Exec(`CREATE TABLE countries (id int PRIMARY KEY, name text);
		CREATE TABLE ports (code varchar(3) PRIMARY KEY, state text, country_id int REFERENCES countries);
		CREATE TABLE trips (id int PRIMARY KEY, origin text REFERENCES ports, destination text REFERENCES ports);
		INSERT INTO countries VALUES (1, 'north'), (2, 'south');
		INSERT INTO ports VALUES ('A', 'x', 1), ('B', 'x', 1), ('C', 'y', 2), ('D', 'z', NULL);
		INSERT INTO trips SELECT i, ('{A,B,C,D}'::text[])[i % 5], ('{A,C}'::text[])[i % 2 + 1] FROM generate_series(1, 1000) i`)
	return db
}

func TestJoinSynopses(t *testing.T) {
	db := withTrips(t)
	exact := value(db, `SELECT array_agg(g) FROM (SELECT c.name, d.state, count(*) FROM trips
		LEFT JOIN ports o ON o.code = origin LEFT JOIN countries c ON c.id = o.country_id LEFT JOIN ports d ON d.code = destination
		GROUP BY 1, 2 ORDER BY 1, 2) g`)
	for name, joins := range map[string][]string{
		"declared": {"origin", "origin.country_id", "destination AS d"},
		"by_table": {"origin AS o", "countries AS country", "destination d"},
		"given":    {"ports o ON origin = o.code", "public.countries AS country ON country.id = o.country_id", "ports d ON d.code = trips.destination"},
	} {
		s := create(t, db, catalog.Spec{Table: "trips", Name: name, Joins: joins, GroupBy: []string{"country.name, d.state"}, Size: "50"})
		query := "SELECT array_agg(g) FROM (SELECT country_name, d_state, round(sum(_sf)) FROM approx_" + name + " GROUP BY 1, 2 ORDER BY 1, 2) g"
		expect(t, db, query, exact)
		db.Exec("ALTER TABLE countries RENAME TO lands")
		mustRebuild(t, db, s, nil)
		db.Exec("ALTER TABLE lands RENAME TO countries")
		expect(t, db, query, exact)
	}
	refused(t, db, catalog.Spec{Table: "trips", Joins: []string{"ports"}, GroupBy: []string{"origin"}, Size: "50"}, "2 declared foreign keys")
	refused(t, db, catalog.Spec{Table: "trips", Joins: []string{"origin"}, GroupBy: []string{"origin.stat"}, Size: "50"}, "did you mean origin_state?")
}

func TestAccessFollowsEveryJoinedTable(t *testing.T) {
	db := withTrips(t)
	create(t, db, catalog.Spec{Table: "trips", Joins: []string{"origin"}, GroupBy: []string{"origin.state"}, Columns: []string{"id"}, Size: "50"})
	analyst := db.NewRole()
	db.Exec("GRANT SELECT ON trips TO " + pgsql.Ident(analyst.Role))
	denied(t, analyst, "TABLE approx_trips")
	db.Exec("GRANT SELECT (code, state) ON ports TO " + pgsql.Ident(analyst.Role))
	expect(t, analyst, "SELECT count(*) FROM approx_trips", "50")
	db.Exec("ALTER TABLE ports ENABLE ROW LEVEL SECURITY")
	denied(t, analyst, "TABLE approx_trips")
}
