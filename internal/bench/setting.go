package bench

import (
	"fmt"
	"os"
	"regexp"
	"runtime"
	"strconv"
	"time"
)

const settingsQuery = `
SELECT string_agg(name || '=' || current_setting(name), ', ' ORDER BY name) FROM pg_settings
WHERE name IN ('fsync', 'synchronous_commit', 'shared_buffers', 'work_mem', 'max_wal_size',
               'max_parallel_workers_per_gather', 'jit')`

// describeSetting reports the hardware, versions and settings behind the figures.
func describeSetting(b *B) {
	server := b.open(b.run.admin, b.run.admin)
	hardware := fmt.Sprintf("%d cores, %s/%s", runtime.NumCPU(), runtime.GOOS, runtime.GOARCH)
	if model := procField("/proc/cpuinfo", "model name"); model != "" {
		hardware += ", " + model
	}
	if memory := procBytes("/proc/meminfo", "MemTotal"); memory > 0 {
		hardware += fmt.Sprintf(", %.0f GiB of memory", float64(memory)/(1<<30))
	}
	table := b.Table("", "what", "value")
	table.Row("date", time.Now().Format(time.DateOnly))
	table.Row("machine", hardware)
	table.Row("PostgreSQL", Value[string](server, "SHOW server_version"))
	table.Row("settings", Value[string](server, settingsQuery))
	table.Row("Go", runtime.Version())
	if b.Quick {
		b.Note("This is a --quick run at reduced sizes: its figures say nothing about the targets.")
	}
}

// procField reads a "name: value" line of a file in /proc, or "" where there is none.
func procField(path, name string) string {
	content, err := os.ReadFile(path)
	match := regexp.MustCompile(`(?m)^` + name + `\s*:\s*(.*?)( kB)?$`).FindSubmatch(content)
	if err != nil || match == nil {
		return ""
	}
	return string(match[1])
}

func procBytes(path, name string) int64 {
	kilobytes, err := strconv.ParseInt(procField(path, name), 10, 64)
	if err != nil {
		return 0
	}
	return kilobytes << 10
}
