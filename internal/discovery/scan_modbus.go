package discovery

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/discovereddevice"
	"github.com/fieldgraph/fieldgraph/internal/devices"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
)

func (j *job) scanEndpoint(ctx context.Context, scan gateway.ModbusScan) error {
	allowed := func() error {
		realm, err := j.realm(ctx)
		if err != nil {
			return err
		}
		return devices.CheckNetwork(realm, scan.URL)
	}
	var (
		tried, answered int
		storeErr        error
	)
	failure := allowed()
	if failure == nil {
		failure = j.gateways.Modbus.Scan(ctx, scan, func(probe gateway.ModbusProbe) error {
			if tried++; probe.Answered {
				answered++
			}
			storeErr = j.record(ctx, func(ctx context.Context, r *report) error { return j.noteProbe(ctx, r, scan.URL, probe) })
			return cmp.Or(storeErr, allowed())
		})
	}
	if storeErr != nil || failure == nil && answered > 0 {
		return storeErr
	}
	return j.record(ctx, func(ctx context.Context, r *report) error {
		r.done = len(scan.Units) - tried
		r.problem(scan.URL, cmp.Or[error](failure, errs.New(errs.Unavailable, "no unit answered")))
		if errs.CodeOf(failure) != errs.Unavailable {
			return nil
		}
		return markSilent(ctx, r, isAt(scan.URL, scan.Units[tried:]...))
	})
}

func (j *job) noteProbe(ctx context.Context, r *report, url string, probe gateway.ModbusProbe) error {
	r.done = 1
	if !probe.Answered {
		return markSilent(ctx, r, isAt(url, probe.Unit))
	}
	r.found = 1
	says := probe.Identity
	seen := &ent.DiscoveredDevice{
		Protocol: model.ProtocolModbus, Address: url, Number: probe.Unit, Described: true,
		Name:   cmp.Or(strings.TrimSpace(cmp.Or(says.ProductName, says.ModelName, says.ProductCode)), fmt.Sprint("Modbus unit ", probe.Unit)),
		Vendor: says.Vendor, Model: cmp.Or(says.ModelName, says.ProductCode), Firmware: says.Revision,
	}
	known, err := r.tx.DiscoveredDevice.Query().Where(isAt(url, probe.Unit)).First(ctx)
	if ent.IsNotFound(err) {
		_, err = j.add(ctx, r, seen)
		return err
	} else if err != nil {
		return err
	}
	update := known.Update().SetAnswering(true).SetLastSeenAt(r.tx.Now)
	if says != (gateway.ModbusIdentity{}) {
		setIdentity(update.Mutation(), seen)
	}
	return update.Exec(ctx)
}

// isAt selects the finds of some units of a Modbus endpoint.
func isAt(url string, units ...int) condition {
	return discovereddevice.And(discovereddevice.ProtocolEQ(model.ProtocolModbus), discovereddevice.Address(url), discovereddevice.NumberIn(units...))
}
