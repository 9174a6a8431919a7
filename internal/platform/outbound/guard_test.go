package outbound

import (
	"math/rand/v2"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

// Nothing in this file dials: it asks the checks themselves.

func TestOnlyPublicAndListedAddressesPass(t *testing.T) {
	closed, open := New(nil), New(networks("0.0.0.0/0 ::/0"))
	for kind, list := range map[string]string{
		"loopback":          "127.0.0.1 127.255.255.254 ::1 ::ffff:127.0.0.1 64:ff9b::7f00:1 2002:7f00:1::1",
		"unspecified":       "0.0.0.0 0.1.2.3 :: ::ffff:0.0.0.0",
		"link-local":        "169.254.0.1 169.254.255.255 fe80::1 fe80::1%eth0 64:ff9b::a9fe:1",
		"private":           "10.0.0.1 172.16.0.0 172.31.255.255 192.168.1.1 fd12::1 2002:c0a8:101::",
		"carrier-grade NAT": "100.64.0.0 100.127.255.255",
		"multicast":         "224.0.0.1 239.255.255.250 ff02::1",
		"reserved":          "255.255.255.255 198.18.0.1 ::10.0.0.1 ::ffff:0:a00:1 2001::1 64:ff9b:1::a00:1",
	} {
		for text := range strings.FieldsSeq(list) {
			address := netip.MustParseAddr(text)
			err := closed.checkSocket("tcp", netip.AddrPortFrom(address, 80).String(), nil)
			assert.ErrorContains(t, err, kind+" address", text)
			assert.ErrorContains(t, err, "--allow-outbound", text)
			assert.NoError(t, open.CheckAddress(address), text)
		}
	}
	for text := range strings.FieldsSeq("203.0.113.7 172.15.255.255 172.32.0.0 100.63.255.255 100.128.0.0 2001:db8::1 64:ff9b::cb00:7107") {
		assert.NoError(t, closed.CheckAddress(netip.MustParseAddr(text)), text)
	}
	some := New(networks("10.1.0.0/16"))
	assert.NoError(t, some.CheckAddress(netip.MustParseAddr("::ffff:10.1.2.3")))
	assert.Error(t, some.CheckAddress(netip.MustParseAddr("10.2.0.1")))
	assert.Error(t, open.checkSocket("unix", "a.sock", nil))
	assert.NotNil(t, closed.dialer.Control)
}

func TestEveryFormOfAnIPv4AddressIsJudgedAlike(t *testing.T) {
	c, random := New(networks("10.0.0.0/9")), rand.New(rand.NewPCG(1, 2))
	for range 5000 {
		n := random.Uint32()
		b := [4]byte{byte(n >> 24), byte(n >> 16), byte(n >> 8), byte(n)}
		want := c.CheckAddress(netip.AddrFrom4(b)) == nil
		for _, form := range [][16]byte{
			{10: 0xff, 0xff, b[0], b[1], b[2], b[3]},
			{0, 0x64, 0xff, 0x9b, 12: b[0], b[1], b[2], b[3]},
			{0x20, 0x02, b[0], b[1], b[2], b[3], 15: 1},
		} {
			require.Equal(t, want, c.CheckAddress(netip.AddrFrom16(form)) == nil, netip.AddrFrom16(form))
		}
	}
}

func TestABadURLIsRefusedWithoutBeingQuoted(t *testing.T) {
	for raw, want := range map[string]string{
		"ftp://example.com/hush":        "must look like",
		"example.com/hush":              "must look like",
		"https:///hush":                 "must look like",
		"https://example.com/hush\n":    "must look like",
		"https://example.com/hush a":    "no spaces",
		"https://me:hush@example.com":   "password",
		"https://example.com:70000/":    "port",
		"http://10.0.0.1/hush":          "--allow-outbound",
		"http://[::ffff:10.0.0.1]/hush": "--allow-outbound",
		"http://LocalHost./hush":        "--allow-outbound",
		strings.Repeat("hush", 1000):    "the limit is 2048",
	} {
		_, err := New(nil).CheckURL(raw)
		require.ErrorContains(t, err, want, raw)
		assert.Equal(t, errs.Invalid, errs.CodeOf(err))
		assert.NotContains(t, err.Error(), "hush")
	}
	u, err := New(nil).CheckURL("https://example.com:8443/a?b=c")
	require.NoError(t, err)
	assert.Equal(t, "example.com:8443", u.Host)
}

func TestEachRedirectIsChecked(t *testing.T) {
	follow := func(urls ...string) (http.Header, error) {
		var hops []*http.Request
		for _, raw := range urls {
			u, err := url.Parse(raw)
			require.NoError(t, err)
			hops = append(hops, &http.Request{Method: http.MethodPost, URL: u, Header: http.Header{"X-Key": {"k"}}})
		}
		next := hops[len(hops)-1]
		return next.Header, New(nil).checkRedirect(next, hops[:len(hops)-1])
	}
	_, err := follow("http://a.example", "http://192.168.0.1")
	assert.ErrorContains(t, err, "--allow-outbound")
	_, err = follow("https://a.example", "http://a.example")
	assert.ErrorContains(t, err, "from https to http")
	for way, keeps := range map[string]bool{
		"http://a.example https://A.example/x":                  true,
		"https://a.example https://a.example:443/x":             true,
		"https://a.example https://sub.a.example":               false,
		"https://a.example https://b.example https://a.example": false,
	} {
		header, err := follow(strings.Fields(way)...)
		require.NoError(t, err)
		assert.Equal(t, keeps, header.Get("X-Key") != "", way)
	}
}
