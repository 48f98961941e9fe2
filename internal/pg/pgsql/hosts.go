package pgsql

import (
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"
)

// host is the attempts that pgx makes on one entry of the host list: one, or under sslmode prefer
// and allow one with TLS and one without.
type host []*pgconn.FallbackConfig

// Attempts lists the addresses and TLS settings that config tries, in order.
func Attempts(config *pgconn.Config) []*pgconn.FallbackConfig {
	first := &pgconn.FallbackConfig{Host: config.Host, Port: config.Port, TLSConfig: config.TLSConfig}
	return append([]*pgconn.FallbackConfig{first}, config.Fallbacks...)
}

func hostsOf(config *pgconn.Config) []host {
	var hosts []host
	for attempts := Attempts(config); len(attempts) > 0; {
		count := 1
		if len(attempts) > 1 && differOnlyInTLS(attempts[0], attempts[1]) {
			count = 2
		}
		hosts = append(hosts, attempts[:count])
		attempts = attempts[count:]
	}
	return hosts
}

func differOnlyInTLS(a, b *pgconn.FallbackConfig) bool {
	return a.Host == b.Host && a.Port == b.Port && (a.TLSConfig == nil) != (b.TLSConfig == nil)
}

func isSocket(attempt *pgconn.FallbackConfig) bool {
	network, _ := pgconn.NetworkAddress(attempt.Host, attempt.Port)
	return network == "unix"
}

// needsHostNames reports whether hostaddr stands without host. pgx has then made up a local host,
// and for a socket has left out TLS.
func (p parameters) needsHostNames(config *pgconn.Config) bool {
	hosts := hostsOf(config)
	if p["hostaddr"] == "" || len(hosts) > 1 {
		return false
	}
	return isSocket(hosts[0][0]) || config.Host == "localhost" && strings.Contains(p["hostaddr"], ",")
}

// applyHosts honours hostaddr and load_balance_hosts. A host's name has by now chosen the password
// and the name that its certificate must bear.
func (p parameters) applyHosts(config *pgconn.Config) error {
	hosts := hostsOf(config)
	if p["hostaddr"] != "" {
		if err := setAddresses(hosts, strings.Split(p["hostaddr"], ",")); err != nil {
			return err
		}
	}
	if slices.ContainsFunc(hosts, func(h host) bool { return !isSocket(h[0]) && strings.Contains(h[0].Host, "@") }) {
		return &ParameterError{"host", "holds an @; name a machine or a socket's directory, since abstract sockets are not supported"}
	}
	switch p["load_balance_hosts"] {
	case "", "disable":
	case "random":
		rand.Shuffle(len(hosts), func(i, j int) { hosts[i], hosts[j] = hosts[j], hosts[i] })
	default:
		return &ParameterError{"load_balance_hosts", "must be disable or random"}
	}
	attempts := slices.Concat(hosts...)
	config.Host = attempts[0].Host
	config.Port = attempts[0].Port
	config.TLSConfig = attempts[0].TLSConfig
	config.Fallbacks = attempts[1:]
	return nil
}

func setAddresses(hosts []host, addresses []string) error {
	if len(addresses) != len(hosts) {
		return &ParameterError{"hostaddr", "must list as many addresses as there are hosts"}
	}
	for i, address := range addresses {
		if address == "" {
			continue
		}
		if _, err := netip.ParseAddr(address); err != nil {
			return &ParameterError{"hostaddr", "takes numeric addresses; give a name as host"}
		}
		if isSocket(hosts[i][0]) {
			return &ParameterError{"hostaddr", "gives an address to a host that is a socket or is empty; give that host a name"}
		}
		for _, attempt := range hosts[i] {
			attempt.Host = address
		}
	}
	return nil
}
