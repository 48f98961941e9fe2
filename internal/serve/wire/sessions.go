package wire

import (
	"container/list"
	"maps"
	"sync"
)

// sessionList knows every connection: those that have yet to authenticate, and the sessions.
//
// Only sessions count against the limit, so that clients that stall cannot keep others out and a
// cancel request gets through to a full port. When too many wait, the oldest gives way.
type sessionList struct {
	limit int

	mu       sync.Mutex
	waiting  list.List // of func(), which ends the connection
	sessions map[*session]struct{}
	// tables outlast their sessions, so that a client that connects for each statement keeps the pace of lookups.
	tables map[login]*sampledTables
}

// login is what decides which samples a session sees when it starts.
type login struct{ user, database string }

func newSessionList(limit int) *sessionList {
	return &sessionList{limit: limit, sessions: map[*session]struct{}{}, tables: map[login]*sampledTables{}}
}

// wait notes a connection that has yet to authenticate, until the returned function is called.
func (r *sessionList) wait(evict func()) (done func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.waiting.Len() >= r.limit+maxWaiting {
		if oldest, ok := r.waiting.Remove(r.waiting.Front()).(func()); ok {
			oldest()
		}
	}
	entry := r.waiting.PushBack(evict)
	return func() {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.waiting.Remove(entry)
	}
}

func (r *sessionList) full() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return len(r.sessions) >= r.limit
}

// admit makes s a session, unless the port is full.
func (r *sessionList) admit(s *session) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(r.sessions) >= r.limit {
		return false
	}
	r.sessions[s] = struct{}{}
	if r.tables[s.login] == nil {
		maps.DeleteFunc(r.tables, func(_ login, t *sampledTables) bool { return t.sessions == 0 && t.views.isDue() })
		r.tables[s.login] = &sampledTables{}
	}
	s.tables = r.tables[s.login]
	s.tables.sessions++
	return true
}

func (r *sessionList) remove(s *session) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if _, ok := r.sessions[s]; !ok {
		return
	}
	delete(r.sessions, s)
	s.tables.sessions--
}

// find returns the session that a cancel request names, or nil.
func (r *sessionList) find(key []byte) *session {
	r.mu.Lock()
	defer r.mu.Unlock()
	for s := range r.sessions {
		if s.hasKey(key) {
			return s
		}
	}
	return nil
}
