package text_test

import (
	"strings"
	"testing"

	"congressd/internal/text"
)

func TestWrapKeepsQuotedTextTogether(t *testing.T) {
	lead := strings.Repeat("word ", 13)
	for sentence, want := range map[string]string{
		"short":                              "short",
		lead + `run "congressd refresh" now`: lead + "run\n  \"congressd refresh\" now",
		lead + "run this one too then":       lead + "run this one\n  too then",
		strings.Repeat("界", 40) + " x":       strings.Repeat("界", 40) + "\n  x",
	} {
		if got := text.Wrap(sentence); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
