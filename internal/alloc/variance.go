package alloc

import "math"

// Moments sums up a measure's finite values over some rows.
type Moments struct {
	Count float64
	Mean  float64
	// Variance is that of the population: the mean squared distance from Mean.
	Variance float64
}

// Merge returns the moments of both sets of rows together.
func (m Moments) Merge(other Moments) Moments {
	count := m.Count + other.Count
	if count == 0 {
		return Moments{}
	}
	share, gap := other.Count/count, other.Mean-m.Mean
	return Moments{
		Count:    count,
		Mean:     m.Mean + share*gap,
		Variance: (1-share)*m.Variance + share*other.Variance + share*(1-share)*gap*gap,
	}
}

// magnitude is the squared size against which a group's error is judged. It is the squared mean,
// as in a relative error, but never below the variance: a total near zero would take every row.
func (m Moments) magnitude() float64 { return max(m.Mean*m.Mean, m.Variance) }

// The parts of the squared distance from the mean, and of the magnitude, that a filter brings back.
// The first is that of a filter that passes half of the rows.
const filtered, counting = 0.5, 0.01

// risk returns what each of these rows adds to the variance of an estimate for the whole group,
// relative to the group's magnitude. Queries filter, and a filter brings back variance that
// stratifying had removed: part of the distance from the group's mean, and some of counting.
func (m Moments) risk(group Moments) float64 {
	if !(group.magnitude() > 0) {
		return counting
	}
	gap := m.Mean - group.Mean
	return (m.Variance+filtered*gap*gap)/group.magnitude() + counting
}

// Variance builds the weight vector that minimises the summed squared relative error of measures
// over groupings. It is CVOPT (Nguyen and others, arXiv 1909.02629): stratum c gets a share
// proportional to N_c·σ_c·√(Σ w_g / T_g²), over the groups g that hold it, with σ_c widened as in
// risk and the total T_g guarded as in magnitude.
type Variance struct {
	populations []int64
	measures    [][]Moments
	squares     []float64
}

// NewVariance takes, for each measure, its moments in every stratum.
func NewVariance(populations []int64, measures [][]Moments) *Variance {
	return &Variance{populations: populations, measures: measures, squares: make([]float64, len(populations))}
}

// Add counts the error of each of the grouping's groups.
func (v *Variance) Add(grouping Grouping) {
	for _, strata := range v.measures {
		for _, group := range grouping.Groups {
			var whole Moments
			for _, c := range group.Strata {
				whole = whole.Merge(strata[c])
			}
			for _, c := range group.Strata {
				share := float64(v.populations[c]) / float64(group.Population)
				v.squares[c] += grouping.Weight * share * share * strata[c].risk(whole)
			}
		}
	}
}

// Vector returns the shares for the groupings added so far.
func (v *Variance) Vector() Vector {
	roots := make(Vector, len(v.squares))
	for i, square := range v.squares {
		roots[i] = math.Sqrt(square)
	}
	return roots.Normalized()
}
