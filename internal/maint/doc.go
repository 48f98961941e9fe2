// Package maint keeps samples in step with their tables.
//
// Create, Rebuild and Drop join package sample's steps with package capture's triggers. Refresh is
// one pass over a sample that does whatever it needs; cron calls it once and the daemon in a loop.
//
// Queued changes are applied in batches of whole transactions, so a sample always equals its table
// as it was at some commit. A batch is one transaction of ours, and goes through these steps:
//
//	count   sum the changes by stratum, which keeps N and the totals exact
//	review  once the counts have drifted, share the budget again and lower thresholds
//	place   store the added rows that are below their threshold, and delete the removed ones
//	settle  move rows between sample and reserve until each stratum has its target
//
// A batch reads the table only for the large values that capture left out of stored rows, for the rows
// that a change to a dimension moves, and for partitions that have come. One that has gone is
// subtracted first. A top-up scans the table, for strata whose reserve has run dry.
//
// Every transaction starts by taking the sample's lock, so any number of processes may call this
// package at once. Each gives way to a session that waits for one of its locks.
package maint
