package localpg

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
)

// Standby starts a hot standby that streams from s. Promote it with
// pg_promote(), and Close it like any other server.
//
// It copies the files while s is stopped, because minimal distributions of
// PostgreSQL lack pg_basebackup. Connections to s therefore break.
func (s *Server) Standby(ctx context.Context) (*Server, error) {
	standby, err := newServer(ctx, Options{Bin: s.bin}, s.password)
	if err != nil {
		return nil, err
	}
	if err := standby.follow(ctx, s); err != nil {
		return nil, errors.Join(fmt.Errorf("start a standby: %w", err), standby.Close())
	}
	return standby, nil
}

func (s *Server) follow(ctx context.Context, primary *Server) error {
	primary.Stop()
	copyErr := s.run(ctx, "cp", "-Rp", primary.DataDir(), s.DataDir())
	if err := errors.Join(copyErr, primary.Restart(ctx)); err != nil {
		return err
	}
	signal := filepath.Join(s.DataDir(), "standby.signal")
	if err := os.WriteFile(signal, nil, 0o600); err != nil {
		return err
	}
	if err := s.account.own(s.dir); err != nil {
		return err
	}
	return s.boot(ctx, []string{"primary_conninfo=" + primary.URL(), "wal_retrieve_retry_interval=100ms"})
}
