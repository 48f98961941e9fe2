package sqltree

import (
	"slices"
	"strconv"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/pg/pgsql"
)

// SQL is an immutable piece of a statement. The zero value is empty. Pieces that are == print the
// same; so do many that are not.
type SQL struct {
	// Short pieces that hold no tree are kept as text, and all others as parts.
	text string
	// operand is set for text that needs no brackets in an expression.
	operand bool
	parts   *parts
}

// parts is either a sequence of pieces, or a tree whose markers stand for them.
type parts struct {
	pieces []SQL
	tree   *pg.Node
	// markers counts those in the tree, and headless leaves the word SELECT out of its text.
	markers  int
	headless bool
	// size is about the length in print. Pieces are shared, so it may be far more than is held.
	size int
}

// shortText is the length up to which joining text is cheaper than keeping its pieces.
const shortText = 1024

// IsZero reports whether the piece is empty.
func (s SQL) IsZero() bool { return s == SQL{} }

// Or returns s, or otherwise if s is empty.
func (s SQL) Or(otherwise SQL) SQL {
	if s.IsZero() {
		return otherwise
	}
	return s
}

func (s SQL) size() int {
	if s.parts != nil {
		return s.parts.size
	}
	return len(s.text)
}

func concat(pieces []SQL) SQL {
	size := 0
	plain := true
	for _, piece := range pieces {
		size = min(size+piece.size(), MaxPrinted+1)
		plain = plain && piece.parts == nil
	}
	if !plain || size > shortText {
		return SQL{parts: &parts{pieces: slices.Clone(pieces), size: size}}
	}
	var out strings.Builder
	out.Grow(size)
	for _, piece := range pieces {
		out.WriteString(piece.text)
	}
	return SQL{text: out.String()}
}

// Name returns a name, or a qualified name given as its parts.
func Name(names ...string) SQL {
	if len(names) == 1 {
		return SQL{text: quote(names[0], true), operand: true}
	}
	quoted := make([]string, len(names))
	for i, name := range names {
		quoted[i] = quote(name, i == 0)
	}
	return SQL{text: strings.Join(quoted, "."), operand: true}
}

// quote quotes a name if it needs it. Keywords do, except after a dot.
func quote(name string, first bool) string {
	plain := name != "" && (name[0] < '0' || name[0] > '9') && !strings.ContainsFunc(name, func(c rune) bool { return !isWordRune(c) })
	if !plain || first && isKeyword(name) {
		return pgsql.Ident(name)
	}
	return name
}

// isKeyword goes by the grammar's tokens, each of which is a keyword in upper case, some with _P after it.
func isKeyword(name string) bool {
	if name[0] == '_' {
		return false
	}
	token := strings.ToUpper(name)
	return pg.Token_value[token] != 0 || pg.Token_value[token+"_P"] != 0
}

func isWordRune(c rune) bool { return c == '_' || 'a' <= c && c <= 'z' || '0' <= c && c <= '9' }

// Names returns each of several names.
func Names(names []string) []SQL {
	list := make([]SQL, len(names))
	for i, name := range names {
		list[i] = Name(name)
	}
	return list
}

// Literal returns a string constant of unknown type.
func Literal(text string) SQL { return SQL{text: pgsql.Literal(text), operand: true} }

// Int returns an integer constant.
func Int(n int) SQL {
	if n < 0 {
		return SQL{text: "(" + strconv.Itoa(n) + ")", operand: true}
	}
	return SQL{text: strconv.Itoa(n), operand: true}
}

// Float returns a float8 constant.
func Float(x float64) SQL {
	return Format("{1}::float8", Literal(strconv.FormatFloat(x, 'g', -1, 64)))
}

// Join puts a separator between pieces.
func Join(separator Template, list []SQL) SQL {
	if len(list) == 1 {
		return list[0]
	}
	pieces := make([]SQL, 0, 2*len(list))
	for i, piece := range list {
		if i > 0 {
			pieces = append(pieces, SQL{text: string(separator)})
		}
		pieces = append(pieces, piece)
	}
	return concat(pieces)
}

// List puts commas between pieces.
func List(list ...SQL) SQL { return Join(", ", list) }

// Clause is Format for a clause that is left out when its content is empty.
func Clause(template Template, content SQL) SQL {
	if content.IsZero() {
		return content
	}
	return Format(template, content)
}
