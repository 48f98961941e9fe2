package accuracy

// trial is all aggregates of a measure under one selection and sample size.
type trial struct {
	table, size string
	measure     measure
	selection
	// groups counts the groups in its answers so far.
	groups int
	scores scores
}

func (t table) trials(p *population, size string) []*trial {
	var trials []*trial
	for _, m := range t.measures {
		for _, filter := range t.filters(p, m) {
			for _, grouping := range t.groupings() {
				trials = append(trials, &trial{table: t.name, size: size, measure: m, selection: selection{filter, grouping}})
			}
		}
	}
	return trials
}

// score returns the score of one aggregate, which starts empty.
func (t *trial) score(k kind) *score {
	if found := t.scores.of(k); len(found) > 0 {
		return found[0]
	}
	s := &score{table: t.table, column: t.measure.column, size: t.size, selection: t.selection, kind: k}
	t.scores = append(t.scores, s)
	return s
}
