package main

import (
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"congressd/internal/text"
)

// oneTable is cobra.ExactArgs(1), but knows a list that the shell has split at a space after a comma.
func oneTable(cmd *cobra.Command, args []string) error {
	if meant := splitList(cmd, os.Args); len(args) > 1 && meant != "" {
		return fmt.Errorf("a space has split a list into several arguments; write %s", meant)
	}
	return cobra.ExactArgs(1)(cmd, args)
}

// splitList returns the first flag whose value runs on into further arguments, with that value quoted.
func splitList(cmd *cobra.Command, line []string) string {
	for i, arg := range line {
		flag, value, attached := strings.Cut(arg, "=")
		if !strings.HasPrefix(flag, "--") || !cmd.Flags().Changed(flag[2:]) {
			continue
		}
		words := line[i+1:]
		if attached {
			words = slices.Concat([]string{value}, words)
		}
		count := 1
		for count < len(words) && !strings.HasPrefix(words[count], "-") && (strings.HasSuffix(words[count-1], ",") || strings.HasPrefix(words[count], ",")) {
			count++
		}
		if count > 1 {
			return flag + " " + text.ShellWord(strings.Join(words[:count], " "))
		}
	}
	return ""
}
