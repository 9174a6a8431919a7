package wire

import "bytes"

// Read Device Identification is one type of the function that encapsulates other interfaces.
const (
	Encapsulated   uint8 = 43
	Identification uint8 = 14
)

// The levels of identification: objects 0 to 2, and objects 0 to 6.
const (
	BasicIdentity   uint8 = 1
	RegularIdentity uint8 = 2
)

const (
	// identityHeader is the bytes of a reply before its objects. The last one counts them.
	identityHeader = 7
	moreFollows    = 0xFF
	// singleAccess is a flag in the conformity level.
	singleAccess = 0x80
)

// IdentityPart is one reply to Read Device Identification.
type IdentityPart struct {
	// Conformity is the highest level that the unit offers.
	Conformity uint8
	// More says that the objects from Next on need another request.
	More    bool
	Next    uint8
	Objects []IdentityObject
}

// IdentityObject is one text, as the unit sent it.
type IdentityObject struct {
	ID   uint8
	Text string
}

// ParseIdentity reads the PDU of a reply.
func ParseIdentity(pdu []byte) (IdentityPart, error) {
	if !bytes.HasPrefix(pdu, []byte{Encapsulated, Identification}) {
		return IdentityPart{}, Garbled("it is no identification")
	}
	if identitySize(pdu) != len(pdu) {
		return IdentityPart{}, Garbled("wrong length for its objects")
	}
	part := IdentityPart{Conformity: pdu[3] &^ singleAccess, More: pdu[4] == moreFollows, Next: pdu[5]}
	for rest := pdu[identityHeader:]; len(rest) > 0; {
		end := 2 + int(rest[1])
		part.Objects, rest = append(part.Objects, IdentityObject{rest[0], string(rest[2:end])}), rest[end:]
	}
	return part, nil
}

// PDU returns p as the reply to a request for a level.
func (p IdentityPart) PDU(level uint8) []byte {
	pdu := []byte{Encapsulated, Identification, level, p.Conformity, 0, p.Next, byte(len(p.Objects))}
	if p.More {
		pdu[4] = moreFollows
	}
	for _, object := range p.Objects {
		pdu = append(append(pdu, object.ID, byte(len(object.Text))), object.Text...)
	}
	return pdu
}

// identitySize returns the size of the reply that begins with start. If start is too short to tell,
// it returns how many bytes would tell more.
func identitySize(start []byte) int {
	size := identityHeader
	if len(start) < size {
		return size
	}
	for range start[identityHeader-1] {
		if size += 2; len(start) < size {
			break
		}
		size += int(start[size-1])
	}
	return size
}
