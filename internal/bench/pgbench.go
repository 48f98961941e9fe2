package bench

import (
	"regexp"
	"strconv"
)

var progressPattern = regexp.MustCompile(`(?m)^progress: [0-9.]+ s, ([0-9.]+) tps`)

// Load is a run of pgbench.
type Load struct {
	Args []string // They choose the transaction, as "-S" does.
	// WarmUp seconds go uncounted before the Measured ones. A new backend is slow until it has
	// compiled its functions and mapped its buffers.
	WarmUp, Measured int
}

// Pgbench returns a load's transactions a second.
func (b *B) Pgbench(url string, load Load) float64 {
	// The report of the last second races with the end of the run, so one more is run.
	args := append([]string{"--no-vacuum", "--jobs=2", "--progress=1", "--time=" + strconv.Itoa(load.WarmUp+load.Measured+1)}, load.Args...)
	output := b.RunTool("pgbench", append(args, url)...).Stderr
	seconds := progressPattern.FindAllStringSubmatch(output, load.WarmUp+load.Measured)
	if len(seconds) <= load.WarmUp {
		b.Fatalf("pgbench reported no throughput:\n%s", output)
	}
	total := 0.0
	for _, second := range seconds[load.WarmUp:] {
		tps, err := strconv.ParseFloat(second[1], 64)
		b.Check(err)
		total += tps
	}
	return total / float64(len(seconds)-load.WarmUp)
}
