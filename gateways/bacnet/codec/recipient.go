package codec

// ListElements is the request of both AddListElement and RemoveListElement.
type ListElements struct {
	Object ObjectID
	PropertyRef
	Values []Value
}

// Encode implements Service.
func (s ListElements) Encode() []byte { return ReadPropertyAck(s).Encode() }

// DecodeListElements is the inverse of Encode.
func DecodeListElements(data []byte) (ListElements, error) {
	return decode("list elements", data, func(f *fields) ListElements {
		return ListElements{field[ObjectID](f, 0), f.propertyRef(1), f.group(3)}
	})
}

// Destination is an entry of a notification class's recipient-list.
type Destination struct {
	// Days starts with Monday.
	Days     [7]bool
	From, To Time
	// Device names the recipient. If it is nil, Address does.
	Device      *uint32
	Address     Address
	Process     uint32
	Confirmed   bool
	Transitions [3]bool
}

// AlwaysTo returns a destination that gets every transition, at any time.
func AlwaysTo(address Address, process uint32, confirmed bool) Destination {
	return Destination{
		Days: [7]bool{true, true, true, true, true, true, true}, To: Time{23, 59, 59, 99},
		Address: address, Process: process, Confirmed: confirmed, Transitions: [3]bool{true, true, true},
	}
}

// Values returns the destination as an element of its list.
func (d Destination) Values() []Value {
	recipient := group(1, Unsigned(d.Address.Network), OctetString(d.Address.MAC))
	if d.Device != nil {
		recipient = Tagged(0, ObjectID{Device, *d.Device})
	}
	return []Value{
		BitString(d.Days[:]), d.From, d.To, recipient, Unsigned(d.Process), Boolean(d.Confirmed), BitString(d.Transitions[:]),
	}
}

// DestinationsOf reads a recipient-list.
func DestinationsOf(values []Value) ([]Destination, error) {
	return parse("recipient-list", values, repeated(readDestination))
}

func readDestination(f *fields) (d Destination) {
	copy(d.Days[:], plain[BitString](f))
	d.From, d.To = plain[Time](f), plain[Time](f)
	if f.has(0) {
		d.Device = new(f.device(0))
	} else {
		d.Address = within(f, 1, func(f *fields) Address {
			return Address{narrow[uint16](f, plain[Unsigned](f)), string(plain[OctetString](f))}
		})
	}
	d.Process = narrow[uint32](f, plain[Unsigned](f))
	d.Confirmed = bool(plain[Boolean](f))
	d.Transitions = three(f, plain[BitString](f))
	return d
}
