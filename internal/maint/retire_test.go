package maint_test

import (
	"slices"
	"strings"
	"testing"

	"congressd/internal/maint"
	"congressd/internal/pg/catalog"
	"congressd/internal/query/view"
)

const explosion = "INSERT INTO sales (region, kind) SELECT 'new' || i, 0 FROM generate_series(1, 12000) i"

func explosiveSpec() catalog.Spec {
	return catalog.Spec{Table: "sales", GroupBy: []string{"kind"}, Size: "10%", Totals: []string{"region, kind", "kind"}}
}

func (f *fixture) hasFirstSet() bool {
	return f.count("SELECT count(to_regclass('"+f.s.Object("set_1")+"'))") == 1
}

func (f *fixture) warnsOfRetirement(report maint.Report) {
	f.t.Helper()
	statuses, err := maint.Statuses(f.t.Context(), f.Conn, []*catalog.Sample{f.s})
	if err != nil {
		f.t.Fatal(err)
	}
	retirement := func(note string) bool { return strings.Contains(note, `"region, kind" are retired: it grew to 12,0`) }
	if status := statuses[0]; !slices.ContainsFunc(report.Warnings, retirement) || !slices.ContainsFunc(status.Advice, retirement) ||
		status.Totals[0].Retired == "" || status.Totals[1].Cells != 3 || status.Problem(maint.DefaultMaxLag) != "" {
		f.t.Errorf("the pass warns %q, and the status is %+v", report.Warnings, status)
	}
}

func TestASetThatExplodesIsRetired(t *testing.T) {
	f := newFixture(t, sales, explosiveSpec())
	if _, err := view.Create(t.Context(), f.Conn, view.Spec{Name: "regions", SQL: "SELECT region, count(*) AS n FROM sales GROUP BY 1"}, false); err != nil {
		t.Fatal(err)
	}
	f.Exec("CREATE VIEW mine AS TABLE " + f.totals(1))
	outdated := f.s
	reader := f.Session()
	reader.Exec("BEGIN; TABLE mine")

	f.Exec(explosion)
	report := f.refresh()
	f.warnsOfRetirement(report)
	if f.backlog() != 0 || !f.hasFirstSet() || report.AuditAgain == 0 {
		t.Errorf("a reader should put off the drop and nothing else: %+v", report)
	}
	f.holds("SELECT count(*) < 100 FROM " + f.s.Object("set_1"))
	if message := reader.Fails("TABLE mine").Message; !strings.Contains(message, "no longer keeps") {
		t.Errorf("reading the retired set gives %q", message)
	}
	reader.Exec("ROLLBACK")

	if f.refresh().Rebuilt != "" || f.hasFirstSet() || f.staleReason() != "" {
		t.Error("the set should be dropped, and the sample carry on")
	}
	f.Fails("TABLE mine")
	f.holds("SELECT sum(n) BETWEEN 14000 AND 16000 FROM approx_regions", "SELECT sum(_count) = 15000 FROM "+f.totals(2))

	f.s = outdated
	f.Exec("DELETE FROM sales WHERE region LIKE 'new%'")
	if rebuilt := f.refreshWith(maint.Policy{}).Rebuilt; rebuilt != "" {
		t.Errorf("a process with the older design rebuilt it, because %s", rebuilt)
	}
	f.refreshWith(maint.Policy{Full: true})
	f.holds("SELECT sum(_count) = 3000 FROM mine")
	f.verify()
}

func TestARebuildRetiresASetThatHasExploded(t *testing.T) {
	spec := explosiveSpec()
	spec.Maintenance = catalog.Manual
	f := newFixture(t, sales, spec)
	f.Exec(explosion)
	f.warnsOfRetirement(f.refresh())
	f.warnsOfRetirement(f.refresh())
	if f.hasFirstSet() {
		t.Error("the retired set still has its table")
	}
	f.verify()
}
