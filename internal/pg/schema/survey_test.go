package schema_test

import (
	_ "embed"
	"encoding/csv"
	"fmt"
	"math"
	"os/exec"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"congressd/internal/testdb"
)

var (
	//go:embed testdata/fixture.sql
	fixtureSQL string
	//go:embed testdata/sample.csv
	sampleCSV string
	//go:embed testdata/survey.csv
	surveyCSV string
)

// sampled returns a database whose table drawn holds sample.csv, as sample 1 of the table base.
func sampled(t *testing.T) *testdb.DB {
	t.Helper()
	db := installed(t)
	db.Exec(fixtureSQL)
	draw(t, db)
	return db
}

// draw fills the fixture's table drawn, and enters its strata.
func draw(t *testing.T, db *testdb.DB) {
	t.Helper()
	if _, err := db.Conn.PgConn().CopyFrom(t.Context(), strings.NewReader(sampleCSV), "COPY drawn FROM STDIN CSV HEADER"); err != nil {
		t.Fatal(err)
	}
	db.Exec("INSERT INTO congress.own_aux (gid, population, sampled) SELECT _gid, population, count(*) FROM drawn GROUP BY 1, 2")
}

func near(got, want, tolerance float64) bool { return math.Abs(got-want) <= tolerance*math.Abs(want) }

// agreeWithSurvey checks every figure in the output of survey.R, through WHERE, FILTER and GROUP BY.
func agreeWithSurvey(t *testing.T, figures string) {
	t.Helper()
	records, err := csv.NewReader(strings.NewReader(figures)).ReadAll()
	if err != nil || len(records) != 19 {
		t.Fatalf("%d lines of figures: %v", len(records), err)
	}
	calls := map[string]string{
		"count": "congress.count_error(_gid)", "sum": "congress.sum_error((x, _gid))", "avg": "congress.avg_error((x, _gid))",
	}
	tolerance := map[string]float64{"normal": 1e-8, "chebyshev": 1e-8, "auto": 5e-5}
	db := sampled(t)
	for column, bound := range records[0][2:] {
		db.Exec("SET congress.bound = " + bound)
		for _, record := range records[1:] {
			want, err := strconv.ParseFloat(record[2+column], 64)
			if err != nil {
				t.Fatal(err)
			}
			for _, form := range []string{
				"SELECT %s FROM drawn WHERE %s",
				"SELECT %s FILTER (WHERE %s) FROM drawn",
				"SELECT error FROM (SELECT %s, %s FROM drawn GROUP BY 2) AS groups (error, inside) WHERE inside",
			} {
				query := fmt.Sprintf(form, calls[record[1]], record[0])
				if got := testdb.Value[float64](db, query); !near(got, want, tolerance[bound]) {
					t.Errorf("%s: %s = %v, and R gives %v", bound, query, got, want)
				}
			}
		}
	}
}

func TestErrorsAgreeWithStoredSurveyFigures(t *testing.T) {
	t.Parallel()
	agreeWithSurvey(t, surveyCSV)
}

func TestErrorsAgreeWithSurvey(t *testing.T) {
	testdb.Long(t)
	t.Parallel()
	if exec.CommandContext(t.Context(), "Rscript", "-e", `find.package("survey")`).Run() != nil {
		t.Skip("R's survey package is not installed")
	}
	script := exec.CommandContext(t.Context(), "Rscript", "survey.R")
	script.Dir = "testdata"
	figures, err := script.Output()
	if err != nil {
		t.Fatal(err)
	}
	agreeWithSurvey(t, string(figures))
}

func TestQuantiles(t *testing.T) {
	t.Parallel()
	db := installed(t)
	type quantile struct{ Confidence, DF, Z, T float64 }
	for _, q := range testdb.Rows[quantile](db, `
		SELECT c, df, congress.z_quantile(c), congress.t_quantile(c, df)
		FROM unnest('{0.01,0.3,0.5,0.8,0.9,0.95,0.99,0.999,0.999999}'::float8[]) AS c,
		     unnest('{1,1.01,1.3,1.9,2,2.05,2.99,3,3.2,4,5,7.5,30,1000,100000}'::float8[]) AS df`) {
		p := (1 + q.Confidence) / 2
		if want := distuv.UnitNormal.Quantile(p); !near(q.Z, want, 1e-9) {
			t.Errorf("z(%v) = %v, want %v", q.Confidence, q.Z, want)
		}
		if want := (distuv.StudentsT{Sigma: 1, Nu: q.DF}).Quantile(p); !near(q.T, want, 2e-5) {
			t.Errorf("t(%v, %v) = %v, want %v", q.Confidence, q.DF, q.T, want)
		}
	}
	if !testdb.Value[bool](db, `SELECT congress.t_quantile(0.95, 0.5) IS NULL
		AND congress.t_quantile(0.95, 'Infinity') = congress.z_quantile(0.95)`) {
		t.Error("t is wrong at the ends of the range of df")
	}
	if refusal := db.Fails("SELECT congress.t_quantile(95, 3)"); !strings.Contains(refusal.Message, "between 0 and 1") {
		t.Error(refusal)
	}
}
