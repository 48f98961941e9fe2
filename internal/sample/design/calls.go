package design

import (
	"context"
	"regexp"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"congressd/internal/sample/nodetree"
	"congressd/sql"
)

// function is a row of function.sql.
type function struct {
	Name                          string
	BuiltIn, Immutable, Aggregate bool
	// Types are those of its arguments and its result.
	Types []string
	// Parsed is set when Trees hold all that it does, and Source is then their rendering.
	Parsed bool
	Trees  []string
	Source string
	// Fixed are the settings that it gives values of its own, in lower case.
	Fixed   []string
	Callees []uint32
}

// calls examines the operators and functions that a node calls.
func (w *dependencyWalk) calls(ctx context.Context, node *nodetree.Node) error {
	functions := node.OIDs("funcid", "opfuncid", "aggfnoid", "winfnoid", "startInRangeFunc", "endInRangeFunc")
	for _, operator := range node.OIDs("opno", "opnos") {
		if operator < firstUserOID && len(functions) > 0 && node.Kind != "ROWCOMPAREEXPR" {
			continue
		}
		var code uint32
		if err := w.tx.QueryRow(ctx, "SELECT oprcode::oid FROM pg_operator WHERE oid = $1", operator).Scan(&code); err != nil {
			return err
		}
		functions = append(functions, code)
		if operator >= firstUserOID {
			if err := w.dependOn(ctx, "pg_operator", operator); err != nil {
				return err
			}
		}
	}
	for _, oid := range functions {
		if err := w.call(ctx, oid, node); err != nil {
			return err
		}
	}
	return nil
}

func (w *dependencyWalk) call(ctx context.Context, oid uint32, node *nodetree.Node) (err error) {
	f, known := w.functions[oid]
	if !known {
		rows, _ := w.tx.Query(ctx, sql.Text("sample/design/function.sql"), oid)
		if f, err = pgx.CollectOneRow(rows, pgx.RowToStructByPos[function]); err != nil {
			return err
		}
		w.functions[oid] = f
	}
	if node.OID("inputcollid") == defaultCollation && (!f.BuiltIn || collates.MatchString(f.Name)) {
		if err := w.dependOn(ctx, "pg_collation", defaultCollation); err != nil {
			return err
		}
	}
	if f.BuiltIn {
		return w.builtIn(ctx, f, node)
	}
	if err := w.userTypes(ctx, append(typesOf(node.Children("args")), node.Type())...); err != nil {
		return err
	}
	return w.userFunction(ctx, oid, f)
}

// Built-in functions, by what they depend on.
var (
	collates  = regexp.MustCompile(`^(lower|upper|initcap|casefold|min|max)$|(lt|le|gt|ge|cmp|icn?like)$|regex`)
	prints    = regexp.MustCompile(`^(concat|concat_ws|format|textanycat|anytextcat|array_to_string|quote_literal|quote_nullable)$|out$`)
	makesJSON = regexp.MustCompile(`^(jsonb?_(agg|object_agg|build|populate|to_record)|to_json|row_to_json|array_to_json)`)
	searches  = regexp.MustCompile(`to_ts(vector|query)$|^(ts_headline|ts_match_t[tq]|get_current_ts_config)$`)
	formats   = regexp.MustCompile(`^to_(char|date|number|timestamp)$`)
	// These are not immutable, but their results at one moment are alike for all sessions.
	sessionIndependent = regexp.MustCompile(`^(now|(clock|statement|transaction)_timestamp|random(_normal)?|gen_random_uuid|uuidv[47]|enum_\w+|` +
		`length|regclass|convert(_from|_to)?|current_database|version|pg_column_size|pg_typeof|pg_sleep|pg_advisory_\w+)$`)
	readerDependent = regexp.MustCompile(`^(current_schemas?|(current|session|system)_user|getpgusername|to_reg\w+|format_type|pg_has_role|` +
		`has_\w+_privilege|row_security_active|inet_client_\w+|pg_backend_pid|pg_\w+_is_visible|currval|lastval)$`)
)

