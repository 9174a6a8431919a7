package modbus

import (
	"context"
	"errors"
	"fmt"
	"log"
	"strings"
	"time"

	library "github.com/simonvetter/modbus"

	"github.com/fieldgraph/fieldgraph/gateways/modbus/internal/wire"
)

var libraryExceptions = map[library.Error]wire.Exception{
	library.ErrIllegalFunction:         wire.IllegalFunction,
	library.ErrIllegalDataAddress:      wire.IllegalAddress,
	library.ErrIllegalDataValue:        wire.IllegalValue,
	library.ErrServerDeviceFailure:     wire.DeviceFailure,
	library.ErrAcknowledge:             wire.Acknowledge,
	library.ErrServerDeviceBusy:        wire.DeviceBusy,
	library.ErrMemoryParityError:       wire.MemoryParity,
	library.ErrGWPathUnavailable:       wire.NoGatewayPath,
	library.ErrGWTargetFailedToRespond: wire.NoGatewayReply,
}

// tcpClient speaks Modbus TCP through simonvetter/modbus, which no other file imports. The library
// skips late replies by their transaction id, and checks unit, function and length.
type tcpClient struct {
	*library.ModbusClient
	warning *lastLine
}

// lastLine keeps the library's latest log line, the only place where it says what was wrong.
type lastLine struct{ text string }

func (l *lastLine) Write(line []byte) (int, error) {
	l.text = string(line)
	return len(line), nil
}

// dialTCP fixes the timeout for the life of the connection, since the library cannot change it.
func dialTCP(address string, timeout time.Duration) (client, error) {
	warning := &lastLine{}
	inner, err := library.NewClient(&library.ClientConfiguration{
		URL:     "tcp://" + address,
		Timeout: timeout,
		Logger:  log.New(warning, "", 0),
	})
	if err != nil {
		return nil, err
	}
	if err := inner.Open(); err != nil {
		return nil, err
	}
	return &tcpClient{ModbusClient: inner, warning: warning}, nil
}

func (c *tcpClient) exchange(ctx context.Context, r request, _ time.Duration) ([]uint16, error) {
	if err := errors.Join(ctx.Err(), c.SetUnitId(r.unit)); err != nil {
		return nil, err
	}
	c.warning.text = ""
	values, err := c.call(r)
	if err != nil {
		return nil, c.translate(err, r)
	}
	return values, nil
}

func (c *tcpClient) call(r request) ([]uint16, error) {
	switch r.function {
	case wire.ReadCoils:
		return asValues(c.ReadCoils(r.address, r.count))
	case wire.ReadDiscrete:
		return asValues(c.ReadDiscreteInputs(r.address, r.count))
	case wire.ReadHolding:
		return c.ReadRegisters(r.address, r.count, library.HOLDING_REGISTER)
	case wire.ReadInput:
		return c.ReadRegisters(r.address, r.count, library.INPUT_REGISTER)
	case wire.WriteCoil:
		return nil, c.WriteCoil(r.address, r.values[0] != 0)
	case wire.WriteCoils:
		return nil, c.WriteCoils(r.address, asBits(r.values))
	case wire.WriteRegister:
		return nil, c.WriteRegister(r.address, r.values[0])
	default:
		return nil, c.WriteRegisters(r.address, r.values)
	}
}

func (c *tcpClient) translate(err error, r request) error {
	known, _ := errors.AsType[library.Error](err)
	if exception, ok := libraryExceptions[known]; ok {
		return exception
	}
	var code uint8
	if _, scanErr := fmt.Sscanf(err.Error(), "unknown exception code (%d)", &code); scanErr == nil {
		return wire.Exception(code)
	}
	switch {
	case strings.Contains(c.warning.text, "protocol id"):
		return wire.Garbled("its protocol id is not Modbus")
	case strings.Contains(c.warning.text, "response code"):
		return wire.Garbledf("another function in reply to function %d", r.function)
	case known == library.ErrBadUnitId:
		return wire.Garbled("it comes from another unit")
	case known == library.ErrProtocolError && wire.IsRead(r.function):
		return wire.Garbled("wrong length for the request")
	case known == library.ErrProtocolError:
		return wire.Garbled("wrong length, or it confirms another write than the one sent")
	case known == library.ErrRequestTimedOut:
		return errNoReply
	default:
		return err
	}
}

func asValues(bits []bool, err error) ([]uint16, error) {
	values := make([]uint16, len(bits))
	for i, on := range bits {
		if on {
			values[i] = 1
		}
	}
	return values, err
}

func asBits(values []uint16) []bool {
	bits := make([]bool, len(values))
	for i, value := range values {
		bits[i] = value != 0
	}
	return bits
}
