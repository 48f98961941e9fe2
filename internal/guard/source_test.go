package guard_test

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// exempt holds the folders that may start goroutines by themselves.
var exempt = []string{"internal/guard"}

// starters holds what starts a goroutine without a go statement, and what to use instead.
var starters = map[string]string{
	"context.AfterFunc":                      "guard.AfterFunc",
	"time.AfterFunc":                         "guard.AfterDelay",
	"sync.WaitGroup":                         "guard.Group",
	"golang.org/x/sync/errgroup.Group":       "guard.Group",
	"golang.org/x/sync/errgroup.WithContext": "guard.WithContext",
}

// unguarded returns a complaint for each place where a file starts a goroutine by itself.
func unguarded(name string, source []byte) ([]string, error) {
	files := token.NewFileSet()
	file, err := parser.ParseFile(files, name, source, parser.SkipObjectResolution)
	if err != nil {
		return nil, err
	}
	imports := map[string]string{}
	for _, spec := range file.Imports {
		imported, _ := strconv.Unquote(spec.Path.Value) // The parser has checked it.
		if spec.Name != nil {
			imports[spec.Name.Name] = imported
		} else {
			imports[path.Base(imported)] = imported
		}
	}
	var complaints []string
	for node := range ast.Preorder(file) {
		var remedy string
		switch node := node.(type) {
		case *ast.GoStmt:
			remedy = "guard.Go or guard.Detach"
		case *ast.SelectorExpr:
			if qualifier, ok := node.X.(*ast.Ident); ok {
				remedy = starters[imports[qualifier.Name]+"."+node.Sel.Name]
			}
		}
		if remedy != "" {
			complaints = append(complaints, fmt.Sprintf("%s: a panic in this goroutine would end the process; use %s", files.Position(node.Pos()), remedy))
		}
	}
	return complaints, nil
}

func TestEveryGoroutineIsGuarded(t *testing.T) {
	module := os.DirFS("../..")
	check := func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case slices.Contains(exempt, name) || entry.Name() == "testdata":
			return fs.SkipDir
		case !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go"):
			return nil
		}
		source, err := fs.ReadFile(module, name)
		if err != nil {
			return err
		}
		complaints, err := unguarded(name, source)
		for _, complaint := range complaints {
			t.Error(complaint)
		}
		return err
	}
	for _, root := range []string{"cmd", "internal", "migrations", "sql"} {
		if err := fs.WalkDir(module, root, check); err != nil {
			t.Fatal(err)
		}
	}
}

func TestTheCheckFindsEachWayToStartAGoroutine(t *testing.T) {
	const header = `package p; import ("context"; "sync"; clock "time"; "golang.org/x/sync/errgroup"; "congressd/internal/guard");`
	for statement, want := range map[string]int{
		"go f()":                           1,
		"context.AfterFunc(ctx, f)":        1,
		"clock.AfterFunc(0, f)":            1,
		"var w sync.WaitGroup; w.Go(f)":    1,
		"new(errgroup.Group).Go(f)":        1,
		"g, _ := errgroup.WithContext(c)":  1,
		"guard.AfterFunc(ctx, f)":          0,
		"var m sync.Mutex; clock.After(0)": 0,
	} {
		complaints, err := unguarded("p.go", []byte(header+"func _() {"+statement+"}"))
		if err != nil || len(complaints) != want {
			t.Errorf("%s: got %q and error %v, want %d", statement, complaints, err, want)
		}
	}
}
