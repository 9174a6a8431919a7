package building

import (
	"math"
	"time"
)

const (
	// A meeting fills one zone for part of every cycle, in seconds from the start.
	meetingZone  = 2
	meetingCycle = 180
	meetingFrom  = 5
	meetingUntil = 40

	// idleTemp is where air drifts to while the fan stands.
	idleTemp = 27.0
	// leakRise is what the heating valve lets through while it is shut, in kelvin. The cooling coil hides it.
	leakRise = 5.0
	// peakPower is more than the building ever draws, in kW.
	peakPower = 30.0
)

var zoneNames = [...]string{"Open office", "Reception", "Meeting room", "Workshop"}

// plant is the state of the building. Time runs far faster than in a real one, so that a visitor
// sees the effect of a command within seconds.
type plant struct {
	seconds int
	ahu     airHandler
	zones   [len(zoneNames)]zone
	tank    tank
	meter   meter
}

type airHandler struct {
	fanCommand, isolationOpen            bool
	supplySetpoint                       float64
	fanSpeed, ductPressure, coolingValve float64
	supplyTemp, returnTemp, outsideTemp  float64
	outsideDamper, mixedTemp, coilTemp   float64
}

type zone struct {
	occupied                    bool
	setpoint, temp, co2, damper float64
}

type tank struct {
	valve, temp float64
}

type meter struct {
	power, energy, voltage, current float64
}

func newPlant(now time.Time) plant {
	p := plant{
		ahu:  airHandler{fanCommand: true, isolationOpen: true, supplySetpoint: 16, fanSpeed: 75, supplyTemp: 16, coilTemp: 23},
		tank: tank{temp: 45},
		// Counting from a fixed day at peak power, the meter never runs backwards over a restart.
		meter: meter{energy: peakPower * max(now.Sub(time.Date(2025, 1, 1, 0, 0, 0, 0, time.UTC)).Hours(), 0)},
	}
	for i := range p.zones {
		p.zones[i] = zone{setpoint: 21 + float64(i)/2, temp: 22, co2: 600, damper: 40}
	}
	p.step()
	return p
}

// step advances the plant by one second.
func (p *plant) step() {
	p.seconds++
	p.stepAirHandler()
	for i := range p.zones {
		p.stepZone(i)
	}
	p.stepTank()
	p.stepMeter()
}

func (p *plant) stepAirHandler() {
	a := &p.ahu
	a.outsideTemp = 28 + 3*p.wave(600) + 0.2*p.wave(23)
	a.returnTemp = 0.5
	for _, z := range p.zones {
		a.returnTemp += z.temp / float64(len(p.zones))
	}
	a.outsideDamper = 10 * asNumber(a.fanCommand)
	a.mixedTemp = a.returnTemp + (a.outsideTemp-a.returnTemp)*a.outsideDamper/100
	approach(&a.coilTemp, a.mixedTemp+leakRise*asNumber(a.isolationOpen), 4)
	speed, supply, valve := 0.0, idleTemp, 0.0
	if a.fanCommand {
		speed = 75 + 4*p.wave(31)
		supply = a.supplySetpoint + 0.4*p.wave(17)
		valve = min(max(4*(a.outsideTemp-a.supplySetpoint), 0), 100)
	}
	approach(&a.fanSpeed, speed, 2)
	approach(&a.supplyTemp, supply, 6)
	approach(&a.coolingValve, valve, 4)
	a.ductPressure = 0.044 * a.fanSpeed * a.fanSpeed
}

func (a *airHandler) fanRunning() bool { return a.fanSpeed > 20 }

func (p *plant) stepZone(i int) {
	z := &p.zones[i]
	z.occupied = true
	co2 := 600 + 80*p.wave(47+6*float64(i))
	if i == meetingZone {
		at := p.seconds % meetingCycle
		if z.occupied = meetingFrom <= at && at < meetingUntil; z.occupied {
			co2 += 900
		}
	}
	temp := z.setpoint + 0.5*p.wave(29+4*float64(i))
	if !p.ahu.fanRunning() {
		temp, co2 = idleTemp, co2+350
	}
	approach(&z.temp, temp, 10)
	approach(&z.co2, co2, 15)
	approach(&z.damper, min(max(40+25*(z.temp-z.setpoint)+(z.co2-600)/20, 10), 100), 3)
}

func (p *plant) stepTank() {
	drawnOff := 3 * p.wave(53)
	approach(&p.tank.temp, 30+0.5*p.tank.valve+drawnOff, 12)
}

func (p *plant) stepMeter() {
	m := &p.meter
	speed := p.ahu.fanSpeed / 100
	fan, chiller := 9*speed*speed*speed, 0.1*p.ahu.coolingValve
	m.power = 8 + 0.6*p.wave(13) + fan + chiller
	m.energy += m.power / 3600
	m.voltage = 230 + 1.5*p.wave(19)
	m.current = 1000 * m.power / (3 * m.voltage)
}

// wave swings between -1 and 1 with the given period in seconds.
func (p *plant) wave(period float64) float64 {
	return math.Sin(2 * math.Pi * float64(p.seconds) / period)
}

// approach moves value towards target as a first-order lag with a time constant in seconds.
func approach(value *float64, target, lag float64) { *value += (target - *value) / lag }
