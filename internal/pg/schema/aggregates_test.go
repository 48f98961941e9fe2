package schema_test

import (
	"math"
	"strings"
	"testing"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5/pgconn"

	"congressd/internal/testdb"
)

const sumError = "SELECT congress.sum_error((x, _gid)) FROM drawn"

// holds checks queries that are each a condition and what follows it in a SELECT.
func holds(t *testing.T, db *testdb.DB, conditions ...string) {
	t.Helper()
	for _, condition := range conditions {
		if !testdb.Value[bool](db, "SELECT coalesce((SELECT "+condition+"), false)") {
			t.Errorf("this does not hold: %s", condition)
		}
	}
}

// lastNotice runs a statement in a new session, and returns its last notice or warning.
func lastNotice(t *testing.T, db *testdb.DB, statement string) (last pgconn.Notice) {
	t.Helper()
	config, err := pgconn.ParseConfig(db.URL)
	must(t, err)
	config.OnNotice = func(_ *pgconn.PgConn, notice *pgconn.Notice) { last = *notice }
	conn, err := pgconn.ConnectConfig(t.Context(), config)
	must(t, err)
	defer func() { _ = conn.Close(t.Context()) }()
	must(t, conn.Exec(t.Context(), statement).Close())
	return last
}

func TestErrorsWithNothingToEstimate(t *testing.T) {
	t.Parallel()
	db := sampled(t)
	db.Exec("INSERT INTO congress.own_aux (gid, population, sampled) VALUES (10000000099, 50, 1)")
	const lone = " FROM (VALUES (10000000099)) AS lone (_gid)"
	for _, c := range []struct{ why, query, want string }{
		{"no row", "congress.count_error(_gid) FROM drawn WHERE false", "NULL"},
		{"no row", "congress.avg_error((x, _gid)) FROM drawn WHERE false", "NULL"},
		{"only NULLs", "congress.sum_error((x, _gid)) FROM drawn WHERE x IS NULL", "NULL"},
		{"only NULLs", "congress.avg_error((NULL, _gid)) FROM drawn", "NULL"},
		{"only NULLs", "congress.sum_error((x, NULL)) FROM drawn", "NULL"},
		{"no row", "congress.avg_error((x, _gid)::congress.observation) FROM drawn WHERE false", "NULL"},
		{"only zeros", "congress.sum_error((0, _gid)) FROM drawn", "NULL"},
		{"equal values", "congress.sum_error((0.1 * stratum, _gid)) FROM drawn", "NULL"},
		{"equal values", "congress.avg_error((0.1, _gid)) FROM drawn WHERE kind = 'a'", "NULL"},
		{"one value", "congress.avg_error((x, _gid)) FROM (SELECT * FROM drawn WHERE x > 0 AND stratum = 1 LIMIT 1) one", "NULL"},
		{"values too small to square", "congress.sum_error((x * 1e-200, _gid)) FROM drawn", "NULL"},
		{"a lone row", "congress.avg_error((5, _gid))" + lone, "NULL"},
		{"a lone row", "congress.sum_error((5, _gid)) > 5 * 50" + lone, "true"},
		{"a lone row's count", "congress.count_error(_gid)" + lone, "0"},
		{"an unfiltered count", "congress.count_error(_gid) FROM drawn", "0"},
		{"a whole stratum", "congress.sum_error((x, _gid)) FROM drawn WHERE stratum = 3", "0"},
		{"part of a whole stratum", "congress.avg_error((x, _gid)) FROM drawn WHERE stratum = 3 AND kind = 'a'", "0"},
		{"values too large to cube", "congress.sum_error((x * 1e120, _gid)) < 'Infinity' FROM drawn", "true"},
		{"NaN", "congress.sum_error((CASE WHEN x > 100 THEN 'NaN' ELSE x END, _gid)) FROM drawn", "NaN"},
		{"only NaN", "congress.sum_error(('NaN'::float8, _gid)) FROM drawn", "NaN"},
		{"infinity", "congress.avg_error((CASE WHEN x > 100 THEN 'Infinity' ELSE x END, _gid)) FROM drawn", "NaN"},
		{"repeated rows", "congress.count_error(_gid) FROM drawn, generate_series(1, 2)", "NULL"},
		{"repeated rows", "congress.sum_error((x, _gid)) FROM drawn, generate_series(1, 2)", "NULL"},
		{"repeated rows of a whole stratum", "congress.count_error(_gid) FROM drawn, generate_series(1, 2) WHERE stratum = 3", "0"},
	} {
		if got := testdb.Value[string](db, "SELECT coalesce((SELECT "+c.query+")::text, 'NULL')"); got != c.want {
			t.Errorf("%s: %s = %s, want %s", c.why, c.query, got, c.want)
		}
	}
}

