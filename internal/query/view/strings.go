package view

import (
	"fmt"
	"slices"
	"strings"

	pgquery "github.com/pganalyze/pg_query_go/v6"
)

// conformingSQL returns the view's SQL as it is written under standard_conforming_strings = on.
// With that off, the server reads '…' as it always reads E'…'.
func (v *View) conformingSQL() (string, error) {
	text := v.SQL
	for v.settings[conformingStrings] == "off" && strings.Contains(text, `\`) {
		scanned, err := pgquery.Scan(text)
		if err != nil {
			return "", fmt.Errorf(`the SQL cannot be read while standard_conforming_strings is off; write each string that has a backslash as E'…': %w`, err)
		}
		// The tokens are right up to the first such string, which may in truth end later.
		at := slices.IndexFunc(scanned.GetTokens(), func(t *pgquery.ScanToken) bool {
			token := text[t.GetStart():t.GetEnd()]
			return t.GetToken() == pgquery.Token_SCONST && strings.HasPrefix(token, "'") && strings.Contains(token, `\`)
		})
		if at < 0 {
			break
		}
		start := scanned.GetTokens()[at].GetStart()
		text = text[:start] + " E" + text[start:]
	}
	return text, nil
}
