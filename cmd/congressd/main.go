// Command congressd keeps stratified samples of PostgreSQL tables and answers queries from them.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/jackc/pgerrcode"

	"congressd/internal/guard"
	"congressd/internal/pg/pgsql"
	"congressd/internal/text"
)

const (
	exitFailure = 1
	exitUsage   = 2
)

func main() { os.Exit(run()) }

func run() int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	// The first signal starts the clean-up; a second one ends the process.
	guard.AfterFunc(ctx, stop)

	app := &app{stdout: os.Stdout, stderr: os.Stderr}
	cmd := newRootCommand(app)
	err := guard.Call(func() (err error) {
		cmd, err = cmd.ExecuteContextC(ctx)
		return err
	})
	if err == nil {
		return 0
	}
	message := pgsql.Describe(err)
	if ctx.Err() != nil && (errors.Is(err, context.Canceled) || pgsql.Code(err) == pgerrcode.QueryCanceled) {
		message = "interrupted"
	}
	fmt.Fprintln(os.Stderr, "congressd:", text.SafeLines(message))
	if _, usage := errors.AsType[usageError](err); usage || !app.started && !guard.IsPanic(err) {
		fmt.Fprintf(os.Stderr, "Run '%s --help' for usage.\n", cmd.CommandPath())
		return exitUsage
	}
	return exitFailure
}

// usageError marks a mistake in the command line itself, which exits with status 2.
type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }
