package config_test

import (
	"errors"
	"os"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/spf13/pflag"
	"golang.org/x/text/encoding/unicode"

	"congressd/internal/cli/config"
	"congressd/internal/pg/catalog"
	"congressd/internal/query"
)

func write(t *testing.T, name, text string) {
	t.Helper()
	if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}

func load(t *testing.T, path string, flags *pflag.FlagSet) *config.Config {
	t.Helper()
	loaded, err := config.Load(path, flags)
	if err != nil {
		t.Fatal(err)
	}
	return loaded
}

func clearEnvironment(t *testing.T) {
	t.Helper()
	for _, variable := range []string{"CONGRESS_DB", "CONGRESS_CONFIG", "DATABASE_URL"} {
		t.Setenv(variable, "")
	}
}

func TestBothFormatsGiveEveryKey(t *testing.T) {
	clearEnvironment(t)
	spec := catalog.Spec{
		Name: `"By.Route"`, Table: "Sales.Flights", GroupBy: []string{"origin, destination", "date_trunc('month', departed)"},
		Size: "30000", Strategy: catalog.Congress, Layout: catalog.Integrated, Maintenance: catalog.Manual,
		Columns: []string{"delay", "no", "007"}, Key: []string{"id"}, Seed: -7, OnePass: true, Capture: catalog.ByRow, RefreshEvery: "1h", MaxBacklog: 1_000_000,
		Measures: []string{"delay"}, Moments: []string{"distance"}, Outliers: "off",
		Time: "departed", Totals: []string{"origin, departed by day", "departed by hour"}, Reserve: "5%", Units: []string{"tail_number:2%"},
		Joins: []string{"airports AS o ON o.iata = origin"}, Groupings: []string{"origin: 3", "()"},
		Prefer: []string{"o.State = 'GA': 5"}, Ranges: []string{"distance: ..500, 500.. = 2"}, Recency: "departed: 90 days",
		Weights: []string{"length(origin)"},
	}
	for _, field := range reflect.VisibleFields(reflect.TypeOf(spec)) {
		if reflect.ValueOf(spec).FieldByIndex(field.Index).IsZero() {
			t.Errorf("the files in testdata should set %s too", field.Name)
		}
	}
	settings := config.Settings{
		DB: "postgres://localhost/app", Listen: "127.0.0.1:6543", HTTP: ":9187", PollInterval: 500 * time.Millisecond,
		BatchRows: 1000, ScanInterval: 5 * time.Minute, Workers: 3, MaxLag: time.Minute,
		Port: config.Port{
			TLSCert: "testdata/server.crt", TLSKey: "/keys/server.key", AllowPlaintext: true, AllowTrust: true,
			MaxConnections: 10, MaxMessageBytes: 4096, AuthTimeout: 5 * time.Second,
		},
	}
	for _, path := range []string{"testdata/full.yaml", "testdata/full.toml"} {
		got := load(t, path, nil)
		if got.Settings != settings {
			t.Errorf("%s: settings %+v", path, got.Settings)
		}
		if len(got.Samples) != 1 || !reflect.DeepEqual(got.Samples[0].Spec, spec) || got.Samples[0].StoredName() != "By.Route" {
			t.Errorf("%s: samples %+v", path, got.Samples)
		}
		options := query.Options{Confidence: 0.99, Bound: "normal", Sample: "By.Route", Rewriting: "integrated", NoTotals: true}
		if len(got.Views) != 1 || got.Views[0].StoredName() != "delays" || got.Views[0].Options != options {
			t.Errorf("%s: views %+v", path, got.Views)
		}
	}
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	for _, name := range []string{"full.yaml", "full.toml"} {
		t.Run(name, func(t *testing.T) {
			plain, err := os.ReadFile("testdata/" + name)
			if err != nil {
				t.Fatal(err)
			}
			t.Chdir(t.TempDir())
			write(t, name, string(plain))
			want := load(t, name, nil)
			windows := "\ufeff" + strings.ReplaceAll(string(plain), "\n", "\r\n")
			wide, err := unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewEncoder().String(windows)
			if err != nil {
				t.Fatal(err)
			}
			for _, saved := range []string{windows, wide} {
				write(t, name, saved)
				if got := load(t, name, nil); !reflect.DeepEqual(got, want) {
					t.Errorf("got %+v, want %+v", got, want)
				}
			}
		})
	}
}

