package main

import (
	"fmt"
	"io"
	"os"
	"slices"
	"testing"

	"golang.org/x/sys/unix"
)

// newTerminal returns a pseudo-terminal on which some text has been typed.
func newTerminal(t *testing.T, typed string) *os.File {
	t.Helper()
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	keyboard, err := os.OpenFile("/dev/ptmx", os.O_RDWR|unix.O_NOCTTY, 0)
	check(err)
	t.Cleanup(func() { keyboard.Close() })
	check(unix.IoctlSetPointerInt(int(keyboard.Fd()), unix.TIOCSPTLCK, 0))
	number, err := unix.IoctlGetUint32(int(keyboard.Fd()), unix.TIOCGPTN)
	check(err)
	terminal, err := os.OpenFile(fmt.Sprint("/dev/pts/", number), os.O_RDWR|unix.O_NOCTTY, 0)
	check(err)
	t.Cleanup(func() { terminal.Close() })
	_, err = keyboard.WriteString(typed)
	check(err)
	go func() { _, _ = io.Copy(io.Discard, keyboard) }() // It ends with the terminal.
	return terminal
}

func TestOnATerminalAPublicationMakesCreateAskFirst(t *testing.T) {
	db := withOrders(t)
	db.Admin().Exec("CREATE PUBLICATION everything FOR ALL TABLES")
	for i, c := range []struct {
		typed, flag string
		made        bool
	}{{"\n", "--json", false}, {"y\n", "--json", true}, {"n\n", "--yes", true}} {
		before := inventory(db)
		cmd := db.Command(append(createOrders, c.flag, "--name", fmt.Sprint("s", i))...)
		terminal := newTerminal(t, c.typed)
		cmd.Stdin = terminal
		cmd.Stderr = terminal
		err := cmd.Run()
		if changed := !slices.Equal(inventory(db), before); changed != c.made || (err == nil) != c.made {
			t.Errorf("%+v: changed %t, %v", c, changed, err)
		}
	}
}
