package catalog

import (
	"fmt"
	"strconv"
	"strings"

	"congressd/internal/text"
)

// Outliers says how much of the budget may go to extreme rows: "auto", "off" or a share such as "10%".
type Outliers string

// AutoOutliers takes them only where that clearly lowers the error of sums.
const (
	AutoOutliers Outliers = "auto"
	NoOutliers   Outliers = "off"
)

// autoShare is the most that AutoOutliers takes. It costs the other rows' estimates 1/√0.8 − 1 = 12%.
const autoShare = 0.2

// OutlierBand is the value of Design.Band for an outlier.
const OutlierBand = -1

// ParseOutliers reads what a user typed, and returns it in one spelling.
func ParseOutliers(typed string) (Outliers, error) {
	outliers := Outliers(strings.TrimSpace(typed))
	if outliers == AutoOutliers || outliers == NoOutliers {
		return outliers, nil
	}
	share, err := ParseSize(typed)
	if err != nil || share.Percent == 0 || share.Percent == 100 {
		return "", fmt.Errorf("outliers %q is not auto, off or a share of the budget above 0%% and below 100%%; write a share like 10%%", typed)
	}
	return Outliers(share.String()), nil
}

// Share returns the part of the budget that a build may give to outliers.
func (o Outliers) Share() float64 {
	if o == AutoOutliers {
		return autoShare
	}
	share, err := ParseSize(string(o))
	if err != nil {
		return 0
	}
	return share.Percent / 100
}

// Limit makes a row an outlier if its value of a totalled expression is finite, and below Low or above High.
type Limit struct {
	// Column is the expression's text.
	Column string   `json:"column"`
	Low    *float64 `json:"low"`
	High   *float64 `json:"high"`
}

// Limits are those of one sample.
type Limits []Limit

// String returns the condition that a row is an outlier, as messages give it.
func (limits Limits) String() string {
	var conditions []string
	for _, l := range limits {
		if l.Low != nil {
			conditions = append(conditions, l.Column+" < "+showLimit(*l.Low))
		}
		if l.High != nil {
			conditions = append(conditions, l.Column+" > "+showLimit(*l.High))
		}
	}
	return strings.Join(conditions, " or ")
}

func showLimit(limit float64) string {
	const longest = 20
	if plain := strconv.FormatFloat(limit, 'f', -1, 64); len(plain) <= longest {
		return text.Commas(plain)
	}
	return strconv.FormatFloat(limit, 'g', -1, 64)
}
