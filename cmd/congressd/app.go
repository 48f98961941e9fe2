package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/jackc/pgx/v5"
	"github.com/spf13/cobra"
	"golang.org/x/term"

	"congressd/internal/cli/config"
	"congressd/internal/pg/pgsql"
	"congressd/internal/pg/schema"
	"congressd/internal/text"
)

// app is what every command shares: the global flags and the output streams.
type app struct {
	stdout, stderr io.Writer
	db, configFile string
	// config holds the file's settings, with the variables and the command's flags laid over them.
	config config.Config
	// started is set once the command line has been accepted. Any error before is wrong usage.
	started bool
	// yes answers the question that a warning may bring.
	yes bool
}

// url returns the database's URL. It is empty when the PG* variables decide.
func (a *app) url() string { return a.config.DB }

// configure loads the settings, except for commands that a broken config file must not stop.
func (a *app) configure(cmd *cobra.Command) error {
	switch cmd.CommandPath() {
	case "congressd version", "congressd demo", "congressd migrate sql":
		return nil
	}
	loaded, err := config.Load(a.configFile, cmd.Flags())
	if _, usage := errors.AsType[config.FlagError](err); usage {
		return usageError{err}
	} else if err != nil {
		return err
	}
	a.config = *loaded
	return nil
}

// withSchema runs do on an upkeep connection to a database whose congress schema this binary can use.
func (a *app) withSchema(ctx context.Context, do func(*pgx.Conn) error) error {
	conn, err := a.connectForUpkeep(ctx)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	if err := schema.Check(ctx, conn); err != nil {
		return err
	}
	return do(conn)
}

// say prints a line of the command's result. It may hold users' names.
func (a *app) say(line string) error {
	_, err := fmt.Fprintln(a.stdout, text.Safe(line))
	return err
}

// warn prints a warning. It may hold users' names.
func (a *app) warn(message string) {
	fmt.Fprintln(a.stderr, "congressd: warning:", text.Safe(message))
}

func isTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// terminalWidth returns 0 for anything but a terminal.
func terminalWidth(w io.Writer) int {
	file, ok := w.(*os.File)
	if !ok {
		return 0
	}
	width, _, err := term.GetSize(int(file.Fd()))
	if err != nil {
		return 0
	}
	return width
}

// connect opens a connection that the caller closes.
func (a *app) connect(ctx context.Context) (*pgx.Conn, error) {
	return pgsql.Connect(ctx, a.url())
}

// connectForUpkeep is connect for commands that run only our own statements, to which the timeouts
// that guard the application do not apply.
func (a *app) connectForUpkeep(ctx context.Context) (*pgx.Conn, error) {
	conn, err := a.connect(ctx)
	if err != nil {
		return nil, err
	}
	if err := pgsql.OwnTimeouts(ctx, conn); err != nil {
		conn.Close(ctx)
		return nil, err
	}
	return conn, nil
}
