package schema

import (
	"fmt"
	"io/fs"
	"strings"

	"github.com/golang-migrate/migrate/v4/source"

	"congressd/migrations"
	"congressd/sql"
)

// Step is one embedded migration.
type Step struct {
	Version int
	Name    string
	SQL     string
}

// Steps lists the migrations in order. It must not be changed.
var Steps = embedded()

// Version is the version of the schema that this binary works with.
var Version = Steps[len(Steps)-1].Version

// embedded panics on a file that it cannot read, which only a broken build has.
func embedded() (steps []Step) {
	files, err := fs.Glob(migrations.FS, "*.up.sql")
	if err != nil {
		panic(err)
	}
	for _, file := range files {
		parsed, err := source.Parse(file)
		if err != nil {
			panic(fmt.Errorf("migration %s: %w", file, err))
		}
		body, err := migrations.FS.ReadFile(file)
		if err != nil {
			panic(err)
		}
		steps = append(steps, Step{Version: int(parsed.Version), Name: parsed.Identifier, SQL: string(body)})
	}
	return steps
}

// expectVersion stops a script in a database other than the one that it was printed for.
const expectVersion = `
DO $expect$
BEGIN
  IF (SELECT coalesce(max(version), 0) FROM congress.schema_migrations) <> %[1]d THEN
    RAISE object_not_in_prerequisite_state USING
      MESSAGE = 'this script is for a congress schema at version %[1]d, which this one is not',
      HINT = 'Print it again with "congressd migrate sql".';
  END IF;
END
$expect$;
`

// Script returns the SQL that takes a schema from the given version, 0 for none, to Version. It is
// one transaction, which fails and changes nothing if the schema is at another version.
func Script(from int) string {
	if from >= Version {
		return fmt.Sprintf("-- The congress schema is at version %d: nothing to do.\n", from)
	}
	var script strings.Builder
	fmt.Fprintf(&script, "-- Takes the congress schema from version %d to %d.\n\n", from, Version)
	script.WriteString("BEGIN ISOLATION LEVEL READ COMMITTED;\n\n" + migrations.Bootstrap)
	fmt.Fprintf(&script, expectVersion, from)
	if from > 0 {
		script.WriteString("\n" + sql.Text("pg/schema/as_owner.sql"))
	}
	for _, step := range Steps {
		if step.Version > from {
			fmt.Fprintf(&script, "\n-- Version %d: %s\n\n%s\n", step.Version, step.Name, strings.TrimSpace(step.SQL))
		}
	}
	fmt.Fprintf(&script, "\n%s\n\nCOMMIT;\n", recordVersion(Version, false))
	return script.String()
}

func recordVersion(version int, dirty bool) string {
	return fmt.Sprintf("DELETE FROM congress.schema_migrations WHERE true;\n"+
		"INSERT INTO congress.schema_migrations (version, dirty) VALUES (%d, %t);", version, dirty)
}
