// Package rewrite turns a query on a table into a query on its sample (paper §5.2): SQL in, SQL
// out. It never talks to a database; what only the server knows, the caller supplies as Facts.
//
// To answer a query:
//
//	stmt, err := rewrite.Parse(sql)      // no round trip
//	if stmt.Reason != "" { ... }         // run stmt.Exact
//	facts := ...                         // look up stmt.Relations and stmt.Functions; describe stmt.Exact
//	result, err := stmt.Rewrite(ctx, facts, rewrite.Options{Errors: true})
//	... run result.SQL ...
//
// A query that a sample cannot answer soundly is not an error: its Result has the source Exact and
// gives the reason. Parameters stay $n and must be sent with the types of the original statement.
package rewrite
