package modbustest

import (
	"maps"
	"slices"

	"github.com/fieldgraph/fieldgraph/gateways/modbus/internal/wire"
)

// SetIdentity makes the unit offer Read Device Identification, with texts by object id: 0 is the
// vendor, 1 the product code, 2 the revision, 4 the product's name and 5 the model's.
func (u *Unit) SetIdentity(objects map[uint8]string) {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.identity = maps.Clone(objects)
}

// identify returns as many of a level's objects, from first on, as fit in one reply.
func (u lockedUnit) identify(level, first uint8) []byte {
	const lastBasicObject = 2
	part := wire.IdentityPart{Conformity: wire.RegularIdentity}
	for _, id := range slices.Sorted(maps.Keys(u.identity)) {
		if id < first || (level == wire.BasicIdentity && id > lastBasicObject) {
			continue
		}
		if len(part.PDU(level))+2+len(u.identity[id]) > wire.MaxPDU {
			part.More, part.Next = true, id
			break
		}
		part.Objects = append(part.Objects, wire.IdentityObject{ID: id, Text: u.identity[id]})
	}
	return part.PDU(level)
}
