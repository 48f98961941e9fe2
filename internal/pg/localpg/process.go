package localpg

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"time"

	"congressd/internal/guard"
)

const startTimeout = 2 * time.Minute

// postmaster is the running server process.
type postmaster struct {
	process *os.Process
	exited  chan struct{}
}

// Stop shuts the server down cleanly and keeps its files for Restart.
func (s *Server) Stop() { s.halt(syscall.SIGINT) }

// Crash stops the server without a checkpoint, so that Restart runs crash
// recovery and empties unlogged tables.
func (s *Server) Crash() { s.halt(syscall.SIGQUIT) }

// Restart starts the server again on the same port, stopping it first if it runs.
func (s *Server) Restart(ctx context.Context) error {
	s.Stop()
	return s.launch(ctx)
}

func (s *Server) halt(signal syscall.Signal) {
	if s.process == nil {
		return
	}
	_ = s.process.process.Signal(signal) // Fails only if it has exited already.
	<-s.process.exited
	s.process = nil
}

func (s *Server) launch(ctx context.Context) error {
	log, err := os.OpenFile(s.logPath(), os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600)
	if err != nil {
		return err
	}
	defer log.Close()

	// The server outlives ctx, which bounds only the wait for it.
	cmd := s.command(context.WithoutCancel(ctx), filepath.Join(s.bin, "postgres"),
		"-D", s.DataDir(), "-p", strconv.Itoa(s.Port))
	cmd.Stdout, cmd.Stderr = log, log
	if err := cmd.Start(); err != nil {
		return fmt.Errorf("start PostgreSQL: %w", err)
	}
	exited := make(chan struct{})
	guard.Detach(func() {
		defer close(exited)
		_ = cmd.Wait() // The log says more than the exit status.
	})
	s.process = &postmaster{process: cmd.Process, exited: exited}

	ctx, cancel := context.WithTimeout(ctx, startTimeout)
	defer cancel()
	for !s.ready() {
		select {
		case <-exited:
			s.process = nil
			return fmt.Errorf("PostgreSQL did not start:\n%s", s.Log())
		case <-ctx.Done():
			s.Crash()
			return fmt.Errorf("wait for PostgreSQL: %w", ctx.Err())
		case <-time.After(10 * time.Millisecond):
		}
	}
	return nil
}

// ready reads the status line of postmaster.pid, as pg_ctl does.
func (s *Server) ready() bool {
	const pidLine, statusLine = 0, 7
	content, err := os.ReadFile(filepath.Join(s.DataDir(), "postmaster.pid"))
	lines := strings.Split(string(content), "\n")
	return err == nil && len(lines) > statusLine &&
		lines[pidLine] == strconv.Itoa(s.process.process.Pid) && strings.TrimSpace(lines[statusLine]) == "ready"
}

// command prepares a program to run under the server's account, in a process
// group of its own so that Ctrl-C reaches only the caller, who then decides
// the order of shutdown.
func (s *Server) command(ctx context.Context, program string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Dir = s.dir
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Credential: s.account.credential()}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
	// PGPORT, PGOPTIONS and the like describe the user's own server, not this one.
	cmd.Env = []string{"LC_ALL=C"}
	for _, variable := range os.Environ() {
		if !strings.HasPrefix(variable, "PG") && !strings.HasPrefix(variable, "LC_") {
			cmd.Env = append(cmd.Env, variable)
		}
	}
	return cmd
}

func (s *Server) run(ctx context.Context, program string, args ...string) error {
	return s.finish(ctx, s.command(ctx, program, args...))
}

// finish runs a command to its end, and puts its output in the error if it fails.
func (s *Server) finish(ctx context.Context, cmd *exec.Cmd) error {
	output, err := cmd.CombinedOutput()
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case err != nil:
		return fmt.Errorf("run %s%s: %w\n%s", cmd.Path, s.account.describe(), err, output)
	}
	return nil
}
