package config

import (
	"fmt"
	"net"
	"reflect"
	"regexp"
	"strconv"
	"strings"
	"time"
)

var (
	wholeNumber = regexp.MustCompile(`^[-+]?(\d+|\d{1,3}(,\d{3})+|\d+(_\d+)+)$`)
	separators  = strings.NewReplacer(",", "", "_", "")
)

// setScalar reads a value the same way from a file, a variable or a flag.
func setScalar(target reflect.Value, value, form string) error {
	value = strings.TrimSpace(value)
	switch {
	case target.Type() == reflect.TypeFor[time.Duration]():
		duration, err := time.ParseDuration(value)
		if err != nil || duration < 0 {
			return fmt.Errorf("%q is not a length of time; write it like 500ms, 30s, 5m or 2h", value)
		}
		target.SetInt(int64(duration))
	case target.CanInt():
		number, err := strconv.ParseInt(separators.Replace(value), 10, target.Type().Bits())
		if err != nil || !wholeNumber.MatchString(value) {
			return fmt.Errorf("%q is not a whole number", value)
		}
		if number < 0 && target.Kind() == reflect.Int {
			return fmt.Errorf("%d is negative; give a count, or 0 for the default", number)
		}
		target.SetInt(number)
	case target.Kind() == reflect.Bool:
		switch strings.ToLower(value) {
		case "true", "yes", "on", "1":
			target.SetBool(true)
		case "false", "no", "off", "0":
			target.SetBool(false)
		default:
			return fmt.Errorf("%q is neither true nor false", value)
		}
	default:
		if form == "address" && value != "" && !isAddress(value) {
			return fmt.Errorf("%q is not an address; write it like 127.0.0.1:6543 or :6543", value)
		}
		target.SetString(value)
	}
	return nil
}

func isAddress(value string) bool {
	_, port, err := net.SplitHostPort(value)
	if err == nil {
		_, err = strconv.ParseUint(port, 10, 16)
	}
	return err == nil
}
