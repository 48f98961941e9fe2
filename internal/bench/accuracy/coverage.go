package accuracy

import "congressd/internal/bench"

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

// wantedGroups is the number of groups, over all seeds, at which a query needs no more seeds. With
// 300, a coverage of 95% has a standard error of 1.3 points, so chance alone does not take it below 88%.
func wantedGroups(b *bench.B) int { return bench.Pick(b, 300, 50) }

func scoreTable(b *bench.B, db *bench.DB, t table) scores {
	db.Exec("SET jit = off")
	j := &judge{b: b, db: db, population: newPopulation(b, db, t.name)}
	var all scores
	for _, size := range t.sizes {
		trials := t.trials(db, size)
		pending := trials
		for seed := 1; seed <= t.seeds && len(pending) > 0; seed++ {
			from := t.sample(b, db, size, seed)
			b.Logf("%s: %d selections", from.name, len(pending))
			var next []*trial
			for _, trial := range pending {
				j.run(trial, from)
				if seed < bench.Pick(b, 2, 1) || trial.groups < wantedGroups(b) {
					next = append(next, trial)
				}
			}
			pending = next
			if b.Quick && seed >= t.seeds/4 {
				break
			}
		}
		for _, trial := range trials {
			all = append(all, trial.scores...)
		}
	}
	return all
}
