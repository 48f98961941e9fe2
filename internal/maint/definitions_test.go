package maint_test

import (
	"strings"
	"testing"

	"congressd/internal/maint"
	"congressd/internal/pg/catalog"
	"congressd/internal/testdb"
)

const moods = `
	CREATE TYPE mood AS ENUM ('low', 'fair', 'high');
	CREATE TABLE t AS SELECT i AS id, (enum_range(NULL::mood))[1 + i % 7 % 3] AS mood, 'n' || i % 4 AS name FROM generate_series(1, 500) i;
	ALTER TABLE t ADD PRIMARY KEY (id);
	CREATE FUNCTION modulo(int, int) RETURNS int IMMUTABLE LANGUAGE sql AS 'SELECT $1 % $2';
	CREATE FUNCTION other(int, int) RETURNS int IMMUTABLE LANGUAGE sql AS 'SELECT $1 % ($2 + 1)';`

const replaceModulo = "CREATE OR REPLACE FUNCTION modulo(int, int) RETURNS int IMMUTABLE LANGUAGE sql AS 'SELECT $1 % 5'"

func TestChangedDefinitionsAreNoticed(t *testing.T) {
	const operator = "CREATE OPERATOR %% (LEFTARG = int, RIGHTARG = int, FUNCTION = modulo);"
	for name, c := range map[string]struct{ setup, table, group, change string }{
		"called by a parsed body": {"CREATE FUNCTION f(int) RETURNS int IMMUTABLE RETURN modulo($1, 2)", "t", "f(id)", replaceModulo},
		"called by a quoted body": {"CREATE FUNCTION f(int) RETURNS int IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RETURN Public.Modulo($1, 2); END'", "t", "f(id)", replaceModulo},
		"called on its own path":  {"CREATE FUNCTION f(int) RETURNS int IMMUTABLE LANGUAGE sql SET search_path = public AS 'SELECT modulo($1, 2)'", "t", "f(id)", replaceModulo},
		"behind an operator":      {operator + "CREATE FUNCTION f(int) RETURNS int IMMUTABLE RETURN $1 %% 2", "t", "f(id)", replaceModulo},
		"operator":                {operator, "t", "id %% 2", "DROP OPERATOR %% (int, int);" + strings.Replace(operator, "modulo", "other", 1)},
		"functions swapped":       {"", "t", "modulo(id, 2)", "ALTER FUNCTION modulo RENAME TO old; ALTER FUNCTION other RENAME TO modulo"},
		"made strict": {
			"CREATE FUNCTION f(int) RETURNS int IMMUTABLE LANGUAGE sql AS 'SELECT coalesce($1, 9)'", "t", "f(nullif(id % 2, 0))", "ALTER FUNCTION f STRICT",
		},
		"default argument": {
			"CREATE FUNCTION f(int, int = 2) RETURNS int IMMUTABLE LANGUAGE sql AS 'SELECT $1 % $2'", "t", "f(id)",
			"CREATE OR REPLACE FUNCTION f(int, int = 3) RETURNS int IMMUTABLE LANGUAGE sql AS 'SELECT $1 % $2'",
		},
		"cast": {
			`CREATE FUNCTION f(mood) RETURNS int IMMUTABLE RETURN 1; CREATE FUNCTION g(mood) RETURNS int IMMUTABLE RETURN 2;
			 CREATE CAST (mood AS int) WITH FUNCTION f`, "t", "mood::int", "DROP CAST (mood AS int); CREATE CAST (mood AS int) WITH FUNCTION g",
		},
		"labels swapped": {
			"", "t", "mood = 'low'",
			"ALTER TYPE mood RENAME VALUE 'low' TO 'x'; ALTER TYPE mood RENAME VALUE 'high' TO 'low'; ALTER TYPE mood RENAME VALUE 'x' TO 'high'",
		},
		"label read as text": {"CREATE FUNCTION f(mood) RETURNS text IMMUTABLE LANGUAGE sql AS 'SELECT $1::text'", "t", "f(mood)", "ALTER TYPE mood RENAME VALUE 'low' TO 'sad'"},
		"collation":          {`CREATE COLLATION mine FROM "C"`, "t", "name COLLATE mine < 'n2'", `DROP COLLATION mine; CREATE COLLATION mine FROM "POSIX"`},
		"text search configuration": {
			"CREATE TEXT SEARCH CONFIGURATION mine (COPY = simple)", "t", "to_tsvector('mine', name)",
			"ALTER TEXT SEARCH CONFIGURATION mine DROP MAPPING FOR numword",
		},
		"function in a view": {"CREATE VIEW v AS SELECT id, modulo(id, 2) AS g FROM t", "v", "g", replaceModulo},
		"view renamed below a view": {
			"CREATE VIEW below AS SELECT id, id % 2 AS g FROM t; CREATE VIEW v AS TABLE below", "v", "g", "ALTER VIEW below RENAME TO beneath",
		},
		"view below a view": {
			"CREATE VIEW below AS SELECT id, id % 2 AS g FROM t; CREATE VIEW v AS TABLE below", "v", "g",
			"CREATE OR REPLACE VIEW below AS SELECT id, id % 3 AS g FROM t",
		},
	} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t, moods+c.setup, catalog.Spec{Table: c.table, GroupBy: []string{c.group}, Size: "40"})
			f.Exec("ALTER TYPE mood ADD VALUE 'wild'; CREATE INDEX ON t (name); GRANT EXECUTE ON FUNCTION modulo TO CURRENT_USER")
			if report := f.refreshWith(maint.Policy{}); report.Rebuilt != "" {
				t.Fatalf("harmless DDL caused a rebuild, because %s", report.Rebuilt)
			}
			f.Exec(c.change)
			f.recovers("replaced")
		})
	}
}

