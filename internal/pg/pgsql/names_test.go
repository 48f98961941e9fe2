package pgsql_test

import (
	"slices"
	"strings"
	"testing"

	"congressd/internal/pg/pgsql"
)

func TestNamesFollowSQLRules(t *testing.T) {
	for typed, want := range map[string][]string{
		`Flights`:               {"flights"},
		` Sales . "Q1 ""A"".b"`: {"sales", `Q1 "A".b`},
		`ÄB$1`:                  {"Äb$1"},
		`two words`:             nil,
		`a.`:                    nil,
		`""`:                    nil,
		`1st`:                   nil,
		strings.Repeat("é", 32): nil,
	} {
		if got, err := pgsql.ParseQualified(typed); !slices.Equal(got, want) || (err == nil) != (want != nil) {
			t.Errorf("%s: got %q, %v; want %q", typed, got, err, want)
		}
	}
}

func TestClipKeepsWholeCharacters(t *testing.T) {
	if got, want := pgsql.Clip(strings.Repeat("é", 40)), strings.Repeat("é", 31); got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestAMalformedURLDoesNotShowItsPassword(t *testing.T) {
	if _, err := pgsql.ParseConfig("postgres://me:hun/ter#2@[::1/db"); err == nil || strings.Contains(err.Error(), "hun") {
		t.Errorf("got %v", err)
	}
}
