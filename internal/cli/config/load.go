package config

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"strings"

	"github.com/spf13/pflag"
	"github.com/spf13/viper"

	"congressd/internal/text/textfile"
)

// maxFileBytes is room for thousands of samples.
const maxFileBytes = 1 << 20

// Load reads the file at path. With no path it tries CONGRESS_CONFIG, then congressd.yaml, .yml or
// .toml in the working directory and in /etc/congressd; finding none is no error. A flag that was
// given overrides the setting of the same name; flags may be nil.
func Load(path string, flags *pflag.FlagSet) (*Config, error) {
	path, err := locate(cmp.Or(path, os.Getenv("CONGRESS_CONFIG")))
	if err != nil {
		return nil, err
	}
	config := &Config{}
	if path != "" {
		text, err := textfile.Read(path, maxFileBytes)
		if err != nil {
			return nil, fmt.Errorf("config file: %w", err)
		}
		if config, err = Parse(path, text); err != nil {
			return nil, err
		}
	}
	layers := layers{viper: viper.New(), flags: cmp.Or(flags, &pflag.FlagSet{})}
	if err := layers.override("", reflect.ValueOf(&config.Settings).Elem()); err != nil {
		return nil, err
	}
	config.DB = cmp.Or(config.DB, os.Getenv("DATABASE_URL"))
	return config, nil
}

// Parse reads the text of a file, whose name gives the format: TOML for .toml, and otherwise YAML.
func Parse(file, text string) (*Config, error) {
	parse := parseYAML
	if strings.EqualFold(filepath.Ext(file), ".toml") {
		parse = parseTOML
	}
	root, err := parse(file, text)
	if err != nil {
		// Text pasted from a web page has these, and they look like any other space.
		if before, _, found := strings.Cut(text, "\u00a0"); found {
			place := Place{file, 1 + strings.Count(before, "\n")}
			err = errors.Join(err, place.Wrap(errors.New("this line has a no-break space; retype it as a plain one")))
		}
		return nil, err
	}
	config := &Config{File: file}
	d := decoder{file: file}
	d.decode(root, "the file", "", reflect.ValueOf(config).Elem())
	if len(d.problems) == 0 {
		d.check(root, config)
	}
	if err := d.err(); err != nil {
		return nil, err
	}
	return config, nil
}

func locate(path string) (string, error) {
	if path != "" {
		return path, nil
	}
	for _, dir := range []string{".", "/etc/congressd"} {
		var found []string
		for _, name := range []string{"congressd.yaml", "congressd.yml", "congressd.toml"} {
			candidate := filepath.Join(dir, name)
			if _, err := os.Stat(candidate); err == nil {
				found = append(found, candidate)
			} else if !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, fs.ErrPermission) {
				return "", err
			}
		}
		if len(found) > 1 {
			return "", fmt.Errorf("both %s and %s exist; remove one, or choose with --config", found[0], found[1])
		}
		if len(found) == 1 {
			return found[0], nil
		}
	}
	return "", nil
}

// layers lays flags and variables over the file's settings. Viper is shown each key by name, since
// it cannot list those set only in the environment. It never sees samples or views, whose text it
// would fold and split.
type layers struct {
	viper *viper.Viper
	flags *pflag.FlagSet
}

func (l layers) override(prefix string, section reflect.Value) error {
	for _, field := range fieldsOf(section.Type()) {
		key := prefix + field.key
		target := section.FieldByIndex(field.index)
		if target.Kind() == reflect.Struct {
			if err := l.override(key+".", target); err != nil {
				return err
			}
			continue
		}
		if err := l.set(key, field.form, target); err != nil {
			return err
		}
	}
	return nil
}

func (l layers) set(key, form string, target reflect.Value) error {
	variable := "CONGRESS_" + strings.ToUpper(strings.ReplaceAll(key, ".", "_"))
	if err := l.viper.BindEnv(key, variable); err != nil {
		return err
	}
	flag := l.flags.Lookup(strings.ReplaceAll(key, "_", "-"))
	// An empty --db is a script's unset variable; an empty address turns a listener off.
	given := flag != nil && flag.Changed && (flag.Value.String() != "" || form == "address")
	if given {
		if err := l.viper.BindPFlag(key, flag); err != nil {
			return err
		}
	}
	if !l.viper.IsSet(key) {
		return nil
	}
	switch err := setScalar(target, l.viper.GetString(key), form); {
	case err == nil:
		return nil
	case given:
		return FlagError{fmt.Errorf("--%s: %w", flag.Name, err)}
	default:
		return fmt.Errorf("%s: %w", variable, err)
	}
}

// FlagError reports a bad value that came from the command line.
type FlagError struct{ error }
