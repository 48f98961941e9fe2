package localpg

import (
	"fmt"
	"io"
	"os/exec"
	"syscall"
)

// janitorScript waits for its input to close, which the kernel does however
// our process ends. It then stops any server still running in $1 and removes $1.
const janitorScript = `
read -r _
pidfile=$1/data/postmaster.pid
if [ -f "$pidfile" ] && read -r pid <"$pidfile" && kill -QUIT "$pid"; then
	for _ in 1 2 3 4 5 6 7 8 9 10; do [ -f "$pidfile" ] && sleep 1; done
fi
rm -rf "$1"
`

// janitor cleans up after a process that never reaches Close: one that was
// killed, or a test that timed out.
type janitor struct {
	cmd      *exec.Cmd
	lifeline io.Closer
}

func hireJanitor(dir string) (*janitor, error) {
	cmd := exec.Command("/bin/sh", "-c", janitorScript, "janitor", dir) //nolint:noctx // It must outlive every context.
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	lifeline, err := cmd.StdinPipe()
	if err != nil {
		return nil, err
	}
	if err := cmd.Start(); err != nil {
		return nil, fmt.Errorf("start the clean-up process: %w", err)
	}
	return &janitor{cmd: cmd, lifeline: lifeline}, nil
}

// dismiss lets the janitor finish. Errors mean that it has gone already.
func (j *janitor) dismiss() {
	_ = j.lifeline.Close()
	_ = j.cmd.Wait()
}