func TestRenamedLabelIsFollowed(t *testing.T) {
	f := newFixture(t, moods, catalog.Spec{
		Table: "t", GroupBy: []string{"mood"}, Measures: []string{"CASE WHEN mood IN ('low', 'fair') THEN id END"}, Prefer: []string{"mood = 'low': 2"}, Size: "40",
	})
	plain := f.beside("plain", func(spec *catalog.Spec) {
		spec.Measures = nil
		spec.Prefer = nil
	})
	f.Exec("ALTER TYPE mood RENAME VALUE 'low' TO 'it''s low'")
	f.recovers("enum label")
	f.Exec("ALTER TYPE mood RENAME VALUE 'it''s low' TO 'sad'")
	f.recovers("enum label")
	f.follows("DELETE FROM t WHERE id < 50")
	f.holds("SELECT sum(_m1_sum) = (SELECT sum(id) FROM t WHERE mood <> 'high') FROM " + f.s.Object("strata"))
	plain.follows("DELETE FROM t WHERE id < 90")
}

func TestLabelAddedLaterIsWatched(t *testing.T) {
	f := newFixture(t, moods+"CREATE FUNCTION f(mood) RETURNS text IMMUTABLE LANGUAGE sql AS 'SELECT $1::text'",
		catalog.Spec{Table: "t", GroupBy: []string{"f(mood)"}, Size: "40"})
	f.follows("ALTER TYPE mood ADD VALUE 'wild'", "UPDATE t SET mood = 'wild' WHERE id < 50")
	f.Exec("ALTER TYPE mood RENAME VALUE 'wild' TO 'calm'")
	f.recovers("enum label")
}

func TestNewCollationVersionIsNoticed(t *testing.T) {
	f := newFixture(t, moods+`CREATE COLLATION mine FROM "C"`, catalog.Spec{Table: "t", GroupBy: []string{"name COLLATE mine < 'n2'"}, Size: "40"})
	f.Admin().Exec("UPDATE pg_collation SET collversion = '2' WHERE collname = 'mine'")
	if reason := f.staleReason(); !strings.Contains(reason, "collation") {
		t.Errorf("stale reason is %q", reason)
	}
}

func TestLiteralsMeanOneThing(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec(`CREATE TABLE t AS SELECT i AS id, timestamptz '2024-03-01 00:00Z' + i * interval '10 min' AS at, nullif(E'a\\b', repeat(E'a\\b', i % 2)) AS p
		FROM generate_series(1, 500) i; ALTER TABLE t ADD PRIMARY KEY (id)`)
	spec := catalog.Spec{Table: "t", Size: "60", GroupBy: []string{
		`at >= '03/02/2024'`, `at >= '2024-03-02 12:00 EST'`, `p = 'a\b'`, `p = NULL OR id > 9`, `p = ANY ('{NULL}')`, `p = 'today'`,
	}}
	usual := create(t, db, spec)
	db.Exec(`SET TimeZone = 'Asia/Tokyo'; SET DateStyle = 'SQL, DMY'; SET timezone_abbreviations = 'Australia'; SET standard_conforming_strings = off;
		SET array_nulls = off; SET transform_null_equals = on; SET quote_all_identifiers = on`)
	odd := usual.beside("odd", func(*catalog.Spec) {})
	for i, group := range usual.s.Design.Groups {
		if got := odd.s.Design.Groups[i].SQL; got != group.SQL {
			t.Errorf("%s is stored as %s, and under other settings as %s", group.Text, group.SQL, got)
		}
	}
	odd.follows("DELETE FROM t WHERE id % 9 = 0")
	db.Exec("RESET ALL")
	odd.verify()

	spec.Name = "moving"
	spec.GroupBy = []string{"at >= 'today'"}
	if _, _, err := maint.Create(t.Context(), db.Conn, spec, nil); err == nil || !strings.Contains(err.Error(), "write the date") {
		t.Errorf("a moving date gave %v", err)
	}
}
