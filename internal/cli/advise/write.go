package advise

import (
	"fmt"
	"math"
	"strings"

	"go.yaml.in/yaml/v3"

	"congressd/internal/query"
	"congressd/internal/text"
)

// entry is the part of a Spec that advice sets, in the order that reads best.
type entry struct {
	Table     string   `yaml:"table"`
	Name      string   `yaml:"name,omitempty"`
	Strategy  string   `yaml:"strategy,omitempty"`
	Outliers  string   `yaml:"outliers,omitempty"`
	Joins     []string `yaml:"joins,omitempty"`
	GroupBy   []string `yaml:"group_by,omitempty"`
	Groupings []string `yaml:"groupings,omitempty"`
	Measures  []string `yaml:"measures,omitempty"`
	Size      int64    `yaml:"size"`
}

func entryOf(p Proposal) entry {
	return entry{
		Table:     p.Spec.Table,
		Name:      p.Spec.Name,
		Strategy:  string(p.Spec.Strategy),
		Outliers:  p.Spec.Outliers,
		Joins:     p.Spec.Joins,
		GroupBy:   p.Spec.GroupBy,
		Groupings: p.Spec.Groupings,
		Measures:  p.Spec.Measures,
		Size:      p.Budget,
	}
}

// YAML returns the advice as a config file, with the forecasts in comments.
func (a Advice) YAML() (string, error) {
	var out strings.Builder
	fmt.Fprintf(&out, "# Sized for an error of at most %s, at %s confidence, in %s of each query's groups.\nsamples:\n",
		query.Percent(a.Target.MaxError), query.Percent(a.Target.Confidence), query.Percent(a.Target.Groups))
	for _, p := range a.Proposals {
		for _, comment := range a.comments(p) {
			fmt.Fprintf(&out, "  # %s\n", text.Safe(oneLine(comment)))
		}
		var encoded strings.Builder
		encoder := yaml.NewEncoder(&encoded)
		encoder.SetIndent(2)
		if err := encoder.Encode([]entry{entryOf(p)}); err != nil {
			return "", err
		}
		for line := range strings.Lines(encoded.String()) {
			out.WriteString("  " + line)
		}
	}
	return out.String(), nil
}

func (a Advice) comments(p Proposal) []string {
	share := func(rows int64) string { return query.Percent(float64(rows) / float64(p.Population)) }
	comments := []string{fmt.Sprintf("%s of %s, in %s. Expected errors:",
		share(p.Budget), text.Plural(p.Population, "row", "rows"), text.Plural(p.Strata, "stratum", "strata"))}
	for _, f := range p.Forecasts {
		comment := "- " + f.Query + ": ± " + query.Percent(f.Error)
		if math.IsInf(f.Error, 0) {
			comment = "- " + f.Query + ": no relative error, since the value is zero"
		}
		if f.Needs > p.Budget {
			comment += fmt.Sprintf("; the target needs %s (%s)", text.Plural(f.Needs, "row", "rows"), share(f.Needs))
		}
		comments = append(comments, comment)
	}
	return append(comments, p.Notes...)
}
