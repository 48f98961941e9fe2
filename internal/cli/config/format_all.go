package config

import (
	"strings"

	"congressd/internal/sample/choose"
)

// FormatAll is Format for several samples, with some paragraphs of comment before them.
func FormatAll(before []string, samples []choose.Choices) string {
	const head = "samples:\n"
	var out strings.Builder
	for _, paragraph := range before {
		out.WriteString(comment("", paragraph))
	}
	out.WriteString(head)
	for _, choices := range samples {
		out.WriteString(comment("  ", choices.Basis))
		choices.Basis = ""
		out.WriteString(strings.TrimPrefix(Format(choices), head))
	}
	return out.String()
}
