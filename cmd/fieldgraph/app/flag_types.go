package app

import (
	"fmt"
	"math"
	"net/netip"
	"strconv"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/fieldgraph/fieldgraph/internal/model"
)

// count is a number above 0.
type count int

func (c *count) UnmarshalText(text []byte) error {
	number, err := strconv.Atoi(string(text))
	if err != nil || number < 1 {
		return fmt.Errorf("%q is not a whole number above 0", text)
	}
	*c = count(number)
	return nil
}

// size is a number of bytes above 0.
type size int64

func (s *size) UnmarshalText(text []byte) error {
	bytes, err := humanize.ParseBytes(string(text))
	if err != nil || bytes < 1 || bytes > math.MaxInt64 {
		return fmt.Errorf("%q is not a size such as 512KiB or 2GB", text)
	}
	*s = size(bytes)
	return nil
}

// span is a length of time above 0.
type span struct{ time.Duration }

func (s *span) UnmarshalText(text []byte) error {
	parsed, err := model.ParseDuration(string(text))
	if err != nil || parsed.IsZero() {
		return fmt.Errorf("%q is not a duration such as 90s, 15m, 1h or 7d", text)
	}
	s.Duration = parsed.Length()
	return nil
}

// network is a CIDR range, or one address.
type network struct{ netip.Prefix }

func (n *network) UnmarshalText(text []byte) (err error) {
	if address, err := netip.ParseAddr(string(text)); err == nil {
		n.Prefix = netip.PrefixFrom(address, address.BitLen())
		return nil
	}
	if n.Prefix, err = netip.ParsePrefix(string(text)); err != nil {
		return fmt.Errorf("%q is not an address, or a network such as 10.0.0.0/8", text)
	}
	return nil
}
