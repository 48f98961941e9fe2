package wire

import (
	"fmt"
	"net"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgproto3"
)

type script = []pgproto3.FrontendMessage

// describedInVain matches the columns of a statement that fails before its first row. The port
// may leave them out.
var describedInVain = regexp.MustCompile(`\*pgproto3.RowDescription .*\nerror`)

// rawClient speaks the protocol message by message.
type rawClient struct {
	net.Conn
	frontend *pgproto3.Frontend
	// approximated counts the port's notices of an answer from a sample.
	approximated int
}

func connectRaw(tb testing.TB, url string) *rawClient {
	tb.Helper()
	conn, err := pgconn.Connect(tb.Context(), url)
	must(tb, err)
	hijacked, err := conn.Hijack()
	must(tb, err)
	tb.Cleanup(func() { hijacked.Conn.Close() })
	return &rawClient{Conn: hijacked.Conn, frontend: pgproto3.NewFrontend(hijacked.Conn, hijacked.Conn)}
}

// transcript sends messages at once and returns every reply but the port's own notices. Then it
// resets the session.
func (c *rawClient) transcript(messages script) (string, error) {
	ending := script{&pgproto3.Sync{}, simple("ROLLBACK"), simple("DISCARD ALL")}
	if err := c.SetDeadline(time.Now().Add(20 * time.Second)); err != nil {
		return "", err
	}
	sent := make(chan error, 1)
	go func() { sent <- writeMessages(c, slices.Concat(messages, ending)...) }()

	var lines strings.Builder
	for last := false; ; {
		reply, err := c.frontend.Receive()
		if err != nil {
			return lines.String(), err
		}
		switch reply := reply.(type) {
		case *pgproto3.NoticeResponse:
			if reply.Routine == "" {
				c.approximated += strings.Count(reply.Message, "answer from")
			} else {
				fmt.Fprintln(&lines, "notice", reply.Code, reply.Message, reply.Position)
			}
		case *pgproto3.ErrorResponse:
			fmt.Fprintln(&lines, "error", reply.Code, reply.Message, reply.Position, reply.Hint)
		case *pgproto3.NotificationResponse:
			fmt.Fprintln(&lines, "notification", reply.Channel, reply.Payload)
		case *pgproto3.CommandComplete:
			fmt.Fprintln(&lines, "complete", string(reply.CommandTag))
			last = string(reply.CommandTag) == "DISCARD ALL"
		default:
			encoded, _ := reply.Encode(nil)
			fmt.Fprintf(&lines, "%T %q\n", reply, encoded[headerBytes:])
		}
		if _, ready := reply.(*pgproto3.ReadyForQuery); ready && last {
			return describedInVain.ReplaceAllString(lines.String(), "error"), <-sent
		}
	}
}

// compare returns an error unless both clients get the same replies.
func compare(direct, through *rawClient, messages script) error {
	want, err := direct.transcript(messages)
	if err != nil {
		return fmt.Errorf("directly: %w\n%s", err, want)
	}
	got, err := through.transcript(messages)
	if err != nil {
		return fmt.Errorf("through the port: %w\n%.4000s", err, got)
	}
	if got != want {
		same := 0
		for same < min(len(got), len(want)) && got[same] == want[same] {
			same++
		}
		same = strings.LastIndexByte(got[:same], '\n') + 1
		return fmt.Errorf("after %d equal replies, through the port:\n%.600s\ndirectly:\n%.600s", strings.Count(got[:same], "\n"), got[same:], want[same:])
	}
	return nil
}

func simple(sql string) pgproto3.FrontendMessage { return &pgproto3.Query{String: sql} }

// unsynced runs a statement in the unnamed portal.
func unsynced(sql string, params ...string) script {
	bind := &pgproto3.Bind{}
	for _, param := range params {
		bind.Parameters = append(bind.Parameters, []byte(param))
	}
	return script{&pgproto3.Parse{Query: sql}, bind, describePortal(""), &pgproto3.Execute{}}
}

var synced = script{&pgproto3.Sync{}}