func TestMistakesAreNamedWithTheirLine(t *testing.T) {
	const sample = "samples:\n  - table: t\n    size: 1%\n    group_by: g\n"
	const table = "[[samples]]\ntable = 't'\nsize = '1%'\ngroup_by = 'g'\n"
	for _, c := range []struct{ text, want string }{
		{"\nlisen: ':1'", `c.yaml:2: unknown key "lisen"; did you mean "listen"?`},
		{sample + "    group-by: h", `c.yaml:5: unknown key "group-by"; did you mean "group_by"?`},
		{sample + "    size: 2%", "c.yaml:5: size is already set on line 3"},
		{sample + "    strategy: senat", `c.yaml:5: unknown strategy "senat"`},
		{sample + "    seed: 1.5", `c.yaml:5: seed: "1.5" is not a whole number`},
		{sample + "    one_pass: maybe", `c.yaml:5: one_pass: "maybe" is neither`},
		{sample + "    refresh_every: 60", `c.yaml:5: the refresh interval "60"`},
		{sample + "    name: [a, b]", "c.yaml:5: name must be a single value"},
		{sample + "    measures: [round(x, 2)]", "c.yaml:5: measures:"},
		{sample + "    strategy: optimal", "c.yaml:2: the optimal strategy needs a measure"},
		{sample + "  - {table: s.T, size: 5, group_by: g}", "c.yaml:5: the name t is already used on line 2"},
		{sample + "views:\n  - {name: t, sql: SELECT 1}", "c.yaml:6: the name t is already used on line 2"},
		{"samples:\n  - table: t\n    group_by: g\n    size: 150%", `c.yaml:4: size "150%"`},
		{"samples:\n  - size: 1%", `c.yaml:2: a sample needs a "table"`},
		{"samples:\n  flights:\n    size: 1%", "c.yaml:1: samples must be a list"},
		{"views:\n  - name: v\n    sql: SELEC 1", "c.yaml:3: syntax error"},
		{"views:\n  - name: v\n    sql: SELECT 1\n    confidence: 95", `c.yaml:4: confidence "95"`},
		{"port:\n  auth_timeout: 5", `c.yaml:2: auth_timeout: "5" is not a length of time`},
		{"port: 6543", "c.yaml:1: port must hold keys"},
		{"listen: 6543", `c.yaml:1: listen: "6543" is not an address`},
		{"workers: -1", "c.yaml:1: workers: -1 is negative"},
		{"db: x\n\tworkers: 1", "c.yaml:2: not valid YAML"},
		{"workers: 1\n---\nworkers: 2", "c.yaml:2: a second YAML document"},
		{"samples: &loop [*loop]", "c.yaml:1: values nest or repeat too much"},
		{"\na = " + strings.Repeat("[", 1<<19), "c.toml:2: values nest more than 20 deep"},
		{"a = " + strings.Repeat("{a=", 1<<18), "c.toml:1: values nest more than 20 deep"},
		{strings.Repeat("'a'.", 1<<17) + "a = 1", "c.toml:1: values nest more than 20 deep"},
		{"[" + strings.Repeat("a.", 15) + "a]\n" + strings.Repeat("a.", 15) + "a = 1", "c.toml:2: values nest more than 20 deep"},
		{"a = [" + strings.Repeat("1,", 1<<18) + "]", "c.toml:1: values nest more than 20 deep, or there are more than 200000"},
		{"# " + strings.Repeat("[", 30) + "\nworkers = '''\n" + strings.Repeat("[.", 30) + "'''", "c.toml:2: workers:"},
		{"\nworkers =\u00a02", "c.toml:2: this line has a no-break space"},
		{table + "colums = ['a']", `c.toml:5: unknown key "colums"`},
		{table + "size = 5", "c.toml:5: size is already set on line 3"},
		{table + "seed = 1%", "c.toml:5: not valid TOML"},
		{table + "[port]\nallow_trust = 'perhaps'", "c.toml:6: allow_trust:"},
		{"\nport.tls_crt = 'a'", `c.toml:2: unknown key "tls_crt"`},
		{"[samples]\ntable = 't'", "c.toml:1: samples must be a list"},
	} {
		file, _, _ := strings.Cut(c.want, ":")
		if _, err := config.Parse(file, c.text); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q\n got %v\nwant %s", c.text, err, c.want)
		}
	}
}

func TestPasswordsStayOutOfErrors(t *testing.T) {
	const url = "postgres://app:hunter2@localhost/app"
	for _, text := range []string{url, "db:" + url, "db = " + url, "db: [" + url + "]", "{db:" + url + "}", `db = "` + url} {
		for _, file := range []string{"c.yaml", "c.toml"} {
			if _, err := config.Parse(file, text); err == nil || strings.Contains(err.Error(), "hunter2") {
				t.Errorf("%s, %q: %v", file, text, err)
			}
		}
	}
}

func TestYAMLMergeKeys(t *testing.T) {
	got, err := config.Parse("c.yaml", "samples:\n  - &base {table: a, size: 1%, group_by: g}\n  - {<<: *base, table: b}")
	want := catalog.Spec{Table: "b", Size: "1%", GroupBy: []string{"g"}}
	if err != nil || !reflect.DeepEqual(got.Samples[1].Spec, want) {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestOrderOfSourcesForTheDatabase(t *testing.T) {
	clearEnvironment(t)
	t.Chdir(t.TempDir())
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	flags.String("db", "", "")
	for _, source := range []struct {
		want string
		add  func()
	}{
		{"", func() {}},
		{"generic", func() { t.Setenv("DATABASE_URL", "generic") }},
		{"file", func() { write(t, "congressd.toml", "db = 'file'") }},
		{"variable", func() { t.Setenv("CONGRESS_DB", "variable") }},
		{"flag", func() { _ = flags.Set("db", "flag") }},
	} {
		source.add()
		if got := load(t, "", flags).DB; got != source.want {
			t.Errorf("got %q, want %q", got, source.want)
		}
	}
	write(t, "congressd.yaml", "")
	if _, err := config.Load("", nil); err == nil || !strings.Contains(err.Error(), "both") {
		t.Errorf("with two files: %v", err)
	}
}

func TestSettingsOnlyInTheEnvironment(t *testing.T) {
	t.Chdir(t.TempDir())
	t.Setenv("CONGRESS_POLL_INTERVAL", "3s")
	t.Setenv("CONGRESS_PORT_MAX_CONNECTIONS", "7")
	if got := load(t, "", nil); got.PollInterval != 3*time.Second || got.Port.MaxConnections != 7 {
		t.Errorf("got %+v", got.Settings)
	}
	t.Setenv("CONGRESS_WORKERS", "many")
	if _, err := config.Load("", nil); err == nil || !strings.HasPrefix(err.Error(), "CONGRESS_WORKERS:") {
		t.Errorf("a bad variable: %v", err)
	}
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	flags.Int("workers", 4, "")
	_ = flags.Set("workers", "-2")
	if _, err := config.Load("", flags); !errors.As(err, &config.FlagError{}) {
		t.Errorf("a bad flag: %v", err)
	}
}
