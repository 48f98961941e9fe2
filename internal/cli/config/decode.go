package config

import (
	"errors"
	"fmt"
	"path/filepath"
	"reflect"
	"slices"
	"strings"

	"congressd/internal/text"
)

// maxProblems keeps a file that is not a config file at all from filling the screen.
const maxProblems = 10

// field is a struct field that a key sets.
type field struct {
	key   string
	form  string // "address", "path" or empty
	index []int
}

// fieldsOf lists keys by the json tags, so that every option of catalog.Spec is a key of the file.
func fieldsOf(section reflect.Type) []field {
	var fields []field
	for _, f := range reflect.VisibleFields(section) {
		if key, _, _ := strings.Cut(f.Tag.Get("json"), ","); key != "" && key != "-" {
			fields = append(fields, field{key: key, form: f.Tag.Get("config"), index: f.Index})
		}
	}
	return fields
}

// decoder fills a Config from a file's tree, and collects all that is wrong.
type decoder struct {
	file     string
	problems []error
}

func (d *decoder) fail(line int, err error) {
	if err != nil && len(d.problems) < maxProblems {
		d.problems = append(d.problems, Place{d.file, line}.Wrap(err))
	}
}

func (d *decoder) err() error { return errors.Join(d.problems...) }

func (d *decoder) decode(source *node, name, form string, target reflect.Value) {
	switch {
	case source.kind == absent:
	case target.Kind() == reflect.Struct:
		d.decodeSection(source, name, target)
	case target.Kind() == reflect.Slice:
		d.decodeList(source, name, target)
	default:
		d.decodeScalar(source, name, form, target)
	}
}

func (d *decoder) decodeSection(source *node, name string, target reflect.Value) {
	fields := fieldsOf(target.Type())
	keys := make([]string, len(fields))
	for i, field := range fields {
		keys[i] = field.key
	}
	if source.kind != section {
		d.fail(source.line, fmt.Errorf("%s must hold keys with values, such as %q", name, keys[0]))
		return
	}
	seen := map[string]int{}
	for _, child := range source.children {
		key := strings.ToLower(child.key)
		i := slices.Index(keys, key)
		switch {
		case i < 0:
			d.fail(child.line, unknownKey(child.key, keys))
		case seen[key] > 0:
			d.fail(child.line, fmt.Errorf("%s is already set on line %d; keep one", key, seen[key]))
		default:
			seen[key] = child.line
			d.decode(child, key, fields[i].form, target.FieldByIndex(fields[i].index))
		}
	}
}

func unknownKey(key string, known []string) error {
	if strings.ContainsAny(key, "@=") { // it may be a URL with its password
		return errors.New("this line does not start with a key; write a key, a colon, a space and the value")
	}
	if near, ok := text.Nearest(key, known); ok {
		return fmt.Errorf("unknown key %q; did you mean %q?", key, near)
	}
	return fmt.Errorf("unknown key %q; the keys here are %s", key, strings.Join(known, ", "))
}

func (d *decoder) decodeList(source *node, name string, target reflect.Value) {
	items := source.children
	if source.kind != list {
		if target.Type().Elem().Kind() == reflect.Struct {
			d.fail(source.line, fmt.Errorf(`%s must be a list; start each entry with "- " in YAML, or with [[%[1]s]] in TOML`, name))
			return
		}
		items = []*node{source}
	}
	target.Set(reflect.MakeSlice(target.Type(), len(items), len(items)))
	for i, item := range items {
		if item.kind == absent {
			d.fail(item.line, fmt.Errorf("%s has an empty entry; remove it, or put quotes around it", name))
		}
		d.decode(item, "an entry of "+name, "", target.Index(i))
	}
}

func (d *decoder) decodeScalar(source *node, name, form string, target reflect.Value) {
	value := source.text
	switch {
	case source.kind == scalar:
	case source.kind == section && len(source.children) == 1 && source.children[0].kind == scalar && name != "db":
		// YAML takes "- origin: 3" for a key and a value. It is the text that the flag takes.
		value = source.children[0].key + ": " + source.children[0].text
	default:
		d.fail(source.line, fmt.Errorf("%s must be a single value", name))
		return
	}
	if form == "path" && value != "" && !filepath.IsAbs(value) {
		value = filepath.Join(filepath.Dir(d.file), value)
	}
	if err := setScalar(target, value, form); err != nil {
		d.fail(source.line, fmt.Errorf("%s: %w", name, err))
	}
}
