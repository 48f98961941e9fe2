package bench

import (
	"fmt"
	"os"
	"runtime"
	"strconv"
	"strings"
	"time"
)

// tick is the unit of the times in /proc, which Linux fixes at USER_HZ = 100.
const tick = 10 * time.Millisecond

// Fields of /proc/PID/stat, numbered as in proc(5).
const (
	statState        = 3
	statParent       = 4
	statUser         = 14
	statSystem       = 15
	statReapedUser   = 16
	statReapedSystem = 17
)

// CPU returns the processor time that a running process has used. It skips the rest of the suite
// where there is no /proc.
func (b *B) CPU(p *Process) time.Duration {
	return b.cpuTime(p.cmd.Process.Pid, statUser, statSystem)
}

// BackendCPU returns the processor time of a private server's congressd backends, plus that of
// every process of the server that has exited. So a backend counts however short its life.
func (db *DB) BackendCPU() time.Duration {
	postmaster := db.b.procStat(int(db.Conn.PgConn().PID()), statParent)
	total := db.b.cpuTime(postmaster, statReapedUser, statReapedSystem)
	for _, pid := range db.Backends() {
		total += db.b.cpuTime(pid, statUser, statSystem)
	}
	return total
}

// Backends returns the process IDs of the backends that serve congressd in the database.
func (db *DB) Backends() []int {
	return Value[[]int](db, `SELECT ARRAY(SELECT pid FROM pg_stat_activity
		WHERE datname = current_database() AND application_name LIKE 'congressd%')`)
}

func (b *B) cpuTime(pid, user, system int) time.Duration {
	return time.Duration(b.procStat(pid, user)+b.procStat(pid, system)) * tick
}

func (b *B) procStat(pid, field int) int {
	if runtime.GOOS != "linux" {
		b.Skipf("this reads processor times from Linux's /proc")
	}
	content, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	b.Check(err)
	// The program's name, in brackets before the state, may hold spaces.
	line := string(content)
	fields := strings.Fields(line[strings.LastIndexByte(line, ')')+1:])
	value, err := strconv.Atoi(fields[field-statState])
	b.Check(err)
	return value
}
