package accuracy

// noGroup is the index of a row that a filter leaves out.
const noGroup = -1

// partition divides rows into groups or strata.
type partition struct {
	keys []string
	// of holds each row's index in keys.
	of []int32
}

// label names a number for each part by the part's key.
func (p partition) label(numbers []float64) byGroup {
	labelled := make(byGroup, len(p.keys))
	for index, key := range p.keys {
		labelled[key] = numbers[index]
	}
	return labelled
}
