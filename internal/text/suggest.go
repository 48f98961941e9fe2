package text

import (
	"strings"

	"github.com/agnivade/levenshtein"
)

// Nearest returns the candidate that name was most likely meant to be, if any is close.
func Nearest(name string, candidates []string) (string, bool) {
	best := ""
	limit := 2 + len(name)/6
	for _, candidate := range candidates {
		distance := levenshtein.ComputeDistance(strings.ToLower(name), strings.ToLower(candidate))
		if distance <= limit && distance < len(name) {
			best = candidate
			limit = distance - 1
		}
	}
	return best, best != ""
}
