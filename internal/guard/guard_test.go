package guard_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"runtime"
	"strings"
	"testing"

	"congressd/internal/guard"
)

func faultyStep() error { panic("a bug") }

func wantPanic(t *testing.T, err error) {
	t.Helper()
	if !guard.IsPanic(err) {
		t.Fatalf("got %v, want a panic", err)
	}
	wantReport(t, err.Error())
}

func wantReport(t *testing.T, report string) {
	t.Helper()
	for _, part := range []string{"a bug", "faultyStep", "guard_test.go:"} {
		if !strings.Contains(report, part) {
			t.Errorf("the report lacks %q:\n%s", part, report)
		}
	}
}

func TestAWaiterGetsThePanicAsAnError(t *testing.T) {
	wantPanic(t, guard.Call(faultyStep))
	wantPanic(t, <-guard.Go(faultyStep))
}

func TestAnOrdinaryErrorPassesThrough(t *testing.T) {
	if err := <-guard.Go(func() error { return io.EOF }); !errors.Is(err, io.EOF) || guard.IsPanic(err) {
		t.Errorf("got %v, want EOF", err)
	}
}

func TestGoexitReleasesTheWaiter(t *testing.T) {
	err := <-guard.Go(func() error {
		runtime.Goexit()
		return io.EOF
	})
	if err != nil {
		t.Errorf("got %v, want nil", err)
	}
}

func TestAPanicEndsAGroupsContext(t *testing.T) {
	group, ctx := guard.WithContext(t.Context())
	group.Go(func() error {
		<-ctx.Done()
		return ctx.Err()
	})
	group.Go(faultyStep)
	wantPanic(t, group.Wait())
}

func TestAPlainGroupWaitsForTheOthers(t *testing.T) {
	var group guard.Group
	panicking := make(chan struct{})
	finished := false
	group.Go(func() error {
		defer close(panicking)
		return faultyStep()
	})
	group.Go(func() error {
		<-panicking
		finished = true
		return nil
	})
	wantPanic(t, group.Wait())
	if !finished {
		t.Error("Wait returned before the other goroutine")
	}
}

// logLines is a log's output, a record at a time.
type logLines chan string

func (l logLines) Write(line []byte) (int, error) {
	l <- string(line)
	return len(line), nil
}

func TestAPanicThatNobodyAwaitsIsLogged(t *testing.T) {
	lines := make(logLines)
	defer slog.SetDefault(slog.Default())
	slog.SetDefault(slog.New(slog.NewTextHandler(lines, nil)))
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	for name, start := range map[string]func(func()){
		"Detach":     guard.Detach,
		"AfterFunc":  func(f func()) { guard.AfterFunc(ended, f) },
		"AfterDelay": func(f func()) { guard.AfterDelay(0, f) },
	} {
		t.Run(name, func(t *testing.T) {
			start(func() { _ = faultyStep() })
			wantReport(t, <-lines)
		})
	}
}

func TestAReportHoldsNoPassword(t *testing.T) {
	const secret = "hunter2"
	login := struct{ User, Password string }{"ann", secret}
	for name, f := range map[string]func() error{
		"in a URL":               func() error { panic("cannot use postgres://ann:" + secret + "@localhost/db") },
		"in a connection string": func() error { panic(errors.New("user=ann password = '" + secret + "'")) },
		"in SQL":                 func() error { panic("ALTER ROLE ann PASSWORD '" + secret + "'") },
		"in a printed struct":    func() error { panic(fmt.Sprintf("%+v", login)) },
		"in a struct":            func() error { panic(login) },
	} {
		if err := guard.Call(f); !guard.IsPanic(err) || strings.Contains(err.Error(), secret) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}
