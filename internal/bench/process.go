package bench

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"syscall"
	"time"

	"congressd/internal/guard"
	"congressd/internal/pg/localpg"
)

// Usage is what a finished process printed and used.
type Usage struct {
	Stdout, Stderr string
	Code           int // -1 if a signal ended it.
	Elapsed        time.Duration
	PeakRSS        int64 // Bytes.
}

// Process is a program running in the background.
type Process struct {
	cmd    *exec.Cmd
	exited chan struct{}
	usage  Usage
}

// Command prepares congressd to run against the database, in an empty directory.
func (db *DB) Command(args ...string) *exec.Cmd {
	cmd := exec.CommandContext(db.b.Ctx, db.binary, args...)
	cmd.Dir = db.b.TempDir()
	cmd.Env = append(os.Environ(), "CONGRESS_DB="+db.URL)
	return cmd
}

// Start runs congressd in the background.
func (db *DB) Start(args ...string) *Process { return db.b.Start(db.Command(args...)) }

// Run runs congressd, which must succeed.
func (db *DB) Run(args ...string) Usage { return db.b.succeed(db.Start(args...)) }

// Tool returns the path of a program such as psql or pgbouncer, or skips the
// rest of the suite.
func (b *B) Tool(name string) string {
	path, err := localpg.Tool(name)
	if err != nil {
		b.Skipf("%s is not installed", name)
	}
	return path
}

// Start starts any program, and kills it when the suite ends.
func (b *B) Start(cmd *exec.Cmd) *Process {
	var stdout, stderr bytes.Buffer
	if cmd.Stdout == nil {
		cmd.Stdout = &stdout
	}
	cmd.Stderr = &stderr
	cmd.WaitDelay = time.Second
	started := time.Now()
	b.Check(cmd.Start())

	p := &Process{cmd: cmd, exited: make(chan struct{})}
	b.Cleanup(func() { p.Stop(os.Kill) })
	peakRSS := watchMemory(cmd)
	guard.Detach(func() {
		defer close(p.exited)
		_ = cmd.Wait() // Usage has the exit code.
		p.usage = Usage{
			Stdout: stdout.String(), Stderr: stderr.String(), Code: cmd.ProcessState.ExitCode(),
			Elapsed: time.Since(started), PeakRSS: peakRSS(),
		}
	})
	return p
}

// Wait waits for the process to exit.
func (p *Process) Wait() Usage {
	<-p.exited
	return p.usage
}

// Stop sends a signal and waits for the process to exit.
func (p *Process) Stop(signal os.Signal) Usage {
	_ = p.cmd.Process.Signal(signal) // Fails only if it has exited already.
	return p.Wait()
}

func (b *B) succeed(p *Process) Usage {
	usage := p.Wait()
	if usage.Code != 0 {
		b.Fatalf("%s: exit status %d\n%s%s", filepath.Base(p.cmd.Path), usage.Code, usage.Stdout, usage.Stderr)
	}
	return usage
}

// watchMemory follows a process's high-water mark, and returns a function that
// gives it once the process has exited.
//
// Linux's rusage will not do: it counts the parent's memory from before exec.
func watchMemory(cmd *exec.Cmd) func() int64 {
	stop := make(chan struct{})
	result := make(chan int64)
	guard.Detach(func() {
		defer close(result)
		status := fmt.Sprintf("/proc/%d/status", cmd.Process.Pid)
		peak := int64(0)
		for {
			peak = max(peak, procBytes(status, "VmHWM"))
			select {
			case <-time.After(50 * time.Millisecond):
			case <-stop:
				result <- peak
				return
			}
		}
	})
	return func() int64 {
		close(stop)
		peak := <-result
		if usage, ok := cmd.ProcessState.SysUsage().(*syscall.Rusage); ok && runtime.GOOS == "darwin" {
			return usage.Maxrss
		}
		return peak
	}
}

// RunTool runs a program that [B.Tool] finds, which must succeed.
func (b *B) RunTool(name string, args ...string) Usage {
	return b.succeed(b.Start(exec.CommandContext(b.Ctx, b.Tool(name), args...)))
}
