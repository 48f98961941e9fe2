package sqltree

import (
	"fmt"

	pg "github.com/pganalyze/pg_query_go/v6"
)

// Limits on what Parse accepts. The parser is C code that recurses on the thread's stack, where an
// overflow would end the process, so depth is measured on the tokens before it runs.
const (
	// MaxBytes is the longest statement.
	MaxBytes = 1 << 20
	// MaxDepth is the deepest nesting. Each bracket counts, and so does each link in a chain of
	// operators, joins or set operations; lists, AND and OR do not.
	MaxDepth = 400
)

// LimitError reports SQL past MaxBytes or MaxDepth.
type LimitError struct{ message string }

func (e *LimitError) Error() string { return e.message }

func checkLimits(sql string) error {
	if len(sql) > MaxBytes {
		return &LimitError{fmt.Sprintf("the SQL is %d bytes long, past the limit of %d; shorten it or send it straight to the server", len(sql), MaxBytes)}
	}
	if roughTokens(sql) < MaxDepth {
		return nil
	}
	scanned, err := pg.Scan(sql)
	if err != nil {
		return syntaxError(err)
	}
	if nestingDepth(scanned.Tokens) > MaxDepth {
		return &LimitError{fmt.Sprintf("the SQL nests past the limit of %d levels; flatten it or send it straight to the server", MaxDepth)}
	}
	return nil
}

// roughTokens counts words and signs, which is enough to show that most SQL cannot be deep.
func roughTokens(sql string) (count int) {
	inWord := false
	for _, c := range []byte(sql) {
		isLetter := c == '_' || 'a' <= c|0x20 && c|0x20 <= 'z'
		if c > ' ' && (!isLetter || !inWord) {
			count++
		}
		inWord = isLetter
	}
	return count
}

// bracket measures the text between a pair of brackets, or between CASE and END.
type bracket struct {
	isCase bool
	// links counts tokens that deepen the tree across list items, such as UNION.
	links int
	// operators and inner describe the present item: its own tokens and its deepest bracket.
	operators, inner int
	deepestItem      int
}

func (b *bracket) endItem() {
	b.deepestItem = max(b.deepestItem, b.operators+b.inner)
	b.operators, b.inner = 0, 0
}

func (b *bracket) depth() int { return 1 + b.links + max(b.deepestItem, b.operators+b.inner) }

// nestingDepth returns a number that the parse tree's depth exceeds by a small factor at most.
func nestingDepth(tokens []*pg.ScanToken) int {
	open := []bracket{{}}
	closeBracket := func() {
		depth := open[len(open)-1].depth()
		open = open[:len(open)-1]
		open[len(open)-1].inner = max(open[len(open)-1].inner, depth)
	}
	afterDot := false
	for _, token := range tokens {
		top := &open[len(open)-1]
		kind := token.Token
		if kind == pg.Token_SQL_COMMENT || kind == pg.Token_C_COMMENT {
			continue
		}
		if afterDot && token.KeywordKind != pg.KeywordKind_NO_KEYWORD {
			kind = pg.Token_IDENT
		}
		afterDot = kind == pg.Token_ASCII_46
		switch kind {
		case pg.Token_IDENT, pg.Token_ICONST, pg.Token_FCONST, pg.Token_SCONST, pg.Token_PARAM, pg.Token_ASCII_46:
		case pg.Token_ASCII_40, pg.Token_ASCII_91, pg.Token_CASE:
			open = append(open, bracket{isCase: kind == pg.Token_CASE})
			if len(open) > MaxDepth {
				return len(open)
			}
		case pg.Token_ASCII_41, pg.Token_ASCII_93:
			for len(open) > 1 && open[len(open)-1].isCase {
				closeBracket()
			}
			if len(open) > 1 {
				closeBracket()
			}
		case pg.Token_END_P:
			if top.isCase {
				closeBracket()
			}
		case pg.Token_ASCII_44, pg.Token_ASCII_59, pg.Token_AND, pg.Token_OR, pg.Token_WHEN:
			top.endItem()
		case pg.Token_UNION, pg.Token_INTERSECT, pg.Token_EXCEPT, pg.Token_JOIN:
			top.endItem()
			top.links++
		case pg.Token_BETWEEN: // its AND does not end an item
			top.links++
		default:
			top.operators++
		}
	}
	for len(open) > 1 {
		closeBracket()
	}
	return open[0].depth()
}
