// Package sqltree reads SQL into PostgreSQL's parse trees, and is the one way to write it.
//
// A piece of SQL is a value of type SQL. It comes from a constant template, a name, a literal or a
// parse tree, and never from a string of the user's:
//
//	mean := sqltree.Format("sum({1}) / count({1})", sqltree.Expr(node))
//	text, err := sqltree.Print(mean)
//
// A user's expression stays a tree until Print, which writes it in brackets, reads it back, and
// fails unless it gets the same tree.
package sqltree
