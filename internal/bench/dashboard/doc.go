// Package dashboard scores the port on a file of queries, as a dashboard that shows no notices
// would meet it. Each query runs on the server and through the port, and gets one [Verdict].
//
//	queries, err := dashboard.Parse(file)
//	exact, err := server.Measure(ctx, queries[0].SQL)
//	answer, err := port.Measure(ctx, queries[0].SQL)
//	outcome := dashboard.Judge(answer, exact)
//
// [Summarize] makes a [Score] of the outcomes. docs/development.md defines each figure.
package dashboard
