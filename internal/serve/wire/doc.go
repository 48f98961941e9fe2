// Package wire is the port: a PostgreSQL protocol proxy that answers aggregate queries from
// samples and relays everything else.
//
// [Listen] opens the port and [Server.Serve] runs it. Each client gets one server connection, which
// the client itself authenticates; the daemon's credentials are never lent to a client.
//
// A session is two goroutines. One relays the client's requests and notes each in a queue; the
// other relays the server's replies and takes the requests off it. Neither decodes or copies what
// it relays, and a message may be far larger than their buffers.
//
// A statement that calls an aggregate and names a sampled table takes a detour. The session waits
// until the queue is empty, borrows the server connection for requests of its own, whose replies
// the client never sees, and lets package query decide. The client's statements and portals always
// exist on the server under the client's names, so the server keeps checking their lifetimes,
// parameters and privileges, and the exact answer is never more than one relayed message away.
//
// Package writelog follows what the client runs, so that no sample hides the client's own writes.
package wire
