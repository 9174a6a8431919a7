package discovery

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/fieldgraph/fieldgraph/ent"
	"github.com/fieldgraph/fieldgraph/ent/discovereddevice"
	"github.com/fieldgraph/fieldgraph/internal/gateway"
	"github.com/fieldgraph/fieldgraph/internal/model"
	"github.com/fieldgraph/fieldgraph/internal/platform/errs"
	"github.com/fieldgraph/fieldgraph/internal/platform/store"
)

// namesakes are the BACnet devices with one instance, which should be just one.
type namesakes struct {
	heard []*sighting
	// Of the earlier finds that the scan has not heard, silent were asked, and elsewhere are still there for all that we know.
	silent, elsewhere []*ent.DiscoveredDevice
}

// strangers are the sightings in places where nothing was found before.
func (n *namesakes) strangers() []*sighting {
	return slices.DeleteFunc(slices.Clone(n.heard), func(s *sighting) bool { return s.knownID != 0 })
}

// settle takes a device to have moved only if just one is gone and just one has come.
func (n *namesakes) settle(ctx context.Context, r *report) error {
	if strangers := n.strangers(); len(strangers) == 1 && len(n.silent) == 1 {
		strangers[0].knownID, n.silent = n.silent[0].ID, nil
	}
	for _, d := range n.silent {
		if err := markSilent(ctx, r, discovereddevice.ID(d.ID)); err != nil {
			return err
		}
	}
	var places []string
	for _, s := range n.heard {
		places = append(places, s.String())
	}
	for _, d := range n.elsewhere {
		places = append(places, placeOf(d).String())
	}
	slices.Sort(places)
	duplicate := len(places) > 1
	for _, s := range n.heard {
		s.duplicate = duplicate
	}
	for _, d := range n.elsewhere {
		if d.Duplicate != duplicate {
			if err := r.tx.DiscoveredDevice.Update().Where(discovereddevice.ID(d.ID)).SetDuplicate(duplicate).Exec(ctx); err != nil {
				return err
			}
		}
	}
	if duplicate && len(n.heard) > 0 {
		instance := n.heard[0].instance
		r.problem(fmt.Sprint("bacnet-", instance),
			errs.New(errs.Conflict, "%d devices have the instance %d: at %s", len(places), instance, strings.Join(places, ", and at ")))
	}
	return nil
}

func (p place) String() string {
	if p.network == 0 {
		return p.address
	}
	return fmt.Sprintf("%s network %d station %s", p.address, p.network, p.station)
}

func (j *job) noteSighting(ctx context.Context, r *report, s *sighting, says *gateway.BacnetDescription, failure error) error {
	seen := &ent.DiscoveredDevice{
		Protocol: model.ProtocolBacnet, Number: s.instance, Address: s.address, Network: s.network, Station: s.station,
		Name: fmt.Sprint("BACnet device ", s.instance), HeardBy: s.heardBy, Duplicate: s.duplicate, Described: failure == nil,
	}
	if failure != nil {
		seen.Error = new(messageOf(failure))
	} else {
		seen.Name, seen.Objects = cmp.Or(strings.TrimSpace(says.Name), seen.Name), pointsOf(says.Objects)
		seen.Vendor, seen.Model, seen.Firmware, seen.Location = says.Vendor, says.Model, says.Firmware, says.Location
	}
	d, err := r.tx.DiscoveredDevice.Get(ctx, s.knownID)
	if ent.IsNotFound(err) {
		d, err = j.add(ctx, r, seen)
	} else if err == nil {
		err = j.revise(ctx, r, d, seen)
	}
	if d != nil && failure != nil {
		r.problem(d.Key, failure)
	}
	return err
}

// revise brings a find up to date. It never touches the device that was made of it.
func (j *job) revise(ctx context.Context, r *report, old, seen *ent.DiscoveredDevice) error {
	update := old.Update().SetAnswering(true).SetLastSeenAt(r.tx.Now).SetDuplicate(seen.Duplicate).
		SetAddress(seen.Address).SetNetwork(seen.Network).SetStation(seen.Station)
	var changes []string
	if placeOf(old) != placeOf(seen) {
		changes = append(changes, fmt.Sprintf("it has moved from %s to %s", placeOf(old), placeOf(seen)))
	}
	if seen.HeardBy != "" || len(changes) > 0 {
		update.SetHeardBy(seen.HeardBy)
	}
	if seen.Described {
		if err := markNew(ctx, r.tx, old.DeviceID, seen.Objects); err != nil {
			return err
		}
		if appeared := countAppeared(old.Objects, seen.Objects); appeared > 0 && old.Described {
			changes = append(changes, fmt.Sprint("new objects: ", appeared))
		}
		setIdentity(update.ClearError().Mutation(), seen)
		setPoints(update.SetDescribed(true).Mutation(), seen.Objects)
	} else {
		update.SetNillableError(seen.Error)
	}
	revised, err := update.Save(ctx)
	if err != nil || len(changes) == 0 {
		return err
	}
	return j.announce(ctx, r.tx, revised, model.DeviceRediscovered, strings.Join(changes, "; "))
}

func countAppeared(before, now []*model.DiscoveredPoint) (count int) {
	had := make(map[string]bool, len(before))
	for _, p := range before {
		had[p.Key()] = true
	}
	for _, p := range now {
		if !had[p.Key()] {
			count++
		}
	}
	return count
}

// markNew marks the points that a device, if there is one, does not know of. It does know of those
// that were left out or deleted.
func markNew(ctx context.Context, tx *store.Tx, deviceID *int64, points []*model.DiscoveredPoint) error {
	if deviceID == nil {
		return nil
	}
	configured, err := tx.Device.Get(ctx, *deviceID)
	if err != nil {
		return err
	}
	for _, p := range points {
		_, known := slices.BinarySearch(configured.KnownObjects, p.Key())
		p.IsNew = !known
	}
	return nil
}

func pointsOf(objects []gateway.BacnetObjectDescription) []*model.DiscoveredPoint {
	points := make([]*model.DiscoveredPoint, len(objects))
	for i, o := range objects {
		p := &model.DiscoveredPoint{
			Object: o.BacnetObject, Description: textOrNil(o.Description), Unit: textOrNil(o.Unit),
			Min: finite(o.Min), Max: finite(o.Max), Writable: o.Writable,
		}
		p.Name, points[i] = cmp.Or(o.Name, p.Key()), p
	}
	return points
}

// descriptionOf is what a scan has read of a device, with some of its points.
func descriptionOf(d *ent.DiscoveredDevice, points []*model.DiscoveredPoint) *gateway.BacnetDescription {
	description := &gateway.BacnetDescription{
		BacnetIdentity: gateway.BacnetIdentity{Instance: d.Number, Address: d.Address, Network: d.Network, Station: d.Station},
		Name:           d.Name, Location: d.Location, Vendor: d.Vendor, Model: d.Model, Firmware: d.Firmware,
	}
	for _, p := range points {
		description.Objects = append(description.Objects, gateway.BacnetObjectDescription{
			BacnetObject: p.Object, Name: p.Name, Description: model.Or(p.Description, ""), Unit: model.Or(p.Unit, ""),
			Min: p.Min, Max: p.Max, Writable: p.Writable,
		})
	}
	return description
}

func textOrNil(text string) *string {
	if text == "" {
		return nil
	}
	return &text
}

// finite drops a limit that JSON could not hold.
func finite(limit *float64) *float64 {
	if limit == nil || math.IsNaN(*limit) || math.IsInf(*limit, 0) {
		return nil
	}
	return limit
}
