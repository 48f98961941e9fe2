package wire

import (
	"cmp"
	"fmt"
	"math"

	"github.com/jackc/pgx/v5/pgproto3"

	"congressd/internal/query"
)

const defaultConfidence = 0.95

// level is a notice's severity with the SQLSTATE that goes with it.
type level struct{ severity, code string }

var (
	noticeLevel  = level{"NOTICE", "00000"}
	warningLevel = level{"WARNING", "01000"}
)

func newNotice(l level, message string) *pgproto3.NoticeResponse {
	return &pgproto3.NoticeResponse{Severity: l.severity, SeverityUnlocalized: l.severity, Code: l.code, Message: message}
}

// describe says where an answer came from and how far it can be trusted.
func (d *decision) describe(found *query.Answer) (notices []*pgproto3.NoticeResponse) {
	if d.settings.wantsNotices() {
		notices = append(notices, newNotice(noticeLevel, d.origin(found)+found.Qualifier()))
		if found.Reason != "" {
			notices = append(notices, newNotice(noticeLevel, found.Reason))
		}
	}
	if d.settings.wantsWarnings() {
		for _, warning := range found.Warnings {
			notices = append(notices, newNotice(warningLevel, warning))
		}
	}
	return notices
}

func (d *decision) origin(found *query.Answer) string {
	if found.Source == query.FromTotals {
		return "exact answer from the totals of sample " + found.Sample
	}
	worst := "unknown"
	if !math.IsInf(found.WorstError, 1) {
		worst = query.Percent(found.WorstError)
	}
	return fmt.Sprintf("approximate answer from sample %s; largest relative error %s at %s confidence",
		found.Sample, worst, query.Percent(cmp.Or(d.settings.Confidence, defaultConfidence)))
}
