package alloc

// Set is a subset of the grouping columns, T in the paper: bit i stands for column i.
type Set uint16

// MaxColumns is the most grouping columns that a sample can have, and that a CUBE can take.
const MaxColumns = 12

// All returns the finest grouping, G.
func All(columns int) Set { return 1<<columns - 1 }

// HouseSets serves queries with no GROUP BY (§4.3).
func HouseSets() []Set { return []Set{0} }

// SenateSets serves the finest grouping (§4.4).
func SenateSets(columns int) []Set { return []Set{All(columns)} }

// BasicCongressSets serves both extremes (§4.5).
func BasicCongressSets(columns int) []Set { return []Set{0, All(columns)} }

// CongressSets serves every grouping (§4.6).
func CongressSets(columns int) []Set {
	sets := make([]Set, 1<<columns)
	for i := range sets {
		sets[i] = Set(i)
	}
	return sets
}

// Group is one group of a grouping, h in the paper.
type Group struct {
	Population int64   // n_h
	Strata     []int32 // positions of the strata that it is made of
}

// Grouping is all the groups that one Set gives.
type Grouping struct {
	// Weight says how much this grouping matters beside others (§4.7). The usual value is 1.
	Weight float64
	Groups []Group
}

// Over returns the grouping for other populations of its strata, less the groups that are then empty.
func (g Grouping) Over(populations []int64) Grouping {
	over := Grouping{Weight: g.Weight, Groups: make([]Group, 0, len(g.Groups))}
	for _, group := range g.Groups {
		group.Population = 0
		for _, stratum := range group.Strata {
			group.Population += populations[stratum]
		}
		if group.Population > 0 {
			over.Groups = append(over.Groups, group)
		}
	}
	return over
}

// Vector is Equation 4: equal shares for the groups, and a uniform sample within each.
func (g Grouping) Vector(populations []int64) Vector {
	v := make(Vector, len(populations))
	for _, group := range g.Groups {
		for _, stratum := range group.Strata {
			v[stratum] = g.Weight / float64(len(g.Groups)) * (float64(populations[stratum]) / float64(group.Population))
		}
	}
	return v
}
