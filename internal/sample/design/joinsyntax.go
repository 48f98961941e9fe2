package design

import (
	"cmp"
	"errors"
	"fmt"

	pgquery "github.com/pganalyze/pg_query_go/v6"

	"congressd/internal/sample/expr"
)

const givenForm = `give the join, as in "airports AS o ON o.iata = origin"`

// joinRequest is a join as typed: "origin", "o.state_id AS s", "airports", or
// "airports AS o ON o.iata = origin".
type joinRequest struct {
	text  string
	name  []string
	alias string
	// pairs holds the two column references of each equality in the ON clause.
	pairs [][2][]string
}

func (j joinRequest) aliasOr(fallback string) string { return cmp.Or(j.alias, fallback) }

func parseJoin(text string) (joinRequest, error) {
	request := joinRequest{text: text}
	item, err := expr.FromItem("", text)
	if err != nil {
		if item, err = expr.FromItem("t JOIN ", text); err != nil {
			return request, fmt.Errorf("%w; name a foreign key's column, or %s", err, givenForm)
		}
		join := item.GetJoinExpr()
		if request.pairs, err = equalities(join.GetQuals()); err != nil {
			return request, err
		}
		if item = join.GetRarg(); join.GetLarg().GetRangeVar() == nil {
			item = nil
		}
	}
	table := item.GetRangeVar()
	if table == nil {
		return request, errors.New("it must name one column or one table; repeat the option for each join")
	}
	request.name = []string{table.GetRelname()}
	request.alias = table.GetAlias().GetAliasname()
	if table.GetSchemaname() != "" {
		request.name = []string{table.GetSchemaname(), table.GetRelname()}
	}
	return request, nil
}

func equalities(condition *pgquery.Node) ([][2][]string, error) {
	terms := []*pgquery.Node{condition}
	if and := condition.GetBoolExpr(); and.GetBoolop() == pgquery.BoolExprType_AND_EXPR {
		terms = and.GetArgs()
	}
	var pairs [][2][]string
	for _, term := range terms {
		operation := term.GetAExpr()
		operator := names(operation.GetName())
		pair := [2][]string{names(operation.GetLexpr().GetColumnRef().GetFields()), names(operation.GetRexpr().GetColumnRef().GetFields())}
		if operation.GetKind() != pgquery.A_Expr_Kind_AEXPR_OP || len(operator) != 1 || operator[0] != "=" || pair[0] == nil || pair[1] == nil {
			return nil, errors.New("it is not many-to-one unless ON holds only equalities of columns, joined by AND")
		}
		pairs = append(pairs, pair)
	}
	return pairs, nil
}

func names(nodes []*pgquery.Node) []string {
	var parts []string
	for _, node := range nodes {
		parts = append(parts, node.GetString_().GetSval())
	}
	return parts
}
