// Package alloc shares a budget of rows among strata. Counts go in and sample sizes come out; it
// knows nothing of a database.
//
// Every criterion is a weight vector over the strata (paper §8). Weights keeps the largest weight
// that any criterion gives each stratum, and Sizes scales those to the budget:
//
//	weights := alloc.NewWeights(len(populations))
//	for _, grouping := range cube {
//		weights.Add(grouping.Vector(populations))
//	}
//	sizes := alloc.Sizes(weights, populations, budget, alloc.Floor)
//
// The strategies differ only in the groupings they ask for; see HouseSets and its neighbours.
package alloc

import "gonum.org/v1/gonum/floats"

// Vector gives each stratum its share of the budget under one criterion.
type Vector []float64

// Normalized returns v scaled to add up to one. A vector of zeros stays as it is.
func (v Vector) Normalized() Vector {
	out := make(Vector, len(v))
	if sum := floats.Sum(v); sum > 0 {
		for i, weight := range v {
			out[i] = weight / sum
		}
	}
	return out
}

// Weights holds, for each stratum, the largest share that any criterion asks for.
type Weights []float64

// NewWeights returns the weights of no criterion.
func NewWeights(strata int) Weights { return make(Weights, strata) }

// Add lets one more criterion compete for the budget.
func (w Weights) Add(v Vector) {
	for i, weight := range v {
		w[i] = max(w[i], weight)
	}
}

// Emphasize multiplies each stratum's weight by a preference, r_h in paper §4.7. A preference
// below one lowers a weight, which Add cannot do.
func (w Weights) Emphasize(v Vector) { floats.Mul(w, v) }

// ScaleDown returns f of the paper's Equation 6: the part of its ideal size that every group of
// every grouping gets, before caps and floors.
func (w Weights) ScaleDown() float64 {
	if sum := floats.Sum(w); sum > 0 {
		return 1 / sum
	}
	return 1
}
