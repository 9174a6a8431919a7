package codec

// WhoIs asks devices to announce themselves: all of them, or those in Range.
type WhoIs struct{ Range *InstanceRange }

// InstanceRange is the device instances from Low to High, both included.
type InstanceRange struct{ Low, High uint32 }

// Includes reports whether a device is asked.
func (s WhoIs) Includes(instance uint32) bool {
	return s.Range == nil || s.Range.Low <= instance && instance <= s.Range.High
}

// Encode implements Service.
func (s WhoIs) Encode() []byte {
	if s.Range == nil {
		return nil
	}
	return EncodeValues(Tagged(0, Unsigned(s.Range.Low)), Tagged(1, Unsigned(s.Range.High)))
}

// DecodeWhoIs is the inverse of Encode.
func DecodeWhoIs(data []byte) (WhoIs, error) {
	return decode("Who-Is", data, func(f *fields) WhoIs {
		if !f.more() {
			return WhoIs{}
		}
		return WhoIs{&InstanceRange{number[uint32](f, 0), number[uint32](f, 1)}}
	})
}

// Segmentation says in which directions a device can split a message.
type Segmentation uint8

// The abilities to segment.
const (
	SegmentedBoth Segmentation = iota
	SegmentedTransmit
	SegmentedReceive
	NoSegmentation
)

var segmentationNames = map[Segmentation]string{
	0: "segmented-both", 1: "segmented-transmit", 2: "segmented-receive", 3: "no-segmentation",
}

func (s Segmentation) String() string { return nameOf(segmentationNames, s, "segmentation") }

// Transmits reports whether the device can send an answer in segments.
func (s Segmentation) Transmits() bool { return s == SegmentedBoth || s == SegmentedTransmit }

// IAm announces a device.
type IAm struct {
	Device uint32
	// MaxAPDU is what the device claims. It may lie outside MinAPDU and MaxAPDU.
	MaxAPDU      uint32
	Segmentation Segmentation
	Vendor       uint16
}

// Encode implements Service.
func (s IAm) Encode() []byte {
	return EncodeValues(ObjectID{Device, s.Device}, Unsigned(s.MaxAPDU), Enumerated(s.Segmentation), Unsigned(s.Vendor))
}

// DecodeIAm is the inverse of Encode.
func DecodeIAm(data []byte) (IAm, error) {
	return decode("I-Am", data, func(f *fields) IAm {
		return IAm{
			Device:       f.instanceOfDevice(plain[ObjectID](f)),
			MaxAPDU:      narrow[uint32](f, plain[Unsigned](f)),
			Segmentation: narrow[Segmentation](f, plain[Enumerated](f)),
			Vendor:       narrow[uint16](f, plain[Unsigned](f)),
		}
	})
}
