package rewrite

import "context"

// Rewrite returns the SQL that answers the statement. It fails only on bad options, or with an
// error of Facts.Describe other than a rejection.
func (s *Statement) Rewrite(_ context.Context, facts Facts, options Options) (*Result, error) {
	if _, err := options.withDefaults(); err != nil {
		return nil, err
	}
	return s.unchanged(facts, "no rewriting applies"), nil
}

func (s *Statement) unchanged(facts Facts, reason string) *Result {
	result := &Result{SQL: s.Exact, Source: Exact, Reason: reason, Complete: true}
	for _, field := range facts.Fields {
		result.Columns = append(result.Columns, Column{Name: field.Name})
	}
	return result
}
