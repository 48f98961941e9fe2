package testdb

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"congressd/internal/guard"
)

var builtBinary = sync.OnceValues(func() (string, error) {
	if path := os.Getenv(binaryVariable); path != "" {
		return path, nil
	}
	path := filepath.Join(shared.scratch, "congressd")
	// Leaving out debug information halves the time to link.
	build := exec.CommandContext(context.Background(), "go", "build", "-ldflags=-s -w", "-o", path, "congressd/cmd/congressd")
	if output, err := build.CombinedOutput(); err != nil {
		return "", fmt.Errorf("build congressd: %w\n%s", err, output)
	}
	return path, nil
})

// Binary returns the path of congressd: the one that CONGRESS_TEST_BINARY
// names, or else one built on first use.
func Binary(tb testing.TB) string {
	tb.Helper()
	requireMain(tb)
	path, err := builtBinary()
	must(tb, err)
	return path
}

// Released returns the same database and connection, with commands that run the
// last release: the congressd that CONGRESS_TEST_RELEASED names. Without one the
// test is skipped, except in CI, where it fails.
func (db *DB) Released() *DB {
	db.tb.Helper()
	released := *db
	released.binary = os.Getenv(releasedVariable)
	if released.binary == "" {
		skipUnlessCI(db.tb, fmt.Errorf("set %s to the path that scripts/build-released prints", releasedVariable))
	}
	return &released
}

// IsReleased reports whether commands run the last release.
func (db *DB) IsReleased() bool { return db.binary != "" }

// Result is what a finished process left. Code is -1 if a signal ended it.
type Result struct {
	Stdout, Stderr string
	Code           int
}

// Command prepares congressd to run against the database as Role, in an empty
// directory. Adjust its input, environment or directory, then [Start] it.
//
// "query" always estimates, as the port does here, unless it is given a --max-error.
func (db *DB) Command(args ...string) *exec.Cmd {
	db.tb.Helper()
	if len(args) > 0 && args[0] == "query" {
		args = slices.Insert(slices.Clone(args), 1, "--max-error=off")
	}
	binary := db.binary
	if binary == "" {
		binary = Binary(db.tb)
	}
	cmd := exec.CommandContext(context.Background(), binary, args...)
	cmd.Dir = db.tb.TempDir()
	cmd.Env = append(os.Environ(), "CONGRESS_DB="+db.URL)
	return cmd
}

// Start runs congressd in the background.
func (db *DB) Start(args ...string) *Process {
	db.tb.Helper()
	return Start(db.tb, db.Command(args...))
}

// Run runs congressd to its end, however that turns out.
func (db *DB) Run(args ...string) Result {
	db.tb.Helper()
	return db.Start(args...).Wait()
}

// MustRun runs congressd, which must succeed, and returns its standard output.
func (db *DB) MustRun(args ...string) string {
	db.tb.Helper()
	result := db.Run(args...)
	if result.Code != 0 {
		db.tb.Fatalf("congressd %s: exit status %d\n%s%s", strings.Join(args, " "), result.Code, result.Stdout, result.Stderr)
	}
	return result.Stdout
}

// Process is a program running in the background.
type Process struct {
	Cmd *exec.Cmd

	tb             testing.TB
	stdout, stderr buffer
	exited         chan struct{}
}

// Start starts any program, collects its output, and kills it when the test ends.
func Start(tb testing.TB, cmd *exec.Cmd) *Process {
	tb.Helper()
	p := &Process{Cmd: cmd, tb: tb, exited: make(chan struct{})}
	cmd.Stdout = &p.stdout
	cmd.Stderr = &p.stderr
	cmd.WaitDelay = time.Second
	must(tb, cmd.Start())
	guard.Detach(func() {
		defer close(p.exited)
		_ = cmd.Wait() // Wait reports the exit code.
	})
	tb.Cleanup(func() {
		running := p.Running()
		_ = cmd.Process.Kill() // Fails only if it has exited already.
		<-p.exited
		// A daemon outlives its panics, so a test could pass in spite of one.
		if strings.Contains(p.Stderr(), guard.Prefix) {
			tb.Errorf("%s panicked:\n%s", cmd, p.Stderr())
		} else if running && tb.Failed() {
			tb.Logf("%s:\n%s%s", cmd, p.Stdout(), p.Stderr())
		}
	})
	return p
}

// Stdout returns the standard output so far.
func (p *Process) Stdout() string { return p.stdout.String() }

// Stderr returns the standard error so far.
func (p *Process) Stderr() string { return p.stderr.String() }

// Running reports whether the process has yet to exit.
func (p *Process) Running() bool {
	select {
	case <-p.exited:
		return false
	default:
		return true
	}
}

// Wait waits for the process to exit.
func (p *Process) Wait() Result {
	p.tb.Helper()
	select {
	case <-p.exited:
	case <-time.After(3 * patience):
		p.tb.Fatalf("timed out waiting for %s", p.Cmd)
	}
	return Result{Stdout: p.Stdout(), Stderr: p.Stderr(), Code: p.Cmd.ProcessState.ExitCode()}
}

// Stop sends a signal and waits for the process to exit.
func (p *Process) Stop(signal os.Signal) Result {
	p.tb.Helper()
	_ = p.Cmd.Process.Signal(signal) // Fails only if it has exited already.
	return p.Wait()
}

// buffer is a bytes.Buffer that can be read while a process writes to it.
type buffer struct {
	mu      sync.Mutex
	content bytes.Buffer
}

func (b *buffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.content.Write(p)
}

func (b *buffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.content.String()
}
