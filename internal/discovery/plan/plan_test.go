package plan

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

func addresses(targets ...string) model.BacnetScanTargets {
	return model.BacnetScanTargets{Addresses: targets}
}

func TestNetworksAreSpeltOutWithoutTheirEnds(t *testing.T) {
	b, err := ForBacnet(addresses("127.0.0.9", "127.0.1.2/30:5000", "127.0.0.8/31"))
	require.NoError(t, err)
	assert.Equal(t, []string{"127.0.0.8:47808", "127.0.0.9:47808", "127.0.1.1:5000", "127.0.1.2:5000"}, b.Addresses())
}

func TestBadBacnetTargetsAreNamed(t *testing.T) {
	for want, targets := range map[string]model.BacnetScanTargets{
		"there are no targets":          {},
		`addresses[1]: "plc" is not`:    addresses("127.0.0.1", "plc"),
		`"::1" is not`:                  addresses("::1"),
		`"127.0.0.1:0" is not`:          addresses("127.0.0.1:0"),
		"with 127.0.0.0/8 the scan":     addresses("127.0.0.0/8"),
		"with 127.0.8.0/29 the scan":    addresses("127.0.0.0/22", "127.0.8.0/29"),
		"not the address of one device": addresses("224.0.0.1"),
		"broadcasts[0]":                 {Broadcasts: []string{"127.0.0.0/24"}},
		"and are 9 to 8":                {Configured: true, LowInstance: new(9), HighInstance: new(8)},
		"wait must be":                  {Configured: true, Wait: &model.Duration{Days: 1}},
	} {
		_, err := ForBacnet(targets)
		assert.ErrorContains(t, err, want)
	}
}

func TestUnitsAreAListARangeOrAll(t *testing.T) {
	scans, err := ForModbus([]*model.ModbusScanTarget{
		{URL: "a", Units: []int{9, 2, 9}}, {URL: "b", Units: []int{9}, LastUnit: new(2)}, {URL: "c"},
	})
	require.NoError(t, err)
	assert.Equal(t, []int{2, 9}, scans[0].Units)
	assert.Equal(t, []int{1, 2, 9}, scans[1].Units)
	assert.Len(t, scans[2].Units, 247)

	var many []*model.ModbusScanTarget
	for range 17 {
		many = append(many, &model.ModbusScanTarget{URL: "a"})
	}
	for want, targets := range map[string][]*model.ModbusScanTarget{
		"limit of 4096": many, "is empty": {{URL: "a", Units: []int{}}}, "are 1 to 256": {{URL: "a", LastUnit: new(256)}},
	} {
		_, err := ForModbus(targets)
		assert.ErrorContains(t, err, want)
	}
}

func checkExpansion(t *testing.T, target string) {
	t.Helper()
	spelt, _ := expand(target, maxAddresses)
	network, _, _ := parse(target)
	require.LessOrEqual(t, len(spelt), maxAddresses)
	for _, address := range spelt {
		require.True(t, network.Contains(netip.MustParseAddrPort(address).Addr()), "%s gives %s", target, address)
	}
}

func TestNoAddressLiesOutsideItsNetwork(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 200 {
		checkExpansion(t, fmt.Sprintf("%d.0.%d.%d/%d", random.IntN(256), random.IntN(256), random.IntN(256), random.IntN(34)))
	}
}

func FuzzExpand(f *testing.F) {
	f.Add("127.0.0.0/29:47809")
	f.Fuzz(checkExpansion)
}
