// Package config reads the config file, in YAML or TOML, and the settings that override it.
//
// A setting comes from its flag, its CONGRESS_* variable or the file, in that order. Samples, views
// and roles come from the file alone. Every mistake in the file is reported with its line.
package config

import (
	"fmt"
	"time"

	"congressd/internal/pg/catalog"
	"congressd/internal/query"
)

// Config is all that can be configured. The json tags are the file's keys.
type Config struct {
	Settings
	// Samples and Views are nil when the file does not mention them, and empty when it lists none.
	Samples []Sample `json:"samples"`
	Views   []View   `json:"views"`
	Roles   []Role   `json:"roles"`
	// File is the path that was read, or empty if there is no config file.
	File string `json:"-"`
}

// Settings are the database and the daemon's options. A zero field asks for the default of the
// package that uses it.
type Settings struct {
	// DB is empty when the PG* variables decide.
	DB     string `json:"db"`
	Listen string `json:"listen" config:"address"`
	HTTP   string `json:"http"   config:"address"`

	PollInterval time.Duration `json:"poll_interval"`
	BatchRows    int           `json:"batch_rows"`
	ScanInterval time.Duration `json:"scan_interval"`
	Workers      int           `json:"workers"`
	MaxLag       time.Duration `json:"max_lag"`

	Port Port `json:"port"`
}

// Port holds the options of the PostgreSQL protocol port.
type Port struct {
	TLSCert         string        `json:"tls_cert" config:"path"`
	TLSKey          string        `json:"tls_key"  config:"path"`
	AllowPlaintext  bool          `json:"allow_plaintext"`
	AllowTrust      bool          `json:"allow_trust"`
	MaxConnections  int           `json:"max_connections"`
	MaxMessageBytes int           `json:"max_message_bytes"`
	AuthTimeout     time.Duration `json:"auth_timeout"`
}

// Sample is a sample that the file asks for.
type Sample struct {
	catalog.Spec
	Place Place `json:"-"`
}

// View is a named view that the file asks for.
type View struct {
	Name string `json:"name"`
	SQL  string `json:"sql"`
	// The options are as typed. Parse reads them into Options.
	Confidence string `json:"confidence"`
	Bound      string `json:"bound"`
	Sample     string `json:"sample"`
	Rewrite    string `json:"rewrite"`
	Totals     string `json:"totals"`

	Options query.Options `json:"-"`
	Place   Place         `json:"-"`
}

// Place is a line of the config file.
type Place struct {
	File string
	Line int
}

func (p Place) String() string { return fmt.Sprintf("%s:%d", p.File, p.Line) }

// Wrap puts the place in front of an error.
func (p Place) Wrap(err error) error { return fmt.Errorf("%s: %w", p, err) }
