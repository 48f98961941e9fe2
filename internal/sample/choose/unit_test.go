package choose

import (
	"strings"
	"testing"

	"congressd/internal/pg/catalog"
)

func TestWhichColumnIsTheUnit(t *testing.T) {
	const rows = 5e6
	many := evenly(20_000)
	for want, columns := range map[string][]fakeColumn{
		`"userId":2.5%`:  {column("item_id", "bigint", evenly(60_000), foreignKey), column("userId", "bigint", many)},
		"seller:2.5%":    {column("item_id", "bigint", many), column("seller", "bigint", many, foreignKey)},
		"token:2.5%":     {column("token", "uuid", many)},
		"email:2.5%":     {column("email", "text", many), column("user_agent", "text", many)},
		"":               {column("page", "text", many), column("zip", "integer", many), column("users", "integer", many), column("at", timestamp, many)},
		"no rows to one": {column("request_id", "bigint", rising(rows))},
		"no values":      {column("shop_id", "integer", evenly(900), foreignKey)},
	} {
		if strings.HasPrefix(want, "no ") {
			want = ""
		}
		columns = append(columns, column("padding", "text", evenly(1), func(c *Column) { c.Width = 40 }))
		if got := strings.Join(decide(t, table(rows, columns...), catalog.Spec{}).Spec.Units, " "); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestTheUnitsShareSuitsTheTable(t *testing.T) {
	for _, c := range []struct{ rows, units, want float64 }{
		{2e6, 5e4, 2.5}, {2e6, 1.6e4, 2.5}, {2e6, 1.4e4, 2.9}, {2e6, 9e3, 0}, {1e7, 2.5e5, 2}, {5e7, 5e6, 1}, {1e9, 1e7, 0.1}, {1e9, 1e6, 0.5}, {1e5, 5e3, 0},
	} {
		d := decision{costs: costs{Facts: visits(c.rows)}}
		if got := d.unitPercent(c.units); got != c.want {
			t.Errorf("%g units in %g rows: got %g%%, want %g%%", c.units, c.rows, got, c.want)
		}
	}
}

func TestAUnitTakesItsSpaceFromTheReserve(t *testing.T) {
	without := decide(t, visits(5e6), catalog.Spec{Units: []string{"none"}}).Spec
	with := decide(t, visits(5e6), catalog.Spec{Units: []string{"visitor_id:4%"}}).Spec
	if without.Reserve == "" || with.Reserve != "" || len(with.Totals) == 0 {
		t.Errorf("got %+v, and with a unit %+v", without, with)
	}
}
