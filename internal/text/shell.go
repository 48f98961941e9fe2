package text

import "strings"

// ShellWord quotes a value so that a POSIX shell passes it on as one argument, unchanged.
func ShellWord(value string) string {
	if !strings.ContainsAny(value, "\"$`\\!") {
		return `"` + value + `"`
	}
	return "'" + strings.ReplaceAll(value, "'", `'\''`) + "'"
}
