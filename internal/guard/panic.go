package guard

import (
	"errors"
	"fmt"
	"regexp"
	"runtime"
	"strings"
)

// Prefix starts the text of every [PanicError].
const Prefix = "internal error in congressd: "

// maxFrames is as many frames as the runtime prints for a panic that nobody recovers.
const maxFrames = 100

// mayHoldPassword matches the forms in which a password travels through congressd: a URL, a
// connection string, SQL, and a printed struct.
var mayHoldPassword = regexp.MustCompile(`(?i)://|passw`)

// PanicError is a recovered panic. Its text is fit for a log: the stack has no arguments, and a
// message that may hold a password is left out.
type PanicError struct{ message, stack string }

func (e *PanicError) Error() string {
	return Prefix + e.message + e.stack
}

// IsPanic reports whether err is or wraps a [*PanicError].
func IsPanic(err error) bool {
	_, ok := errors.AsType[*PanicError](err)
	return ok
}

// newPanicError must be called by the deferred function that recovered, while the stack still stands.
func newPanicError(value any) *PanicError {
	return &PanicError{message: describe(value), stack: stack()}
}

// describe prints no value but a message, since any other may have a password among its fields.
func describe(value any) string {
	switch value.(type) {
	case string, error:
		if message := fmt.Sprint(value); !mayHoldPassword.MatchString(message) {
			return message
		}
	}
	return fmt.Sprintf("a panic of type %T, whose value is withheld", value)
}

func stack() string {
	const ownFrames = 4 // runtime.Callers, stack, newPanicError and the deferred function
	callers := make([]uintptr, maxFrames)
	frames := runtime.CallersFrames(callers[:runtime.Callers(ownFrames, callers)])
	var out strings.Builder
	for {
		frame, more := frames.Next()
		fmt.Fprintf(&out, "\n%s\n\t%s:%d", frame.Function, frame.File, frame.Line)
		if !more {
			return out.String()
		}
	}
}
