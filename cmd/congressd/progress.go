package main

import (
	"time"

	"github.com/schollz/progressbar/v3"

	"congressd/internal/text"
)

// progress shows the current step and the time so far, if stderr is a terminal. The server does
// not say how far a scan has got, so it is a spinner. done clears the line.
func (a *app) progress() (step func(string), done func()) {
	if !isTerminal(a.stderr) {
		return func(string) {}, func() {}
	}
	bar := progressbar.NewOptions(-1,
		progressbar.OptionSetWriter(a.stderr),
		progressbar.OptionSpinnerType(14),
		progressbar.OptionSetSpinnerChangeInterval(100*time.Millisecond),
		progressbar.OptionSetElapsedTime(true),
		progressbar.OptionClearOnFinish())
	// A terminal that cannot be drawn on is no reason to fail the command.
	return func(name string) { bar.Describe(text.Safe(name)) }, func() { _ = bar.Finish() }
}
