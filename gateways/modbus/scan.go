package modbus

import (
	"context"
	"errors"
	"strings"
	"time"
	"unicode"

	"github.com/fieldgraph/fieldgraph/gateways/modbus/internal/wire"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

// maxIdentityParts is enough for each of the seven objects to come in a reply of its own.
const maxIdentityParts = 7

var _ gateway.ModbusScanner = (*Driver)(nil)

// CheckScan implements gateway.ModbusScanner.
func (*Driver) CheckScan(scan gateway.ModbusScan) (url string, err error) {
	e, err := checkScan(scan)
	if err != nil {
		return "", err
	}
	return e.String(), nil
}

func checkScan(scan gateway.ModbusScan) (endpoint, error) {
	e, err := parseEndpoint(scan.URL)
	if err != nil {
		return e, errs.In(err, "url")
	}
	for _, unit := range scan.Units {
		if err := checkUnit(unit, e); err != nil {
			return e, err
		}
	}
	return e, checkDuration("timeout", scan.Timeout, 10*time.Millisecond, maxTimeout)
}

// Scan implements gateway.ModbusScanner.
func (d *Driver) Scan(ctx context.Context, scan gateway.ModbusScan, report func(gateway.ModbusProbe) error) error {
	e, err := checkScan(scan)
	if err != nil {
		return err
	}
	link, err := d.linkForScan(e)
	if err != nil {
		return err
	}
	defer link.endScan()
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	defer context.AfterFunc(d.open, func() { cancel(errShutDown) })()

	s := &scanner{link: link, endpoint: e, timeout: scan.Timeout}
	for _, unit := range scan.Units {
		found := s.probe(ctx, uint8(unit))
		if s.failure != nil {
			return s.failure
		}
		if err := report(found); err != nil {
			return err
		}
	}
	// Some devices hang up on a unit id that is not theirs, so this shows only at the end.
	if s.hangUp != nil && !s.kept {
		return unavailable("%v", s.hangUp)
	}
	return nil
}

func (d *Driver) linkForScan(e endpoint) (*link, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.open.Err() != nil {
		return nil, errShutDown
	}
	link := d.linkTo(e.address)
	return link, link.beginScan(e)
}

// scanner is one scan under way.
type scanner struct {
	link     *link
	endpoint endpoint
	timeout  time.Duration

	// failure ends the scan. Nothing is sent once it is set.
	failure error
	// hangUp is the latest loss of the connection, and kept says that some request ended otherwise.
	hangUp error
	kept   bool
}

// probe reads first, since every unit and gateway knows that function. A unit that is silent may
// only lack the address, so it is asked for its identification as well.
func (s *scanner) probe(ctx context.Context, unit uint8) gateway.ModbusProbe {
	found := gateway.ModbusProbe{Unit: int(unit)}
	read := readRequest(unit, span{table: model.TableHolding, end: 1})
	err := s.ask(ctx, read)
	if outcomeOf(err) == gateway.Disconnected { // The connection may have died while it was idle.
		err = s.ask(ctx, read)
	}
	if found.Answered = isAnswer(err); !found.Answered && outcomeOf(err) == gateway.Refused {
		return found // The gateway says that it is not there.
	}
	conformity, err := s.identify(ctx, unit, wire.BasicIdentity, &found.Identity)
	if conformity >= wire.RegularIdentity {
		_, _ = s.identify(ctx, unit, wire.RegularIdentity, &found.Identity) // The basic objects will do.
	}
	found.Answered = found.Answered || isAnswer(err)
	return found
}

func isAnswer(err error) bool {
	_, refused := refusalIn(err)
	return err == nil || refused
}

// identify reads the objects of one level. It fails only if not even their first part comes.
func (s *scanner) identify(ctx context.Context, unit, level uint8, into *gateway.ModbusIdentity) (conformity uint8, err error) {
	texts := []*string{&into.Vendor, &into.ProductCode, &into.Revision, &into.VendorURL, &into.ProductName, &into.ModelName, &into.ApplicationName}
	var first uint8
	for i := range maxIdentityParts {
		query := &identityQuery{level: level, first: first}
		if err := s.ask(ctx, request{unit: unit, function: wire.Encapsulated, identity: query}); err != nil {
			if i == 0 {
				return 0, err
			}
			break
		}
		part := query.reply
		for _, object := range part.Objects {
			if int(object.ID) < len(texts) {
				*texts[object.ID] = printable(object.Text)
			}
		}
		if conformity = part.Conformity; !part.More || part.Next <= first {
			break
		}
		first = part.Next
	}
	return conformity, nil
}

// printable drops padding, control characters and what is not UTF-8.
func printable(text string) string {
	return strings.TrimSpace(strings.Map(func(r rune) rune {
		if !unicode.IsPrint(r) || r == unicode.ReplacementChar {
			return -1
		}
		return r
	}, text))
}

// ask sends r in a turn of its own. It queues as the poll of a device that is down does, so a healthy
// device waits for one timeout, however many scans and dead units there are.
func (s *scanner) ask(ctx context.Context, r request) error {
	if s.failure != nil {
		return s.failure
	}
	var outcome, conflict error
	err := s.link.poll(ctx, true, func(c *connection) bool {
		if c.endpoint != s.endpoint { // A device has come with other settings, and it goes first.
			conflict = inUse(c.endpoint)
		} else {
			_, outcome = c.exchange(ctx, &device{timing: timing{timeout: s.timeout}}, r)
		}
		return false
	})
	switch {
	case err != nil || ctx.Err() != nil:
		s.failure = context.Cause(ctx)
	case conflict != nil:
		s.failure = conflict
	case errors.Is(outcome, errCannotConnect):
		s.failure = unavailable("%v", outcome)
	case outcomeOf(outcome) == gateway.Disconnected:
		s.hangUp = outcome
		return outcome
	default:
		s.kept = true
		return outcome
	}
	return s.failure
}
