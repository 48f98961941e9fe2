package localpg

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
)

// BinVariable names the environment variable that chooses the server binaries.
const BinVariable = "CONGRESS_PG_BIN"

// oldestMajor is the oldest PostgreSQL that congressd supports.
const oldestMajor = 14

var errNotInstalled = errors.New("no PostgreSQL 14 or newer is installed")

// packageDirs are where packages put the server, often off the PATH.
var packageDirs = []string{
	"/usr/lib/postgresql/*/bin",                          // Debian, Ubuntu
	"/usr/pgsql-*/bin",                                   // Red Hat family
	"/usr/lib/postgresql*/bin",                           // SUSE
	"/usr/lib64/postgresql-*/bin",                        // Gentoo
	"/usr/libexec/postgresql*",                           // Alpine
	"/opt/homebrew/opt/postgresql*/bin",                  // Homebrew
	"/usr/local/opt/postgresql*/bin",                     // Homebrew on Intel
	"/home/linuxbrew/.linuxbrew/opt/postgresql*/bin",     // Homebrew on Linux
	"/opt/local/lib/postgresql*/bin",                     // MacPorts
	"/Applications/Postgres.app/Contents/Versions/*/bin", // Postgres.app
	"/Library/PostgreSQL/*/bin",                          // EDB's installer
	"/usr/local/pgsql/bin",                               // built from source
}

var versionPattern = regexp.MustCompile(`\(PostgreSQL\) (\d+)`)

// installedBin returns the directory that BinVariable names, or else the newest
// supported server on the PATH or in packageDirs.
func installedBin() (string, error) {
	if dir := os.Getenv(BinVariable); dir != "" {
		if serverMajor(dir) < oldestMajor {
			return "", fmt.Errorf("%s=%q holds no working initdb and postgres of version %d or newer; correct it or unset it",
				BinVariable, dir, oldestMajor)
		}
		return filepath.Abs(dir)
	}
	best := ""
	bestMajor := oldestMajor - 1
	for _, dir := range candidateDirs() {
		if major := serverMajor(dir); major > bestMajor {
			best = dir
			bestMajor = major
		}
	}
	if best == "" {
		return "", errNotInstalled
	}
	return best, nil
}

func candidateDirs() []string {
	var dirs []string
	if path, err := exec.LookPath("initdb"); err == nil {
		if path, err = filepath.EvalSymlinks(path); err == nil {
			dirs = append(dirs, filepath.Dir(path))
		}
	}
	for _, pattern := range packageDirs {
		matches, _ := filepath.Glob(pattern) // The patterns are well formed.
		slices.Reverse(matches)
		dirs = append(dirs, matches...)
	}
	return dirs
}

// serverMajor returns the major version of the server in dir, or 0 if it has none.
func serverMajor(dir string) int {
	if _, err := exec.LookPath(filepath.Join(dir, "initdb")); err != nil {
		return 0
	}
	return Major(filepath.Join(dir, "postgres"))
}

// Major returns the major version of one of PostgreSQL's programs, or 0 if it does not run.
func Major(program string) int {
	output, err := exec.Command(program, "--version").Output() //nolint:noctx // It returns at once.
	match := versionPattern.FindSubmatch(output)
	if err != nil || match == nil {
		return 0
	}
	major, _ := strconv.Atoi(string(match[1])) // The pattern admits only digits.
	return major
}

// Tool returns the path of a client program such as psql, pg_dump or pgbench,
// preferring the one beside the server that Start would run.
func Tool(name string) (string, error) {
	dirs := candidateDirs()
	if bin, err := installedBin(); err == nil {
		dirs = append([]string{bin}, dirs...)
	}
	for _, dir := range dirs {
		if path, err := exec.LookPath(filepath.Join(dir, name)); err == nil {
			return path, nil
		}
	}
	path, err := exec.LookPath(name)
	if err != nil {
		return "", fmt.Errorf("%s is not installed; add it to the PATH: %w", name, err)
	}
	return path, nil
}
