package routines_test

import (
	"testing"

	"congressd/internal/testdb"
)

func TestUpgradeMendsWhatTheReleaseStoredWrongly(t *testing.T) {
	t.Parallel()
	db := testdb.New(t)
	db.Exec(`ALTER ROLE CURRENT_USER SET TimeZone = 'Asia/Shanghai'; ALTER ROLE CURRENT_USER SET DateStyle = 'SQL, DMY';
		CREATE TABLE t AS SELECT i AS id, i % 2 AS g, timestamptz '2024-03-01 00:00Z' + i * interval '10 min' AS at, 1.7e15::float8 + i % 4 AS x
		FROM generate_series(1, 500) i;
		ALTER TABLE t ADD PRIMARY KEY (id);
		CREATE VIEW daily AS SELECT id, at::date AS day FROM t;
		CREATE FUNCTION modulo(int) RETURNS int IMMUTABLE RETURN $1 % 2;
		CREATE FUNCTION bucket(int) RETURNS int IMMUTABLE RETURN modulo($1);
		CREATE TABLE loose AS SELECT id, g FROM t; ALTER TABLE loose ADD UNIQUE (id), ALTER id SET NOT NULL`)
	const late = "SELECT count(*) AS n FROM t WHERE at >= '2024-03-02'"
	for _, args := range [][]string{
		{"create", "t", "--name", "whole", "--group-by", "g", "--size", "100%"},
		{"view", "create", "late", late},
		{"create", "t", "--name", "floats", "--group-by", "g", "--measure", "x", "--size", "50"},
		{"create", "t", "--name", "buckets", "--group-by", "bucket(id)", "--size", "50"},
		{"create", "daily", "--group-by", "day", "--key", "id", "--size", "50"},
		{"create", "loose", "--group-by", "g", "--size", "50"},
	} {
		db.Released().MustRun(args...)
	}
	db.Exec("DELETE FROM t WHERE id % 7 = 0; ALTER TABLE loose ALTER id DROP NOT NULL")

	db.MustRun("migrate")
	const stale = "SELECT coalesce(string_agg(name, ' ' ORDER BY name), '') FROM congress.status WHERE state = 'stale'"
	if got := testdb.Value[string](db, stale); got != "buckets daily floats loose" {
		t.Errorf("after the upgrade, the stale samples are %q", got)
	}
	db.MustRun("refresh")
	db.MustRun("verify")
	asker := db.Session()
	for _, condition := range []string{
		"(" + stale + ") = ''",
		"(SELECT n FROM approx_late) = (" + late + ")",
		"(SELECT round(sum(_sf)) FROM approx_daily WHERE day = '2024-03-01') = (SELECT count(*) FROM daily WHERE day = '2024-03-01')",
		"(SELECT sum(_m1_sum) FROM congress_2.strata) = (SELECT sum(x::int8) FROM t)",
	} {
		if !testdb.Value[bool](asker, "SELECT "+condition) {
			t.Errorf("this does not hold: %s", condition)
		}
	}
}
