package design

import (
	"context"
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5"

	"congressd/internal/pg/catalog"
	"congressd/internal/sample/nodetree"
	"congressd/sql"
)

// OIDs that are the same in every PostgreSQL.
const (
	defaultCollation = 100
	cCollation       = 950
	posixCollation   = 951
	regconfigType    = 3734
	firstUserOID     = 16384
)

// dependencyWalk finds what the values of a relation or an expression depend on, other than rows: the
// session's settings, and the objects that someone could redefine.
type dependencyWalk struct {
	tx pgx.Tx
	// root is the relation that the walk starts from.
	root uint32

	settings     []string
	dependencies []catalog.Dependency

	// immutable is set within a user's function that is declared so. As in an index, that is believed.
	immutable bool
	visited   map[visit]bool
	functions map[uint32]function
}

type visit struct {
	catalog   string
	oid       uint32
	immutable bool
}

// walkRelation examines a relation, and all that it reads and calls.
func walkRelation(ctx context.Context, tx pgx.Tx, relation uint32) (*dependencyWalk, error) {
	w := &dependencyWalk{tx: tx, root: relation, visited: map[visit]bool{}, functions: map[uint32]function{}}
	return w, w.relation(ctx, relation)
}

// first reports whether an object is met for the first time.
func (w *dependencyWalk) first(catalog string, oid uint32) bool {
	key := visit{catalog, oid, w.immutable}
	seen := w.visited[key]
	w.visited[key] = true
	return !seen
}

func (w *dependencyWalk) dependOnSettings(names ...string) {
	if !w.immutable {
		w.settings = append(w.settings, names...)
	}
}

// refuse is the error for something that no recorded setting can stand for.
func (w *dependencyWalk) refuse(what string) error {
	if w.immutable {
		return nil
	}
	return fmt.Errorf("it uses %s, so its values depend on who is asking, which a sample's cannot; "+
		"sample the table below it, or a view without that", what)
}

func (w *dependencyWalk) dependOn(ctx context.Context, systemCatalog string, oid uint32) error {
	if !w.first("dependency "+systemCatalog, oid) {
		return nil
	}
	rows, _ := w.tx.Query(ctx, sql.Text("sample/design/dependency.sql"), systemCatalog, oid)
	var err error
	w.dependencies, err = pgx.AppendRows(w.dependencies, rows, pgx.RowToStructByPos[catalog.Dependency])
	return err
}

func (w *dependencyWalk) relation(ctx context.Context, oid uint32) error {
	if !w.first("pg_class", oid) {
		return nil
	}
	var (
		isView           bool
		trees            []string
		children, parsed []uint32
	)
	if err := w.tx.QueryRow(ctx, sql.Text("sample/design/computed.sql"), oid).Scan(&isView, &trees, &children, &parsed); err != nil {
		return err
	}
	// A sample watches its own view in any case.
	if len(trees) > 0 && (oid != w.root || !isView) {
		if err := w.dependOn(ctx, "pg_class", oid); err != nil {
			return err
		}
	}
	if err := w.convert(ctx, inputSettings, parsed...); err != nil {
		return err
	}
	for _, child := range children {
		if err := w.relation(ctx, child); err != nil {
			return err
		}
	}
	return w.trees(ctx, trees)
}

func (w *dependencyWalk) trees(ctx context.Context, trees []string) error {
	for _, tree := range trees {
		for _, node := range nodetree.Parse(tree) {
			if err := w.collations(ctx, node); err != nil {
				return err
			}
			if err := w.calls(ctx, node); err != nil {
				return err
			}
			if err := w.node(ctx, node); err != nil {
				return err
			}
		}
	}
	return nil
}

// node examines what a node does by its kind, with no call of a function.
func (w *dependencyWalk) node(ctx context.Context, node *nodetree.Node) error {
	switch node.Kind {
	case "RANGETBLENTRY", "RTE": // The second is PostgreSQL 14's name.
		if relation := node.OID("relid"); relation != 0 {
			return w.relation(ctx, relation)
		}
	case "CONST":
		if node.Type() == regconfigType {
			return w.dependOn(ctx, "pg_ts_config", node.ConstOID())
		}
		return w.userTypes(ctx, node.Type())
	case "COERCETODOMAIN", "ROWEXPR", "ARRAYEXPR":
		return w.userTypes(ctx, node.Type())
	case "COERCEVIAIO":
		if err := w.convert(ctx, outputSettings, typesOf(node.Children("arg"))...); err != nil {
			return err
		}
		return w.convert(ctx, inputSettings, node.Type())
	case "JSONCONSTRUCTOREXPR":
		return w.convert(ctx, outputSettings, typesOf(node.Children("args"))...)
	case "XMLEXPR", "JSONEXPR", "TABLEFUNC":
		w.dependOnSettings(allSettings...)
	case "SQLVALUEFUNCTION":
		return w.valueFunction(node.OID("op"))
	}
	return nil
}

// valueFunction examines CURRENT_DATE and its like, by their numbers in SQLValueFunctionOp.
func (w *dependencyWalk) valueFunction(op uint32) error {
	const (
		currentTimestamp        = 3
		currentTimestampRounded = 4
		currentRole             = 9
		currentCatalog          = 13
	)
	switch {
	case op == currentTimestamp || op == currentTimestampRounded || op == currentCatalog:
	case op < currentRole:
		w.dependOnSettings(timeZone)
	default:
		return w.refuse("the current role or schema")
	}
	return nil
}

func (w *dependencyWalk) collations(ctx context.Context, node *nodetree.Node) error {
	for _, oid := range node.OIDs("inputcollid", "inputcollids", "collOid", "varcollid") {
		bytewise := oid == cCollation || oid == posixCollation
		// Nearly all text has the default collation. It counts only where text is ordered or its case matters.
		unused := oid == defaultCollation && node.Kind != "MINMAXEXPR" && node.Kind != "ROWCOMPAREEXPR"
		if bytewise || unused {
			continue
		}
		if err := w.dependOn(ctx, "pg_collation", oid); err != nil {
			return err
		}
	}
	return nil
}

// userTypes notes the users' types among those given, and within them.
func (w *dependencyWalk) userTypes(ctx context.Context, types ...uint32) error {
	return w.convert(ctx, nil, slices.DeleteFunc(types, func(oid uint32) bool { return oid < firstUserOID })...)
}

// convert examines values of the given types as they are printed or parsed, by what byType says of each.
func (w *dependencyWalk) convert(ctx context.Context, byType map[string][]string, types ...uint32) error {
	if len(types) == 0 {
		return nil
	}
	var (
		builtIn []string
		users   []uint32
	)
	if err := w.tx.QueryRow(ctx, sql.Text("sample/design/component_types.sql"), types).Scan(&builtIn, &users); err != nil {
		return err
	}
	for _, oid := range users {
		if err := w.dependOn(ctx, "pg_type", oid); err != nil {
			return err
		}
	}
	if slices.Contains(types, 0) {
		builtIn = append(builtIn, "record")
	}
	for _, name := range builtIn {
		if slices.Contains(byType[name], searchPath) {
			return w.refuse("the text of a " + name + ", which follows the search_path")
		}
		w.dependOnSettings(byType[name]...)
	}
	return nil
}

func typesOf(nodes []*nodetree.Node) []uint32 {
	types := make([]uint32, len(nodes))
	for i, node := range nodes {
		types[i] = node.Type()
	}
	return types
}
