package localpg

import (
	"context"
	"errors"
	"fmt"
	"os/exec"
	"path/filepath"
)

// ErrNoPgUpgrade says that the server is a minimal distribution of PostgreSQL.
var ErrNoPgUpgrade = errors.New("this PostgreSQL came without pg_upgrade")

// Upgrade stops s, carries its data into a new server with pg_upgrade, and starts
// that. Close it like any other server.
//
// Both have the same version. pg_upgrade takes the same steps as between two: it
// makes the system catalogs anew from a dump, and keeps the tables' files.
func (s *Server) Upgrade(ctx context.Context) (*Server, error) {
	program, err := exec.LookPath(filepath.Join(s.bin, "pg_upgrade"))
	if err != nil {
		return nil, ErrNoPgUpgrade
	}
	upgraded, err := newServer(ctx, Options{Bin: s.bin}, s.password)
	if err != nil {
		return nil, err
	}
	if err := upgraded.upgradeFrom(ctx, s, program); err != nil {
		return nil, errors.Join(fmt.Errorf("upgrade a server: %w", err), upgraded.Close())
	}
	return upgraded, nil
}

func (s *Server) upgradeFrom(ctx context.Context, old *Server, program string) error {
	if err := s.initdb(ctx); err != nil {
		return err
	}
	old.Stop()
	// Its servers take no TCP connections, only those on a socket in our own directory.
	cmd := s.command(ctx, program, "--username", superuser, "--socketdir", s.dir,
		"--old-bindir", old.bin, "--old-datadir", old.DataDir(), "--new-bindir", s.bin, "--new-datadir", s.DataDir())
	if Major(program) >= 15 {
		cmd.Args = append(cmd.Args, "--no-sync")
	}
	cmd.Env = append(cmd.Env, "PGPASSWORD="+s.password)
	if err := s.finish(ctx, cmd); err != nil {
		return err
	}
	return s.boot(ctx, []string{"fsync=off"})
}