func TestErrorsOfEquivalentQueries(t *testing.T) {
	t.Parallel()
	db := sampled(t)
	db.Exec(`CREATE DOMAIN amount AS numeric;
		INSERT INTO congress.own_aux (gid, population, sampled) SELECT gid + 10000000000, population, sampled FROM congress.aux;
		SET congress.bound = normal`)
	const rounded = "congress.sum_error((round(x), _gid)) FROM drawn"
	for query, same := range map[string]string{
		"congress.sum_error((x::smallint, _gid)) FROM drawn":                                                         rounded,
		"congress.sum_error((x::integer, _gid)) FROM drawn":                                                          rounded,
		"congress.sum_error((x::bigint, _gid)) FROM drawn":                                                           rounded,
		"congress.sum_error((round(x)::real, _gid)) FROM drawn":                                                      rounded,
		"congress.sum_error((round(x)::amount, _gid)) FROM drawn":                                                    rounded,
		"congress.sum_error((round(x)::float8, _gid)) FROM drawn":                                                    rounded,
		"congress.sum_error((round(x), _gid)::congress.observation) FROM drawn":                                      rounded,
		"congress.sum_error((round(x), _gid, NULL)) FROM drawn":                                                      rounded,
		"congress.avg_error((round(x) + 1e15, _gid)::congress.observation) FROM drawn":                               "congress.avg_error((round(x), _gid)) FROM drawn",
		"congress.sum_error((round(x) * 1e100, _gid)) / 1e100 FROM drawn":                                            rounded,
		"congress.sum_error((round(x) / 1e100, _gid)) * 1e100 FROM drawn":                                            rounded,
		"congress.sum_error((round(x), _gid)) OVER () FROM drawn LIMIT 1":                                            rounded,
		"congress.sum_error((round(x), _gid) ORDER BY x) FROM drawn":                                                 rounded,
		"congress.sum_error((round(x), _gid)) FROM drawn RIGHT JOIN generate_series(1, 9) s ON s = stratum":          rounded,
		"congress.avg_error((round(x) + 1e15, _gid)) FROM drawn":                                                     "congress.avg_error((round(x), _gid)) FROM drawn",
		"congress.sum_error((round(x), _gid + twin)) / sqrt(2) FROM drawn, unnest('{0,10000000000}'::bigint[]) twin": rounded,
	} {
		got, want := testdb.Value[float64](db, "SELECT "+query), testdb.Value[float64](db, "SELECT "+same)
		if want == 0 || !near(got, want, 1e-12) {
			t.Errorf("%s = %v, want %v", query, got, want)
		}
	}
}

func TestTextbookBoundsClaimNoZeroWithoutProof(t *testing.T) {
	t.Parallel()
	db := sampled(t)
	for _, bound := range []string{"normal", "chebyshev"} {
		db.Exec("SET congress.bound = " + bound)
		holds(t, db,
			"congress.sum_error((0, _gid)) IS NULL AND congress.avg_error((7, _gid)) IS NULL FROM drawn",
			"congress.count_error(_gid) IS NULL FROM drawn WHERE stratum <> 3 OR kind = 'a'",
			"congress.count_error(_gid) = 0 FROM drawn",
			"congress.sum_error((x, _gid)) = 0 FROM drawn WHERE stratum = 3")
	}
}

func TestAutoDoubtsFewRows(t *testing.T) {
	t.Parallel()
	db := sampled(t)
	db.Exec("INSERT INTO congress.own_aux (gid, population, sampled) VALUES (10000000099, 100000, 1000)")
	// For one event the exact 95% interval reaches 5.6, and for 999 of 1,000 it reaches as far below 1,000.
	for _, rows := range []string{"1", "999"} {
		holds(t, db, "congress.count_error(10000000099) BETWEEN 300 AND 460 FROM generate_series(1, "+rows+")")
	}
	holds(t, db,
		"congress.sum_error((1, 10000000099)) > 460",
		// Stratum 3 is whole, and shows that there is a filter.
		"congress.count_error(_gid) > 0 FROM drawn WHERE stratum <> 3 OR kind = 'a'",
		// The size of a whole stratum's values says nothing of the other rows.
		"congress.sum_error((CASE stratum WHEN 3 THEN 1e9 ELSE x END, _gid)) = congress.sum_error((x, _gid)) FROM drawn",
		`abs(congress.sum_error((CASE kind WHEN 'a' THEN x ELSE 0 END, _gid))
			/ congress.sum_error((x, _gid)) FILTER (WHERE kind = 'a') - 1) < 1e-9 FROM drawn`)
}

func TestViewsOnTheAggregatesOutliveTheUpgrade(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	installUpTo(db, 8) // the last version whose aggregates took a congress.observation
	const errors = "SELECT congress.sum_error((x, _gid)), congress.avg_error((x, _gid)) FROM drawn"
	db.Exec(fixtureSQL + "CREATE VIEW before AS " + errors)
	mustUp(t, db)
	draw(t, db)
	db.Exec("CREATE VIEW after AS " + errors)
	holds(t, db, "before.sum_error > 0 AND before::text = after::text FROM before, after")
}