func (w *dependencyWalk) builtIn(ctx context.Context, f function, node *nodetree.Node) error {
	args := node.Children("args")
	zoned := slices.Contains(f.Types, "timestamptz") || slices.Contains(f.Types, "timetz")
	switch {
	case prints.MatchString(f.Name):
		return w.convert(ctx, outputSettings, typesOf(args)...)
	case makesJSON.MatchString(f.Name):
		if err := w.convert(ctx, outputSettings, typesOf(args)...); err != nil {
			return err
		}
		return w.convert(ctx, inputSettings, node.Type())
	case f.Immutable || sessionIndependent.MatchString(f.Name):
	case f.Name == "current_setting": // catalog.CheckView refuses it in a view, and readSource finds it in a function.
	case readerDependent.MatchString(f.Name):
		return w.refuse(f.Name + "()")
	case searches.MatchString(f.Name):
		w.dependOnSettings(textSearchConfig)
	case formats.MatchString(f.Name):
		w.dependOnSettings(lcTime, lcNumeric, lcMonetary)
		if zoned {
			w.dependOnSettings(timeZone)
		}
	case slices.Contains(f.Types, "money"):
		w.dependOnSettings(lcMonetary)
	case f.Name == "date_trunc" && len(args) == 3: // The third is the zone.
	case (f.Name == "extract" || f.Name == "date_part") && len(args) > 0 && strings.EqualFold(args[0].Text(), "epoch"):
	case zoned || f.Name == "age" || strings.HasSuffix(f.Name, "_tz"):
		w.dependOnSettings(timeZone)
	default:
		w.dependOnSettings(allSettings...)
	}
	return nil
}

func (w *dependencyWalk) userFunction(ctx context.Context, oid uint32, f function) error {
	if !w.first("pg_proc", oid) {
		return nil
	}
	if err := w.dependOn(ctx, "pg_proc", oid); err != nil {
		return err
	}
	outer := w.immutable
	defer func() { w.immutable = outer }()
	// Every aggregate is marked immutable, whatever its functions are.
	w.immutable = outer || f.Immutable && !f.Aggregate

	if !f.Parsed && !f.Aggregate {
		w.dependOnSettings(slices.DeleteFunc(slices.Clone(allSettings), func(name string) bool {
			return slices.Contains(f.Fixed, strings.ToLower(name))
		})...)
	}
	if err := w.readSource(f); err != nil {
		return err
	}
	for _, callee := range f.Callees {
		if err := w.call(ctx, callee, &nodetree.Node{}); err != nil {
			return err
		}
	}
	return w.trees(ctx, f.Trees)
}

var (
	asksWho      = regexp.MustCompile(`(?i)\b(current_user|session_user|current_role|current_schemas?|pg_has_role|has_\w+_privilege)\b`)
	readsSetting = regexp.MustCompile(`(?i)\bcurrent_setting\s*\(\s*(?:'([\w.]+)'(?:::text)?\s*[,)])?`)
)

// readSource looks in the text of a user's function for what it asks of the session.
func (w *dependencyWalk) readSource(f function) error {
	if word := asksWho.FindString(f.Source); word != "" {
		return w.refuse(f.Name + "(), which calls " + word)
	}
	for _, match := range readsSetting.FindAllStringSubmatch(f.Source, -1) {
		name := strings.ToLower(match[1])
		known := slices.IndexFunc(allSettings, func(setting string) bool { return strings.EqualFold(setting, name) })
		switch {
		case slices.Contains(f.Fixed, name):
		case known >= 0:
			w.dependOnSettings(allSettings[known])
		case strings.Contains(name, "."):
			w.dependOnSettings(name)
		default:
			return w.refuse(f.Name + "(), which calls current_setting")
		}
	}
	return nil
}
