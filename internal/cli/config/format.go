package config

import (
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"congressd/internal/pg/catalog"
	"congressd/internal/sample/choose"
	"congressd/internal/text"
)

// Format writes choices as a YAML file that Parse reads back to their Spec, with each reason as a
// comment. It is safe to print on a terminal.
func Format(choices choose.Choices) string {
	var out strings.Builder
	out.WriteString(comment("", choices.Basis))
	out.WriteString("samples:\n  - table: " + scalarText(choices.Spec.Table) + "\n")
	for _, field := range fieldsOf(reflect.TypeFor[catalog.Spec]()) {
		if field.key != "table" {
			made := slices.DeleteFunc(slices.Clone(choices.Made), func(c choose.Choice) bool { return c.Key != field.key })
			out.WriteString(formatKey(field.key, reflect.ValueOf(choices.Spec).FieldByIndex(field.index), made))
		}
	}
	return out.String()
}

func formatKey(key string, value reflect.Value, made []choose.Choice) string {
	const indent = "    "
	items, isList := reflect.TypeAssert[[]string](value)
	reasonFor := func(indent string, matches func(choose.Choice) bool) string {
		if at := slices.IndexFunc(made, matches); at >= 0 {
			return comment(indent, made[at].Reason)
		}
		return ""
	}
	if value.IsZero() || isList && len(items) == 0 {
		if len(made) == 0 {
			return ""
		}
		return comment(indent, "No "+key+". "+made[0].Reason)
	}
	if key == "totals" { // Each has its own reason, and its own commas.
		lines := []string{indent + key + ":\n"}
		for _, item := range items {
			lines = append(lines, reasonFor(indent+"  ", func(c choose.Choice) bool { return c.Value == item }), indent+"  - "+scalarText(item)+"\n")
		}
		return strings.Join(lines, "")
	}
	written := scalarText(fmt.Sprint(value))
	if isList {
		written = "[" + strings.Join(flowItems(items), ", ") + "]"
	}
	return reasonFor(indent, func(choose.Choice) bool { return true }) + indent + key + ": " + written + "\n"
}

var plainScalar = regexp.MustCompile(`^\w([\w.,% -]*[\w%])?$`)

// scalarText quotes whatever YAML could take for more than text. Go's escapes are YAML's too.
func scalarText(value string) string {
	switch {
	case plainScalar.MatchString(value) && !strings.EqualFold(value, "null"):
		return value
	case strings.ContainsFunc(value, func(r rune) bool { return !strconv.IsPrint(r) }):
		return strconv.Quote(value)
	}
	return "'" + strings.ReplaceAll(value, "'", "''") + "'"
}

func flowItems(items []string) []string {
	written := make([]string, len(items))
	for i, item := range items {
		written[i] = scalarText(item)
		if written[i] == item && strings.Contains(item, ",") {
			written[i] = "'" + item + "'"
		}
	}
	return written
}

// comment wraps a sentence. Splitting it at all white space leaves no line break in it.
func comment(indent, sentence string) string {
	lines := text.Fill(strings.Fields(text.Safe(sentence)), indent+"# ", indent+"# ")
	return strings.Join(append(lines, ""), "\n")
}
