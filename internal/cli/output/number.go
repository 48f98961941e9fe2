package output

import (
	"math"
	"math/big"
	"strconv"
	"strings"

	"congressd/internal/text"
)

const (
	// errorDigits is how many digits of an error are shown. An estimate gets as many decimals.
	errorDigits = 3
	// briefDigits is how many digits of an exact value are shown beside an estimate.
	briefDigits = 6
	// Beyond these magnitudes, digits in a row are harder to read than an exponent.
	smallest, largest = 1e-9, 1e21

	unknown = "?"
)

// interval writes an estimate and its error to the precision that the error warrants. A value
// whose error is 0 keeps all of its digits.
func interval(value string, halfWidth []byte, numeric bool) cell {
	err, parseErr := strconv.ParseFloat(string(halfWidth), 64)
	shown := cell{value: value, err: text.Safe(string(halfWidth))}
	switch {
	case halfWidth == nil:
		shown.err = unknown
		if numeric {
			shown.value = brief(value)
		}
	case parseErr != nil || math.IsNaN(err) || math.IsInf(err, 0):
	case err == 0:
		shown.err = noError
		if numeric {
			shown.value = text.Commas(trimZeros(value))
		}
	case err < smallest || err >= largest:
		shown.err = strconv.FormatFloat(err, 'g', errorDigits, 64)
	default:
		err, _ = strconv.ParseFloat(strconv.FormatFloat(err, 'g', errorDigits, 64), 64)
		places := decimals(err, errorDigits)
		if !strings.ContainsAny(value, ".e") && err >= 10 {
			places = 0
		}
		shown.err = text.Commas(strconv.FormatFloat(err, 'f', places, 64))
		if numeric {
			shown.value = rounded(value, places)
		}
	}
	return shown
}

// decimals returns the decimal places that show x to the given number of significant digits.
func decimals(x float64, digits int) int {
	return max(0, digits-1-int(math.Floor(math.Log10(math.Abs(x)))))
}

// rounded writes a decimal to so many places, in exact arithmetic. A whole number stays as it is.
func rounded(value string, places int) string {
	exact, ok := new(big.Rat).SetString(value)
	if !ok || !strings.ContainsAny(value, ".e") {
		return text.Commas(value)
	}
	digits := exact.FloatString(places)
	if strings.Trim(digits, "-0.") == "" {
		digits = strings.TrimPrefix(digits, "-")
	}
	return text.Commas(digits)
}

func brief(value string) string {
	x, err := strconv.ParseFloat(value, 64)
	if size := math.Abs(x); err != nil || !(size >= smallest && size < largest) {
		return text.Commas(trimZeros(value))
	}
	return trimZeros(rounded(value, max(2, decimals(x, briefDigits))))
}

func trimZeros(value string) string {
	if !strings.Contains(value, ".") || strings.Contains(value, "e") {
		return value
	}
	return strings.TrimSuffix(strings.TrimRight(value, "0"), ".")
}

func percent(share string) string {
	x, err := strconv.ParseFloat(share, 64)
	if err != nil {
		return text.Safe(share)
	}
	return text.Commas(strconv.FormatFloat(100*x, 'f', 2, 64)) + "%"
}
