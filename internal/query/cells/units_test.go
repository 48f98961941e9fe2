package cells

import "testing"

func TestFormatUnit(t *testing.T) {
	t.Parallel()
	for format, want := range map[string]unit{
		"YYYY":                  year,
		`YYYY-"Q"Q`:             quarter,
		"FMMonth YYYY":          month,
		`IYYY "week" IW`:        week,
		"YYYY-IW":               day, // A week can lie in two years.
		"yyyy-mm-dd":            day,
		"Dy HH12 am":            hour,
		"HH24:MI":               minute,
		"HH24:MI:SS":            instant,
		"YYYY TZ":               instant,
		"mOn":                   instant,
		`YYYY \"SS\"`:           instant,
		`"unclosed SS" YYYY "S`: year,
	} {
		if got := formatUnit(format); got != want {
			t.Errorf("%s stays the same within a %s, want %s", format, got, want)
		}
	}
}
