// Package totalstest holds only a property test: every answer from totals equals the table's.
//
// It knows nothing of how totals are stored or read. It runs create and refresh, draws queries from
// testdata/grammar.txt, and compares. For a long run, or to repeat a failure:
//
//	go test ./internal/query/totalstest -seed 7 -draws 50
package totalstest
