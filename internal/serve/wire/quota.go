package wire

import "sync/atomic"

const (
	// maxSharedBytes bounds the approximate rows that all sessions together hold.
	maxSharedBytes = 48 << 20
	// assuredBytes is what a session may hold however much the others do.
	assuredBytes = 128 << 10
)

// memoryQuota is one session's share of the memory for approximate rows.
type memoryQuota struct {
	shared *atomic.Int64
	used   atomic.Int64
}

// reserve reports whether n more bytes may be held, and if so counts them.
func (q *memoryQuota) reserve(n int) bool {
	used := q.used.Load() + int64(n)
	if used > maxAnswerBytes || used > assuredBytes && q.shared.Load()+int64(n) > maxSharedBytes {
		return false
	}
	q.used.Add(int64(n))
	q.shared.Add(int64(n))
	return true
}

// shrinkTo gives back all but n bytes.
func (q *memoryQuota) shrinkTo(n int) { q.shared.Add(int64(n) - q.used.Swap(int64(n))) }
