package main

import (
	"fmt"
	"io"
	"net"
	"strconv"
	"sync/atomic"

	"congressd/internal/bench"
	"congressd/internal/guard"
)

func init() { register("shards", "A table on two postgres_fdw shards", runShards) }

func runShards(b *bench.B) {
	flights := b.Flights()
	coordinator := b.Empty()
	at := flights.Conn.Config()
	var received, sent atomic.Int64
	port := shardsRelay(b, net.JoinHostPort(at.Host, strconv.Itoa(int(at.Port))), &sent, &received)

	coordinator.Admin().Exec("CREATE EXTENSION postgres_fdw; GRANT USAGE ON FOREIGN DATA WRAPPER postgres_fdw TO PUBLIC")
	coordinator.Exec(`CREATE TABLE flights (id bigint NOT NULL, departed timestamp, delay int, distance int, origin text, destination text)
		PARTITION BY LIST ((id % 2))`)
	for i := range 2 {
		flights.Exec(fmt.Sprintf("CREATE TABLE shard%d AS SELECT * FROM flights WHERE id %% 2 = %[1]d", i))
		flights.Exec(fmt.Sprintf("VACUUM ANALYZE shard%d", i))
		coordinator.Exec(fmt.Sprintf(`CREATE SERVER shard%d FOREIGN DATA WRAPPER postgres_fdw
				OPTIONS (host '127.0.0.1', port '%d', dbname '%s', async_capable 'true', fetch_size '10000');
			CREATE FOREIGN TABLE shard%[1]d PARTITION OF flights FOR VALUES IN (%[1]d) SERVER shard%[1]d`, i, port, at.Database))
		coordinator.Admin().Exec(fmt.Sprintf(`CREATE USER MAPPING FOR PUBLIC SERVER shard%d
			OPTIONS (user '%s', password '%s', password_required 'false')`, i, at.User, at.Password))
	}
	rows := bench.Value[int64](flights, "SELECT count(*) FROM flights")

	b.Note("The %s flights, split between two foreign partitions that share this machine's cores with the coordinator. "+
		"A relay counts the bytes between them.", bench.Number(float64(rows)))
	table := b.Table("", "sample by route", "build", "per table row", "rows stored", "from the shards", "per stored row", "to the shards", "on the coordinator")
	for _, size := range []string{"30000", "300000"} {
		received.Store(0)
		sent.Store(0)
		took := coordinator.Run("create", "flights", "--group-by", "origin,destination", "--key", "id", "--size", size).Elapsed
		stored := bench.Value[int64](coordinator, "SELECT sum(stored) FROM congress.aux")
		onDisk := bench.Value[int64](coordinator, `SELECT sum(pg_total_relation_size(oid)) FROM pg_class
			WHERE relkind = 'r' AND relnamespace::regnamespace::text ~ '^congress_'`)
		table.Row(size+" rows", bench.Duration(took), bench.Number(float64(took.Nanoseconds()/rows))+" ns", bench.Number(float64(stored)),
			bench.Bytes(received.Load()), bench.Number(bench.Ratio(received.Load(), stored))+" B", bench.Bytes(sent.Load()), bench.Bytes(onDisk))
		coordinator.Run("drop", "flights")
	}
}

// shardsRelay forwards a loopback port to the server, counts the bytes, and returns the port.
func shardsRelay(b *bench.B, server string, sent, received *atomic.Int64) int {
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	b.Check(err)
	b.Cleanup(func() { _ = listener.Close() })
	relay := func(to, from net.Conn, count *atomic.Int64) {
		_, _ = io.Copy(to, io.TeeReader(from, shardsCounter{count})) // A broken relay fails the build.
		_ = to.Close()
	}
	guard.Detach(func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			if shard, err := new(net.Dialer).DialContext(b.Ctx, "tcp", server); err == nil {
				guard.Detach(func() { relay(shard, client, sent) })
				guard.Detach(func() { relay(client, shard, received) })
			} else {
				_ = client.Close()
			}
		}
	})
	_, port, _ := net.SplitHostPort(listener.Addr().String())
	number, err := strconv.Atoi(port)
	b.Check(err)
	return number
}

type shardsCounter struct{ *atomic.Int64 }

func (c shardsCounter) Write(p []byte) (int, error) {
	c.Add(int64(len(p)))
	return len(p), nil
}
