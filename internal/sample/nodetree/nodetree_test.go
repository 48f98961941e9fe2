package nodetree_test

import (
	"slices"
	"testing"

	"congressd/internal/sample/nodetree"
)

func TestParse(t *testing.T) {
	nodes := nodetree.Parse(`({TARGETENTRY :resname :funcid :expr {FUNCEXPR :funcid 6203 :funcresulttype 1700 :args (` +
		`{CONST :consttype 25 :constvalue 7 [ 28 0 0 0 97 -61 -87 ]} {ROWCOMPAREEXPR :opnos (o 97 2534) :name a\ \{VAR\})})} :resno 3})`)
	var kinds []string
	for _, node := range nodes {
		kinds = append(kinds, node.Kind)
	}
	if want := []string{"TARGETENTRY", "FUNCEXPR", "CONST", "ROWCOMPAREEXPR"}; !slices.Equal(kinds, want) {
		t.Fatalf("nodes are %v, want %v", kinds, want)
	}
	entry := nodes[0]
	if entry.Type() != 1700 || entry.OID("resno") != 3 || entry.OID("funcid") != 0 {
		t.Errorf("the entry is misread: %v", entry)
	}
	args := nodes[1].Children("args")
	if text := args[0].Text(); text != "aé" {
		t.Errorf("the constant is %q, want aé", text)
	}
	if operators := args[1].OIDs("opnos"); !slices.Equal(operators, []uint32{97, 2534}) {
		t.Errorf("the operators are %v", operators)
	}
}
