package wire

import "sync/atomic"

const (
	// maxSharedBytes bounds the approximate rows that all sessions together hold.
	maxSharedBytes = 48 << 20
	// assuredBytes is what a session may hold however much the others do.
	assuredBytes = 128 << 10
)

// allowance is one session's share of the memory for approximate rows.
type allowance struct {
	shared *atomic.Int64
	used   atomic.Int64
}

// take reports whether n more bytes may be held, and if so counts them.
func (a *allowance) take(n int) bool {
	used := a.used.Load() + int64(n)
	if used > maxAnswerBytes || used > assuredBytes && a.shared.Load()+int64(n) > maxSharedBytes {
		return false
	}
	a.used.Add(int64(n))
	a.shared.Add(int64(n))
	return true
}

// keep gives back all but n bytes.
func (a *allowance) keep(n int) { a.shared.Add(int64(n) - a.used.Swap(int64(n))) }
