package localpg

import (
	"fmt"
	"io"
	"os/exec"
	"syscall"
)

// watchdogScript waits for its input to close, which the kernel does however
// our process ends. It then stops any server still running in $1 and removes $1.
const watchdogScript = `
read -r _
pidfile=$1/data/postmaster.pid
if [ -f "$pidfile" ] && read -r pid <"$pidfile" && kill -QUIT "$pid"; then
	for _ in 1 2 3 4 5 6 7 8 9 10; do [ -f "$pidfile" ] && sleep 1; done
fi
rm -rf "$1"
`

// watchdog cleans up after a process that never reaches Close: one that was
// killed, or a test that timed out.
type watchdog struct {
	cmd   *exec.Cmd
	stdin io.Closer
}

func startWatchdog(dir string) (*watchdog, error) {
	cmd := exec.Command("/bin/sh", "-c", watchdogScript, "watchdog", dir) //nolint:noctx // It must outlive every context.
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	stdin, err := cmd.StdinPipe()
	if err != nil {
		return nil, err
	}
	if err := cmd.Start(); err != nil {
		return nil, fmt.Errorf("start the clean-up process: %w", err)
	}
	return &watchdog{cmd: cmd, stdin: stdin}, nil
}

// stop lets the watchdog finish. Errors mean that it has gone already.
func (w *watchdog) stop() {
	_ = w.stdin.Close()
	_ = w.cmd.Wait()
}
