package sample_test

import (
	"maps"
	"slices"
	"strings"
	"testing"

	"congressd/internal/maint"
	"congressd/internal/pg/catalog"
	"congressd/internal/sample/design"
	"congressd/internal/testdb"
)

func withDailyView(t *testing.T) *testdb.DB {
	t.Helper()
	t.Parallel()
	db := testdb.New(t)
	db.Exec(`CREATE TABLE events AS
		SELECT i AS id, timestamptz '2024-03-01 00:00Z' + i * interval '5 min' AS at, date '2024-03-01' AS day, interval '1 day' AS span,
		       i % 3 / 7.0::float8 AS x, '\x01'::bytea AS bytes, '01/02/2024'::text AS note
		FROM generate_series(0, 999) i;
		CREATE FUNCTION parsed(timestamptz) RETURNS date STABLE RETURN $1::date;
		CREATE FUNCTION believed(timestamptz) RETURNS date IMMUTABLE RETURN parsed($1);
		CREATE FUNCTION tenant() RETURNS text STABLE RETURN current_setting('app.tenant', true);
		CREATE FUNCTION quoted(timestamptz) RETURNS date STABLE LANGUAGE sql SET TimeZone = 'UTC' AS 'SELECT $1::date';
		CREATE FUNCTION me() RETURNS text STABLE LANGUAGE sql AS 'SELECT current_user::text';
		CREATE VIEW daily AS SELECT id, at::date AS day FROM events`)
	return db
}

func viewSpec(view string) catalog.Spec {
	return catalog.Spec{Table: view, Size: "50", Strategy: catalog.House}
}

func TestSettingsThatAViewDependsOn(t *testing.T) {
	db := withDailyView(t)
	for value, want := range map[string]string{
		"id::text || concat(id, note) || jsonb_build_object('a', id)::text":           "",
		"(at AT TIME ZONE 'UTC')::date + extract(epoch FROM at)::int":                 "",
		"at < now() AND at < CURRENT_TIMESTAMP AND date_trunc('day', at, 'UTC') < at": "",
		"to_tsvector(note::regconfig, note)":                                          "",
		"believed(at)":                                                                "",
		"at::date":                                                                    "TimeZone",
		"at > day":                                                                    "TimeZone",
		"(at, id) > (day, 1)":                                                         "TimeZone",
		"at + span":                                                                   "TimeZone",
		"extract(hour FROM at)":                                                       "TimeZone",
		"day = CURRENT_DATE":                                                          "TimeZone",
		"parsed(at)":                                                                  "TimeZone",
		"(SELECT min(day) FROM daily)":                                                "TimeZone",
		"day::text":                                                                   "DateStyle",
		"note::date":                                                                  "DateStyle",
		"'on ' || day":                                                                "DateStyle",
		"format('%s', ARRAY[at])":                                                     "DateStyle TimeZone",
		"daterange(day, NULL)::text":                                                  "DateStyle",
		"span::text":                                                                  "IntervalStyle",
		"x::text":                                                                     "extra_float_digits",
		"bytes::text":                                                                 "bytea_output",
		"id::money":                                                                   "lc_monetary",
		"to_char(x, '9D9')":                                                           "lc_monetary lc_numeric lc_time",
		"to_tsvector(note)":                                                           "default_text_search_config",
		"tenant()":                                                                    "app.tenant",
		"quoted(at)": "DateStyle IntervalStyle bytea_output default_text_search_config extra_float_digits lc_monetary lc_numeric lc_time " +
			"timezone_abbreviations xmlbinary xmloption",
	} {
		db.Exec("DROP VIEW IF EXISTS v; CREATE VIEW v AS SELECT " + value + " AS value FROM events")
		s, err := design.Resolve(t.Context(), db.Conn, viewSpec("v"))
		if err != nil {
			t.Fatalf("%s: %v", value, err)
		}
		if got := strings.Join(slices.Sorted(maps.Keys(s.Design.Settings)), " "); got != want {
			t.Errorf("%s depends on %q, want %q", value, got, want)
		}
	}
	for _, value := range []string{"CURRENT_SCHEMA", "current_schemas(true)", "tableoid::regclass::text", "to_regclass(note)", "me()"} {
		db.Exec("DROP VIEW v; CREATE VIEW v AS SELECT " + value + " AS value FROM events")
		refused(t, db, viewSpec("v"), "who is asking")
	}
}

func TestViewAnswersOnlyUnderItsSettings(t *testing.T) {
	db := withDailyView(t)
	const query = "SELECT day, count(*) FROM daily GROUP BY 1 ORDER BY 1"
	const firstDay = "SELECT round(sum(_sf)) FROM approx_daily WHERE day = '2024-02-29'"
	db.Exec("ALTER ROLE CURRENT_USER SET TimeZone = 'America/New_York'; SET TimeZone = 'America/New_York'")
	s := create(t, db, catalog.Spec{Table: "daily", GroupBy: []string{"day"}, Key: []string{"id"}, Size: "50"})
	expect(t, db, firstDay, "60")
	if out := db.Run("query", query); !strings.Contains(out.Stdout, "2024-02-29") || !strings.Contains(out.Stdout+out.Stderr, "as of") {
		t.Errorf("the sample did not answer under its own settings: %+v", out)
	}

	db.Exec("ALTER ROLE CURRENT_USER SET TimeZone = 'UTC'; SET TimeZone = 'UTC'")
	if out := db.Run("query", query); out.Code != 0 || strings.Contains(out.Stdout, "2024-02-29") || !strings.Contains(out.Stdout+out.Stderr, "TimeZone") {
		t.Errorf("the table did not answer under other settings: %+v", out)
	}
	mentions(t, db.Fails(firstDay), "TimeZone = 'America/New_York'", "this session has 'UTC'")

	// The sample is not stale, and upkeep from such a session keeps its meaning.
	expect(t, db, "SELECT state FROM congress.status", "ready")
	report, err := maint.Refresh(t.Context(), db.Conn, s, maint.Policy{})
	if err != nil || report.Rebuilt != "" {
		t.Fatalf("a pass gave %v, and rebuilt because %q", err, report.Rebuilt)
	}
	mustVerify(t, db, mustRebuild(t, db, s, nil))
	db.Exec("SET TimeZone = 'America/New_York'")
	expect(t, db, firstDay, "60")
}

func TestSettingsThatMeanTheSame(t *testing.T) {
	db := withDailyView(t)
	db.Exec(`CREATE VIEW v AS SELECT at::date AS day, x::text, tenant() FROM events;
		SET TimeZone = 'Etc/UTC'; SET extra_float_digits = 1; SET app.tenant = 'a'`)
	s := create(t, db, viewSpec("v"))
	other := db.Session()
	mustRebuild(t, other, s, nil)
	other.Exec("SET TimeZone = 'UTC'; SET extra_float_digits = 2; SET DateStyle = German")
	mentions(t, other.Fails("TABLE approx_v"), "app.tenant")
	other.Exec("SET app.tenant = 'a'")
	expect(t, other, "SELECT min(tenant) FROM approx_v", "a")
}

func TestExpressionThatPrintsAFloat(t *testing.T) {
	db := withDailyView(t)
	create(t, db, catalog.Spec{Table: "events", GroupBy: []string{"x::text"}, Size: "50"})
	expect(t, db, "SELECT stale_reason FROM congress.catalog", "NULL")
	db.Exec("SET extra_float_digits = 0")
	expect(t, db, "SELECT stale_reason ~ 'extra_float_digits' FROM congress.catalog", "true")
}
