package accuracy

import (
	"slices"

	"congressd/internal/bench"
)

// Coverage is the suite that measures how often intervals hold the truth, and how wide they are.
func Coverage(b *bench.B) {
	chosen := chosenTables(b)
	report := newCoverageReport(b)
	details := newDetails(b)
	for _, t := range chosen {
		db := t.open(b)
		all := scoreTable(b, db, t)
		details.write(all)
		for _, m := range t.measures {
			report.add(m, all.where(func(s *score) bool { return s.column == m.column }))
		}
	}
}

func scoreTable(b *bench.B, db *bench.DB, t table) scores {
	db.Exec("SET jit = off")
	j := &judge{b: b, db: db, population: newPopulation(b, db, t.name)}
	var all scores
	for _, size := range bench.Pick(b, t.sizes, t.sizes[:1]) {
		trials := t.trials(j.population, size)
		runSeeds(j, t, size, trials)
		for _, trial := range trials {
			all = append(all, trial.scores...)
		}
	}
	return all
}

// runSeeds gives each trial one sample after another, until it has seen enough groups.
func runSeeds(j *judge, t table, size string, trials []*trial) {
	b := j.b
	fewestSeeds := bench.Pick(b, 2, 1)
	mostSeeds := bench.Pick(b, t.seeds, t.seeds/3)
	// With 300 intervals a coverage of 95% has a standard error of 1.3 points, so chance alone does not take it below 88%.
	enoughGroups := bench.Pick(b, 300, 100)
	// What is judged only by the column needs fewer seeds than what is judged by the query, and costs more.
	thoroughSeeds := max(mostSeeds/3, 1)

	pending := slices.Clone(trials)
	for seed := 1; seed <= mostSeeds && len(pending) > 0; seed++ {
		from := t.sample(b, j.db, size, seed)
		b.Logf("%s: %d selections", from.name, len(pending))
		for _, trial := range pending {
			j.run(trial, from, seed <= thoroughSeeds)
		}
		pending = slices.DeleteFunc(pending, func(t *trial) bool { return seed >= fewestSeeds && t.groups >= enoughGroups })
	}
}
