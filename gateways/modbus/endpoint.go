package modbus

import (
	"maps"
	"net"
	"net/netip"
	"net/url"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

const (
	schemeTCP        = "tcp"
	schemeRTU        = "rtu"
	schemeRTUOverTCP = "rtuovertcp"

	maxURLLength = 300
	urlExamples  = "tcp://host:502, rtuovertcp://host:4001 or rtu:///dev/ttyUSB0?baud=9600&parity=E"
)

var hostName = regexp.MustCompile(`^[a-z0-9_-]+(\.[a-z0-9_-]+)*\.?$`)

// endpoint is a URL in normal form, so that two spellings of one URL are equal.
type endpoint struct {
	scheme string
	// address is host:port, or the path of a serial port. There is one link per address.
	address string
	line    lineSettings
}

// lineSettings are those of a serial port. RTU always has eight data bits.
type lineSettings struct {
	baud     int
	parity   string
	stopBits int
}

func (e endpoint) String() string {
	if e.scheme != schemeRTU {
		return (&url.URL{Scheme: e.scheme, Host: e.address}).String()
	}
	query := url.Values{
		"baud":   {strconv.Itoa(e.line.baud)},
		"parity": {e.line.parity},
		"stop":   {strconv.Itoa(e.line.stopBits)},
	}
	return (&url.URL{Scheme: e.scheme, Path: e.address, RawQuery: query.Encode()}).String()
}

func parseEndpoint(text string) (endpoint, error) {
	if len(text) > maxURLLength {
		return endpoint{}, invalid("is longer than %d characters", maxURLLength)
	}
	u, err := url.Parse(text)
	if err != nil || u.Opaque != "" || u.User != nil || u.Fragment != "" {
		return endpoint{}, invalid("must look like %s", urlExamples)
	}
	switch u.Scheme {
	case schemeTCP, schemeRTUOverTCP:
		return parseNetworkEndpoint(u)
	case schemeRTU:
		return parseSerialEndpoint(u)
	default:
		return endpoint{}, invalid("must look like %s", urlExamples)
	}
}

func parseNetworkEndpoint(u *url.URL) (endpoint, error) {
	if (u.Path != "" && u.Path != "/") || u.RawQuery != "" {
		return endpoint{}, invalid("%s:// takes a host and a port, and no path or parameters", u.Scheme)
	}
	host := strings.ToLower(u.Hostname())
	if ip, err := netip.ParseAddr(u.Hostname()); err == nil {
		host = ip.Unmap().String()
	} else if !hostName.MatchString(host) {
		return endpoint{}, invalid("%q is not a host name or an IP address", host)
	}
	portText := u.Port()
	if portText == "" && u.Scheme == schemeTCP {
		portText = "502"
	}
	port, err := strconv.Atoi(portText)
	if err != nil || port < 1 || port > 65535 {
		return endpoint{}, invalid("needs a port from 1 to 65535")
	}
	return endpoint{scheme: u.Scheme, address: net.JoinHostPort(host, strconv.Itoa(port))}, nil
}

func parseSerialEndpoint(u *url.URL) (endpoint, error) {
	port := path.Clean(u.Path)
	if u.Host != "" || !path.IsAbs(port) || port == "/" || strings.ContainsFunc(port, unicode.IsControl) {
		return endpoint{}, invalid("needs the absolute path of a serial port after rtu://, as in rtu:///dev/ttyUSB0")
	}
	query, err := url.ParseQuery(u.RawQuery)
	if err != nil {
		return endpoint{}, invalid("has unreadable parameters; write them as ?baud=9600&parity=E&stop=1")
	}
	line := lineSettings{baud: 19200, parity: "E", stopBits: 1}
	for _, name := range slices.Sorted(maps.Keys(query)) {
		if len(query[name]) > 1 {
			return endpoint{}, invalid("has the parameter %q more than once", name)
		}
		if err := line.set(name, query.Get(name)); err != nil {
			return endpoint{}, err
		}
	}
	return endpoint{scheme: schemeRTU, address: port, line: line}, nil
}

func (l *lineSettings) set(name, value string) error {
	number, _ := strconv.Atoi(value) // What is no number is 0, and so out of range.
	switch name {
	case "baud":
		if l.baud = number; number < 300 || number > 4_000_000 {
			return invalid("baud must be from 300 to 4000000, not %q", value)
		}
	case "parity":
		if l.parity = strings.ToUpper(value); l.parity != "N" && l.parity != "E" && l.parity != "O" {
			return invalid("parity must be N, E or O, not %q", value)
		}
	case "stop":
		if l.stopBits = number; number != 1 && number != 2 {
			return invalid("stop must be 1 or 2, not %q", value)
		}
	default:
		return invalid("has the unknown parameter %q; there are baud, parity and stop", name)
	}
	return nil
}
