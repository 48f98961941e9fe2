package wire

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5/pgproto3"
	pg "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/query"
	"congressd/internal/query/sqltree"
	"congressd/sql"
)

// settingNames are the port's settings. The server holds their values, so that SET LOCAL, ROLLBACK,
// RESET and the connection's options all work as they do for any other. One that was never set reads
// as NULL, and one that was reset as empty; for both, Config.RoleDefaults counts.
var settingNames = []string{
	"congress.mode", "congress.errors", "congress.confidence", "congress.bound", "congress.max_error",
	"congress.max_time", "congress.on_miss", "congress.sample", "congress.totals", "congress.rewrite",
}

var settingsSQL = sql.Render("serve/wire/settings.sql", settingNames)

// The columns of settingsSQL.
const (
	encodingColumn = iota
	conformingColumn
	minMessagesColumn
	jitColumn
	_
	literalsColumn
	processColumn
	portalColumn
	firstSettingColumn
)

var errMisread = errors.New("the server does not read the statement as the port does")

// settings are what steers one statement.
type settings struct {
	query.Options
	// minMessages is client_min_messages.
	minMessages string
}

func (s settings) wantsNotices() bool  { return s.minMessages != "warning" && s.wantsWarnings() }
func (s settings) wantsWarnings() bool { return s.minMessages != "error" }

// readSettings asks the server for the settings, and checks that the port has understood what the
// client means to run: text, in the portal p unless that is nil.
func (b *borrowedConn) readSettings(text string, p *portal) (settings, error) {
	params := [][]byte{nil, nil}
	if p != nil {
		params = [][]byte{clip([]byte(p.bind.DestinationPortal)), []byte(p.statement.onServer)}
	}
	x, err := b.runFixed(query.Statement{SQL: settingsSQL, Binding: query.Binding{Params: params}, Reusable: true}, b.runBare)
	if err != nil {
		return settings{}, err
	}
	row := x.rows[0]
	b.jit = string(row[jitColumn])
	b.literalSettings = string(row[literalsColumn])
	b.r.direct = b.r.isBackend(string(row[processColumn]))
	if string(row[encodingColumn]) != b.state.clientEncoding || string(row[portalColumn]) != "t" ||
		string(row[conformingColumn]) == "off" && strings.Contains(text, `\`) {
		return settings{}, errMisread
	}
	s := settings{Options: b.r.port.config.RoleDefaults[b.r.login.user], minMessages: string(row[minMessagesColumn])}
	for i, name := range settingNames {
		value, err := b.codec.decode(string(row[firstSettingColumn+i]))
		if err != nil {
			return s, err
		}
		if value == "" {
			continue
		}
		if refusal := applySetting(&s.Options, name, value); refusal != nil {
			return s, refusal
		}
	}
	s.Options = s.WithDefaults()
	s.Memory = &b.r.port.memory
	return s, nil
}

func applySetting(options *query.Options, name, value string) *refusal {
	if err := options.Set(strings.TrimPrefix(name, settingPrefix), value); err != nil {
		return failure(pgerrcode.InvalidParameterValue, fmt.Sprintf("invalid value for parameter %q: %v", name, err), "")
	}
	return nil
}

// checkSetting judges a SET of one of the port's settings, whose names and values the server does
// not know. A misspelt limit on the error would otherwise be ignored in silence.
func checkSetting(text string) (warning *pgproto3.NoticeResponse, refusal *refusal) {
	set := parseSet(text)
	name := strings.ToLower(set.GetName())
	if !strings.HasPrefix(name, settingPrefix) || len(set.GetArgs()) != 1 {
		return nil, nil
	}
	if !slices.Contains(settingNames, name) {
		warning := newNotice(warningLevel, fmt.Sprintf("congressd has no setting %q", name))
		warning.Hint = "Its settings are " + strings.Join(settingNames, ", ") + "."
		return warning, nil
	}
	constant := set.Args[0].GetAConst()
	value := constant.GetSval().GetSval() + constant.GetFval().GetFval()
	if integer := constant.GetIval(); integer != nil {
		value = strconv.Itoa(int(integer.Ival))
	}
	return nil, applySetting(new(query.Options), name, value)
}

// parseSet returns nil unless text is one SET statement. Split keeps the parser within its limits.
func parseSet(text string) *pg.VariableSetStmt {
	if statements, err := sqltree.Split(text); err != nil || len(statements) != 1 {
		return nil
	}
	tree, err := pg.Parse(text)
	if err != nil {
		return nil
	}
	return tree.Stmts[0].Stmt.GetVariableSetStmt()
}
