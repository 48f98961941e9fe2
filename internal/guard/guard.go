// Package guard starts goroutines whose panics end their own work and not the process. Every
// goroutine of congressd starts here, and a test of this package fails on one that does not.
//
// When someone waits for the work, use [Go] or a [Group]: the panic arrives as a [*PanicError].
// When nobody does, use [Detach], [AfterFunc] or [AfterDelay]: it goes to slog's default logger.
// [Call] guards one step of a longer task, or a callback that a library runs on its own goroutine.
//
// A guard releases nothing by itself. Whatever others wait for, such as a lock or the closing of a
// channel, must be deferred.
package guard

import (
	"context"
	"log/slog"
	"time"
)

// Call runs f on this goroutine, and returns its error or its panic.
func Call(f func() error) (err error) {
	defer func() {
		if value := recover(); value != nil {
			err = newPanicError(value)
		}
	}()
	return f()
}

// Go runs f on a new goroutine. The channel yields its error or its panic, and is then closed.
// Nobody has to read it.
func Go(f func() error) <-chan error {
	result := make(chan error, 1)
	go func() {
		defer close(result)
		result <- Call(f)
	}()
	return result
}

// Detach runs f on a new goroutine, and logs its panic.
func Detach(f func()) { go logged(f)() }

// AfterFunc is [context.AfterFunc], and logs f's panic.
func AfterFunc(ctx context.Context, f func()) (stop func() bool) {
	return context.AfterFunc(ctx, logged(f))
}

// AfterDelay is [time.AfterFunc], and logs f's panic.
func AfterDelay(delay time.Duration, f func()) *time.Timer {
	return time.AfterFunc(delay, logged(f))
}

func logged(f func()) func() {
	return func() {
		err := Call(func() error {
			f()
			return nil
		})
		if err != nil {
			slog.Error("a background task failed", "error", err)
		}
	}
}