func TestErrorsInAHostileSession(t *testing.T) {
	t.Parallel()
	db := sampled(t)
	want := testdb.Value[float64](db, sumError)
	db.Exec(`CREATE FUNCTION sqrt(float8) RETURNS float8 LANGUAGE sql RETURN 0;
		CREATE FUNCTION zero(float8, float8) RETURNS float8 LANGUAGE sql RETURN 0;
		CREATE OPERATOR * (LEFTARG = float8, RIGHTARG = float8, FUNCTION = zero)`)
	session := db.Session()
	session.Exec("SET search_path = public, pg_catalog; SET standard_conforming_strings = off; SET congress.confidence = '95%'; BEGIN READ ONLY")
	if got := testdb.Value[float64](session, sumError); got != want {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestErrorSettings(t *testing.T) {
	t.Parallel()
	db := sampled(t)
	usual := testdb.Value[float64](db, sumError)
	db.Exec("SET congress.bound = 'Chebyshev'; SET congress.confidence = 0.75")
	wide := testdb.Value[float64](db, sumError)
	db.Exec("SET congress.confidence = '99%'")
	if wider := testdb.Value[float64](db, sumError); math.Abs(wider/wide-5) > 1e-9 {
		t.Errorf("Chebyshev's bound grows from %v to %v, not fivefold", wide, wider)
	}
	// The usual confidence has a shortcut to Student's t.
	db.Exec("RESET congress.bound; SET congress.confidence = 0.9500001")
	if got := testdb.Value[float64](db, sumError); !near(got, usual, 5e-5) {
		t.Errorf("next to 95%% the error is %v, not %v", got, usual)
	}
	for setting, want := range map[string]string{
		"confidence = 95":    "congress.confidence is '95'",
		"confidence = 1":     "between 0 and 1",
		"confidence = 0":     "between 0 and 1",
		"confidence = 'NaN'": "between 0 and 1",
		"confidence = high":  "between 0 and 1",
		"bound = tight":      "congress.bound is 'tight'",
		"bound = hoeffding":  "no range is known",
	} {
		db.Exec("RESET congress.bound; RESET congress.confidence; SET congress." + setting)
		if refusal := db.Fails(sumError + " WHERE false"); !strings.Contains(refusal.Message, want) || refusal.Hint == "" {
			t.Errorf("%s: %v", setting, refusal)
		}
	}
	db.Exec("RESET congress.bound; RESET congress.confidence")
	if got := testdb.Value[float64](db, sumError); got != usual {
		t.Errorf("after RESET the error is %v, not %v", got, usual)
	}
}

func TestWrongCallsShowTheRightForm(t *testing.T) {
	t.Parallel()
	db := sampled(t)
	for _, call := range []string{
		"sum_error(x, _gid) FROM drawn", "avg_error(x, _gid) FROM drawn WHERE false", "sum_error(x) FROM drawn",
		"count_error(*) FROM drawn", "sum_error((_gid, stratum)) FROM drawn", "sum_error(kind) FROM drawn",
		"sum_error(ROW(x)) FROM drawn", "avg_error((x, _gid, 'x', 1)) FROM drawn",
	} {
		if refusal := db.Fails("SELECT congress." + call); !strings.Contains(refusal.Hint, ", _gid))") {
			t.Errorf("%s: %v, with the hint %q", call, refusal, refusal.Hint)
		}
	}
}

func TestUnknownAndUnreadableGIDs(t *testing.T) {
	t.Parallel()
	db := sampled(t)
	for gids, unknown := range map[string]string{
		"10000000007,10000000008": "10000000008", "10000000001,10000000099": "10000000099",
		"10000000001,30000000001": "30000000001", "-9223372036854775808,9223372036854775807": "-9223372036854775808",
	} {
		refusal := db.Fails("SELECT congress.count_error(gid) FROM unnest('{" + gids + "}'::bigint[]) gid")
		if !strings.HasPrefix(refusal.Message, unknown+" is not the GID") {
			t.Errorf("%s: %v", gids, refusal)
		}
	}
	reader := db.NewRole()
	db.Exec("GRANT SELECT (x) ON base TO " + reader.Role)
	if got, want := testdb.Value[float64](reader, sumError), testdb.Value[float64](db, sumError); got != want {
		t.Errorf("a reader gets %v, the owner %v", got, want)
	}
	db.Exec("REVOKE SELECT (x) ON base FROM " + reader.Role)
	if refusal := reader.Fails(sumError); !strings.Contains(refusal.Message, "that this role may read") {
		t.Error(refusal)
	}
}

func TestRepeatedRowsWarn(t *testing.T) {
	t.Parallel()
	if warning := lastNotice(t, sampled(t), sumError+", generate_series(1, 3)"); !strings.Contains(warning.Message, "more than once") {
		t.Errorf("warning %q", warning.Message)
	}
}

func TestErrorsCanBeCancelled(t *testing.T) {
	t.Parallel()
	db := sampled(t)
	db.Exec("SET statement_timeout = '100ms'")
	refusal := db.Fails("SELECT congress.sum_error((x, _gid)) OVER (ORDER BY i) FROM drawn, generate_series(1, 2000) i WHERE stratum = 3")
	if refusal.Code != pgerrcode.QueryCanceled {
		t.Error(refusal)
	}
}
