package design

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"congressd/internal/pg/catalog"
	"congressd/internal/pg/pgsql"
)

// The settings that can change a value.
const (
	timeZone         = "TimeZone"
	abbreviations    = "timezone_abbreviations"
	dateStyle        = "DateStyle"
	intervalStyle    = "IntervalStyle"
	floatDigits      = "extra_float_digits"
	byteaOutput      = "bytea_output"
	lcMonetary       = "lc_monetary"
	lcNumeric        = "lc_numeric"
	lcTime           = "lc_time"
	textSearchConfig = "default_text_search_config"
	xmlBinary        = "xmlbinary"
	xmlOption        = "xmloption"
	// searchPath cannot be recorded: a sample is read, and its reader checked, under a pinned one.
	searchPath = "search_path"
)

var allSettings = []string{
	timeZone, abbreviations, dateStyle, intervalStyle, floatDigits, byteaOutput,
	lcMonetary, lcNumeric, lcTime, textSearchConfig, xmlBinary, xmlOption,
}

// outputSettings decide how each built-in type is printed. A record may hold any type.
var outputSettings = map[string][]string{
	"date":          {dateStyle},
	"timestamp":     {dateStyle},
	"timestamptz":   {dateStyle, timeZone},
	"interval":      {intervalStyle},
	"float4":        {floatDigits},
	"float8":        {floatDigits}, // The geometric types are made of these.
	"path":          {floatDigits},
	"polygon":       {floatDigits},
	"circle":        {floatDigits},
	"bytea":         {byteaOutput},
	"money":         {lcMonetary},
	"regclass":      {searchPath},
	"regcollation":  {searchPath},
	"regconfig":     {searchPath},
	"regdictionary": {searchPath},
	"regoper":       {searchPath},
	"regoperator":   {searchPath},
	"regproc":       {searchPath},
	"regprocedure":  {searchPath},
	"regtype":       {searchPath},
	"record":        {dateStyle, timeZone, intervalStyle, floatDigits, byteaOutput, lcMonetary},
}

// inputSettings decide how each built-in type is parsed.
var inputSettings = map[string][]string{
	"date":        {dateStyle},
	"timestamp":   {dateStyle},
	"timestamptz": {dateStyle, timeZone, abbreviations},
	"timetz":      {dateStyle, timeZone, abbreviations},
	"interval":    {intervalStyle},
	"money":       {lcMonetary},
	"xml":         {xmlOption},
	"record":      {dateStyle, timeZone, abbreviations, intervalStyle, lcMonetary, xmlOption},
}

// pinnedOutput has the settings of those output functions that PostgreSQL calls immutable though
// they are not, with the values that pgsql.PinFormats gives them.
var pinnedOutput = map[string]string{floatDigits: "3", byteaOutput: "hex", intervalStyle: "postgres"}

// noteDependencies notes what the expression in a probe view depends on.
func (r *resolver) noteDependencies(ctx context.Context, view uint32) error {
	found, err := walkRelation(ctx, r.tx, view)
	if err != nil {
		return err
	}
	r.design.Dependencies = append(r.design.Dependencies, found.dependencies...)
	for _, name := range found.settings {
		if value, ok := pinnedOutput[name]; ok {
			r.setSetting(name, value)
		}
	}
	return nil
}

// resolveSettings finds the settings that the table's own rows depend on, as a view's can. Such a
// table is never followed live, so it may be read under its creator's values, which a rebuild keeps.
func (r *resolver) resolveSettings(ctx context.Context) error {
	found, err := walkRelation(ctx, r.tx, r.table.OID)
	if err != nil {
		return fmt.Errorf("cannot sample %s: %w", r.table, err)
	}
	for _, name := range found.settings {
		value, stored := r.previous.Design.Settings[name]
		switch {
		case name == floatDigits: // With fewer digits, different rows would look alike.
			value = pinnedOutput[name]
		case stored:
		case slices.Contains(allSettings, name):
			value = r.session[name]
		default:
			if err := r.tx.QueryRow(ctx, "SELECT coalesce(current_setting($1, true), '')", name).Scan(&value); err != nil {
				return err
			}
		}
		r.setSetting(name, value)
	}
	r.design.Dependencies = append(r.design.Dependencies, found.dependencies...)
	slices.SortFunc(r.design.Dependencies, func(a, b catalog.Dependency) int {
		return cmp.Or(cmp.Compare(a.Catalog, b.Catalog), cmp.Compare(a.Schema, b.Schema), cmp.Compare(a.Name, b.Name))
	})
	r.design.Dependencies = slices.Compact(r.design.Dependencies)
	return nil
}

func (r *resolver) setSetting(name, value string) {
	if r.design.Settings == nil {
		r.design.Settings = map[string]string{}
	}
	r.design.Settings[name] = value
}

// pinParsing has an expression's text read and rendered alike in every session, beyond what
// pgsql.PinFormats does.
const pinParsing = `SET LOCAL timezone_abbreviations = 'Default'; SET LOCAL array_nulls = on;
SET LOCAL transform_null_equals = off; SET LOCAL quote_all_identifiers = off`

// pinSettings notes the session's own settings, and then puts fixed ones in their place.
func (r *resolver) pinSettings(ctx context.Context) error {
	if err := r.tx.QueryRow(ctx, `SELECT pg_catalog.jsonb_object_agg(name, pg_catalog.current_setting(name))
		FROM pg_catalog.unnest($1::pg_catalog.text[]) AS name`, allSettings).Scan(&r.session); err != nil {
		return err
	}
	_, err := r.tx.Exec(ctx, pgsql.PinFormats+"; "+pinParsing)
	return err
}
