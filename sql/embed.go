// Package sql embeds congressd's SQL.
//
// installed/ holds today's text of what the migrations install. The other folders hold
// statements and templates, each for the package of the same path. A template quotes every name
// with ident and every value with literal; only fragments that the server itself rendered, such
// as types and checked expressions, go in as they are.
package sql

import (
	"embed"
	"fmt"
	"io/fs"
	"path"
	"strings"
	"sync"
	"text/template"

	"congressd/internal/pg/pgsql"
)

// Files holds every .sql file, by its path below this folder.
//
//go:embed */*.sql */*/*.sql
var Files embed.FS

var templates sync.Map // folder → *template.Template

// Text returns a file as it stands. It panics if there is none, which is a programming error.
func Text(name string) string {
	content, err := Files.ReadFile(name)
	if err != nil {
		panic(err)
	}
	return string(content)
}

// Render fills in the template in a file. It may call the others in its folder by file name, and
// the functions ident, literal and join. Render panics if the template does not fit its data,
// which is a programming error.
func Render[Data any](name string, data Data) string {
	var out strings.Builder
	if err := folder(path.Dir(name)).ExecuteTemplate(&out, path.Base(name), data); err != nil {
		panic(fmt.Sprintf("rendering %s: %v", name, err))
	}
	return out.String()
}

func folder(dir string) *template.Template {
	if parsed, ok := templates.Load(dir); ok {
		if set, ok := parsed.(*template.Template); ok {
			return set
		}
	}
	functions := template.FuncMap{"ident": pgsql.Ident, "literal": pgsql.Literal, "join": strings.Join}
	set := template.Must(template.New(dir).Funcs(functions).ParseFS(fs.FS(Files), dir+"/*.sql"))
	templates.Store(dir, set)
	return set
}
