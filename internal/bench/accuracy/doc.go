// Package accuracy judges estimates and their intervals against the whole table, on real and
// generated columns with long tails.
//
// tables.go and queries.go say what is asked. population.go reads a table into memory, where exact.go
// and standarderror.go compute the truth. judge.go asks congressd, and tally.go keeps the score.
// The suites are [Coverage] and [Outliers].
package accuracy
