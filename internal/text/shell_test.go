package text_test

import (
	"os/exec"
	"testing"

	"congressd/internal/text"
)

func TestShellWordSurvivesTheShell(t *testing.T) {
	t.Parallel()
	for _, value := range []string{"", "origin, departed by day", `"Odd name", it's`, "$HOME `id` \\ !", "a\nb; *"} {
		got, err := exec.CommandContext(t.Context(), "sh", "-c", "printf %s "+text.ShellWord(value)).Output()
		if err != nil || string(got) != value {
			t.Errorf("%q came through as %q (%v)", value, got, err)
		}
	}
}
