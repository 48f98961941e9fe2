package sql_test

import (
	"io/fs"
	"regexp"
	"strings"
	"testing"

	"congressd/migrations"
	"congressd/sql"
)

var stringConstant = regexp.MustCompile(`E?'(?:[^']|'')*'`)

// Our SQL runs in users' sessions too, where standard_conforming_strings may be off.
func TestBackslashesStandOnlyInEscapeStrings(t *testing.T) {
	escapeStrings := 0
	for _, files := range []fs.FS{sql.Files, migrations.FS} {
		err := fs.WalkDir(files, ".", func(path string, entry fs.DirEntry, err error) error {
			if err != nil || entry.IsDir() {
				return err
			}
			content, err := fs.ReadFile(files, path)
			for line := range strings.Lines(string(content)) {
				for _, constant := range stringConstant.FindAllString(line, -1) {
					if strings.HasPrefix(constant, "E") {
						escapeStrings++
					} else if strings.Contains(constant, `\`) {
						t.Errorf("%s: write %s as E'…', with each backslash doubled", path, constant)
					}
				}
			}
			return err
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	if escapeStrings == 0 {
		t.Error("no escape string was found, so the files were not read")
	}
}
