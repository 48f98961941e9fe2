package choose

import "math"

// What dashboards are taken to ask. These are judgements, since a table tells nothing of its queries.
var (
	// keyShares are the queries that group or filter by no category, by one, by two and by three.
	keyShares = []float64{0.25, 0.45, 0.22, 0.08}
	// grainShares are those that need each of grains. Weeks and months need days. Days in another time
	// zone need hours, and a timestamptz is more often read in one.
	grainShares      = []float64{0.40, 0.40, 0.17, 0.02, 0.01}
	zonedGrainShares = []float64{0.40, 0.30, 0.27, 0.02, 0.01}
)

const (
	// speedWorth is what an answer gains by being e times as fast, where answering at all is worth 1. A
	// hundredfold speed-up is then worth about two thirds of a new answer.
	speedWorth = 0.15
	// overheadCells could be read in the few milliseconds that any query takes.
	overheadCells = 10_000
	// strataShare is the part of queries that the strata's totals can answer. They have no min or max.
	strataShare = 0.85
)

// demand is a shape of query, and its share of all.
type demand struct {
	node
	share float64
}

// workload returns the likely queries. Among those with as many categories, each combination is as
// likely as the product of its weights.
func (l lattice) workload() []demand {
	byGrain := grainShares
	if l.time != nil && l.time.Type.Base() == "timestamp with time zone" {
		byGrain = zonedGrainShares
	}
	weights := make([]float64, 1<<len(l.categories))
	sums := make([]float64, len(l.categories)+1)
	for keys := range keySet(len(weights)) {
		weights[keys] = 1
		for _, c := range l.members(keys) {
			weights[keys] *= c.weight
		}
		sums[keys.size()] += weights[keys]
	}
	var demands []demand
	total := 0.0
	for keys := range keySet(len(weights)) {
		if keys.size() >= len(keyShares) {
			continue
		}
		for grain := range l.buckets {
			share := keyShares[keys.size()] * weights[keys] / sums[keys.size()] * byGrain[grain]
			demands = append(demands, demand{node{keys, grain}, share})
			total += share
		}
	}
	for i := range demands {
		demands[i].share /= total
	}
	return demands
}

// worth is the value of answering one query from some cells instead of the table's rows.
func (f Facts) worth(cells float64) float64 {
	return 1 + speedWorth*max(0, math.Log(f.Rows/(cells+overheadCells)))
}
