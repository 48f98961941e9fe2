package query

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"

	"congressd/internal/pg/catalog"
	"congressd/internal/query/estimate"
	"congressd/internal/text"
)

const (
	// gateError is the largest overall error with which a chart looks the same. At 95% confidence
	// even a single number is then off by 15% once in 300 times.
	gateError = 0.10
	// fewRows is the share of an answer's rows that may be missing. One in twenty is noticed, and
	// the number is itself an estimate, so this is half of that.
	fewRows = 0.025
	// likelyMissing is the expected number of missing groups from which an answer says so.
	likelyMissing = 0.5
	// largestUsefulShare is the percentage of the table past which a sample is hardly faster.
	largestUsefulShare = 25
)

const (
	missingGroups = "few sampled rows match, so groups may be missing from this answer"
	uncheckedCut  = "estimates pick the rows, and it cannot be checked that they pick the right ones"
)

// miss is an estimate that is not good enough.
type miss struct {
	Rejection
	candidate *sampleCandidate
	found     *findings
	lacking   shortfall
	fresh     Freshness
	// excess is how many times too large the error is. It is below 1 if that is unknown, or not the fault.
	excess float64
	// mendable are the rows which, if they were exact, might make the answer good enough.
	mendable []int
}

// judge holds an estimate to the gate or the contract. It returns nil if it passes.
func (e *execution) judge(ctx context.Context, c *sampleCandidate, found *findings) (lacking shortfall, missed *miss, err error) {
	if !e.options.Judges() || c.source() != FromSample {
		return lacking, nil, nil
	}
	// The other signs of missing groups take round trips, and an answer that is too rough may not need them.
	if missed = e.judgeCells(c, found); missed == nil || missed.mendable != nil || !e.mayFallBack() {
		if lacking, err = e.findMissing(ctx, c, found); err != nil {
			return lacking, nil, err
		}
	}
	if e.lacksGroups(c, found, lacking) {
		if missed == nil || missed.Cause == CutInDoubt {
			missed = &miss{Rejection: Rejection{Cause: MissingGroups, Reason: e.describeMissing(found, lacking)}, excess: found.excess()}
		}
		missed.mendable = nil
	}
	if missed != nil {
		missed.candidate = c
		missed.found = found
		missed.lacking = lacking
		missed.Help = c.sizeFlag(missed.excess)
	}
	return lacking, missed, nil
}

// judgeCells judges the rows that are there: their errors, and the cuts that let them through.
func (e *execution) judgeCells(c *sampleCandidate, found *findings) *miss {
	limit := e.options.MaxError
	missed := found.past(limit)
	overall := found.overall()
	switch {
	case limit > 0 && len(missed) > 0:
		return &miss{
			Rejection: Rejection{Cause: Rough, Reason: e.describeMiss(found, len(missed))},
			excess:    finite(found.worst() / limit), mendable: slices.Compact(slices.Sorted(slices.Values(append(missed, found.contenders...)))),
		}
	case limit == 0 && overall > gateError && found.doubt == 0:
		return &miss{Rejection: Rejection{Cause: Rough, Reason: describeRough(found)}, excess: found.excess()}
	case c.estimates.Unchecked && (limit == 0 || len(found.rows) == 0):
		return &miss{Rejection: Rejection{Cause: CutInDoubt, Reason: uncheckedCut}}
	case found.doubt > limit:
		return &miss{Rejection: Rejection{Cause: CutInDoubt, Reason: describeDoubt(found)}, excess: found.excess(), mendable: found.contenders}
	}
	return nil
}

func finite(x float64) float64 {
	if math.IsInf(x, 0) {
		return 0
	}
	return x
}

// lacksGroups is strict under a contract, since a group that is missing has an error of 100%.
func (e *execution) lacksGroups(c *sampleCandidate, found *findings, lacking shortfall) bool {
	if e.options.MaxError > 0 {
		return c.mayLackGroups(found, lacking)
	}
	return lacking.share > fewRows
}

// mayLackGroups reports whether there is any sign of a missing group.
func (c *sampleCandidate) mayLackGroups(found *findings, lacking shortfall) bool {
	if c.source() != FromSample || c.estimates.Complete {
		return false
	}
	return len(found.rows) == 0 || !lacking.none && found.sparse || lacking.groups >= likelyMissing
}

func describeRough(found *findings) string {
	switch overall := found.overall(); {
	case found.sparse:
		return "the groups are too small for the sample: some rest on one or two sampled rows"
	case math.IsInf(overall, 1):
		return "the sample cannot tell how far off some of its estimates would be"
	case overall >= 1:
		return "on the sample the error is as large as the estimates"
	default:
		return fmt.Sprintf("on the sample the overall error is %s, and the limit is %s", Percent(overall), Percent(gateError))
	}
}

func describeDoubt(found *findings) string {
	if n := len(found.contenders); n > 0 {
		return "the sample leaves in doubt whether " + text.Plural(n, "row belongs", "rows belong") + " in the answer"
	}
	return "the sample leaves in doubt which rows belong in the answer"
}

func (e *execution) describeMissing(found *findings, lacking shortfall) string {
	switch {
	case e.options.MaxError > 0:
		return "few sampled rows match, so groups may be missing and the maximum error of " + Percent(e.options.MaxError) + " cannot be promised"
	case math.IsInf(lacking.groups, 1):
		return "no sampled row reaches the answer, so groups may be missing"
	case found.sparse:
		return "some groups are too small for the sample, so others may be missing"
	}
	return "about " + text.Plural(int64(math.Ceil(lacking.groups)), "group", "groups") + " too small for the sample may be missing"
}

func (e *execution) describeMiss(found *findings, missed int) string {
	worst := "unknown"
	if share := found.worst(); share < 1 {
		worst = Percent(share)
	} else if !math.IsInf(share, 1) {
		worst = "larger than its estimate"
	}
	return fmt.Sprintf("%s of %s missed the maximum error of %s on the sample (the worst is %s)",
		text.Count(missed), text.Plural(len(found.rows), "row", "rows"), Percent(e.options.MaxError), worst)
}

// sizeFlag returns the flag for a sample that would make up for an error so many times too large, or
// "" if none is worth having.
func (c *sampleCandidate) sizeFlag(excess float64) string {
	scan := cmp.Or(c.unitScan(), c.scans()[0])
	if excess <= 1 || len(c.samples()) != 1 {
		return ""
	}
	shrink := excess * hopelessExcess
	percent := math.Ceil(100 * samplingRate(scan) * shrink * shrink)
	share := strconv.Itoa(int(percent)) + "%"
	switch {
	case percent > largestUsefulShare:
		return ""
	case scan.Units != nil:
		return "--unit " + text.ShellWord(scan.Units.Text+":"+share)
	case scan.Sample.Design.Maintenance != catalog.Live:
		return "--size " + share
	}
	return "--reserve " + share
}

func (o Options) confidence() float64 { return cmp.Or(o.Confidence, estimate.DefaultConfidence) }
