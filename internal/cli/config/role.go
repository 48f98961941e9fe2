package config

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"congressd/internal/pg/pgsql"
	"congressd/internal/query"
)

// Role holds the defaults of the port's settings for clients that log in as one role. The values
// are as typed, and an empty one is not set.
type Role struct {
	Name       string `json:"name"`
	Mode       string `json:"mode"`
	Errors     string `json:"errors"`
	Confidence string `json:"confidence"`
	Bound      string `json:"bound"`
	MaxError   string `json:"max_error"`
	MaxTime    string `json:"max_time"`
	OnMiss     string `json:"on_miss"`
	Sample     string `json:"sample"`
	Totals     string `json:"totals"`
	Rewrite    string `json:"rewrite"`
}

// settings returns the values by the names that query.Options.Set takes.
func (r Role) settings() map[string]string {
	return map[string]string{
		"mode": r.Mode, "errors": r.Errors, "confidence": r.Confidence, "bound": r.Bound, "max_error": r.MaxError,
		"max_time": r.MaxTime, "on_miss": r.OnMiss, "sample": r.Sample, "totals": r.Totals, "rewrite": r.Rewrite,
	}
}

// RoleDefaults returns the options that each listed role starts with, by its name in the database.
func (c Config) RoleDefaults() map[string]query.Options {
	defaults := map[string]query.Options{}
	for _, role := range c.Roles {
		var options query.Options
		for key, value := range role.settings() {
			if value != "" {
				_ = options.Set(key, value) // Parse has checked the values, and the name.
			}
		}
		name, _ := pgsql.ParseName(role.Name)
		defaults[name] = options
	}
	return defaults
}

func (d *decoder) checkRoles(root *node, roles []Role) {
	lines := map[string]int{}
	for i, role := range roles {
		entry := root.child("roles").children[i]
		if role.Name == "" {
			d.fail(entry.line, errors.New(`a role needs a "name"`))
			continue
		}
		name, err := pgsql.ParseName(role.Name)
		if first, listed := lines[name]; listed && err == nil {
			err = fmt.Errorf("the role %s is already listed on line %d; keep one entry", pgsql.Display(name), first)
		}
		d.fail(entry.lineOf("name"), err)
		lines[name] = entry.lineOf("name")

		settings := role.settings()
		for _, key := range slices.Sorted(maps.Keys(settings)) {
			d.fail(entry.lineOf(key), new(query.Options).Set(key, settings[key]))
		}
	}
}
