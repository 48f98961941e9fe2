package wire

import "congressd/internal/pg/pgsql"

// tracked remembers a session's statements, or its portals, by name and within a bound. What it
// does not remember is simply answered exactly. The zero value is ready to use.
type tracked[T interface {
	// weight is the memory held, in bytes. It must not change.
	weight() int
	// pinned is true of an entry that must not be forgotten to make room.
	pinned() bool
}] struct {
	entries map[string]T
	bytes   int
}

// clip cuts a name where the server does, so that two spellings of one name are one key.
func clip(name []byte) []byte { return name[:min(len(name), pgsql.MaxName)] }

func (t *tracked[T]) find(name []byte) T { return t.entries[string(clip(name))] }

func (t *tracked[T]) forget(name []byte) {
	if entry, ok := t.entries[string(clip(name))]; ok {
		t.bytes -= entry.weight()
		delete(t.entries, string(clip(name)))
	}
}

func (t *tracked[T]) remember(name []byte, entry T) {
	t.forget(name)
	for other, old := range t.entries {
		if t.bytes+entry.weight() <= maxTrackedBytes {
			break
		}
		if !old.pinned() {
			t.forget([]byte(other))
		}
	}
	if t.bytes+entry.weight() > maxTrackedBytes {
		return
	}
	if t.entries == nil {
		t.entries = map[string]T{}
	}
	t.entries[string(clip(name))] = entry
	t.bytes += entry.weight()
}
