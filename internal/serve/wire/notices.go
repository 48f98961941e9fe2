package wire

import (
	"cmp"
	"fmt"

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
		origin := newNotice(noticeLevel, d.origin(found))
		origin.Hint = d.hint(found)
		notices = append(notices, origin)
		if found.Reason != "" {
			notices = append(notices, newNotice(noticeLevel, found.Reason))
		}
	}
	if d.settings.wantsWarnings() {
		for _, warning := range found.Warnings {
			notices = append(notices, newNotice(warningLevel, warning))
		}
		if unseen := found.DescribeUnseen(); unseen != "" && d.settings.MaxError > 0 {
			notices = append(notices, newNotice(warningLevel, unseen+", which congress.max_error cannot rule out"))
		}
	}
	return notices
}

func (d *decision) origin(found *query.Answer) string {
	if found.Source == query.FromTotals {
		return "exact answer from the totals of sample " + found.Sample + found.Qualifier()
	}
	origin := fmt.Sprintf("approximate answer from sample %s; %s%s",
		found.Sample, found.DescribeError(cmp.Or(d.settings.Confidence, defaultConfidence)), found.Qualifier())
	if unseen := found.DescribeUnseen(); unseen != "" && d.settings.MaxError == 0 {
		origin += "; " + unseen
	}
	return origin
}

// hint says what would give a better answer.
func (d *decision) hint(found *query.Answer) string {
	switch {
	case found.Help != "":
		return "A sample made with " + found.Help + " would help."
	case found.OverallError >= 1 && !d.settings.Judges():
		return "With congress.max_error = auto, the table answers such a query."
	}
	return ""
}
