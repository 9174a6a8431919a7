package metering

import "strings"

// Unit says what a point's values are, in kWh or m³.
type Unit struct {
	Volume bool
	// Amount is the kWh or m³ that it counts in: for W, those in a Wh.
	Amount float64
	// PerHour is 0 for an amount. For a rate, it is how many of its units of time make an hour.
	PerHour float64
}

// Counts reports whether it is the unit of a counter.
func (u Unit) Counts() bool { return u.PerHour == 0 }

// Scale turns a value into kWh or m³, or into those an hour.
func (u Unit) Scale() float64 {
	if u.Counts() {
		return u.Amount
	}
	return u.Amount * u.PerHour
}

const (
	btu       = 1055.05585262 / 3.6e6
	cubicFoot = 0.028316846592
	usGallon  = 0.003785411784
)

var units = func() map[string]Unit {
	byName := map[string]Unit{}
	for names, u := range map[string]Unit{
		"w watt watts":          {Amount: 1e-3, PerHour: 1},
		"kw kilowatt kilowatts": {Amount: 1, PerHour: 1},
		"mw megawatt megawatts": {Amount: 1e3, PerHour: 1},
		"tr":                    {Amount: 12_000 * btu, PerHour: 1},

		"wh watthour watthours":          {Amount: 1e-3},
		"kwh kilowatthour kilowatthours": {Amount: 1},
		"mwh megawatthour megawatthours": {Amount: 1e3},
		"gwh":                            {Amount: 1e6},
		"j":                              {Amount: 1 / 3.6e6},
		"kj":                             {Amount: 1 / 3.6e3},
		"mj":                             {Amount: 1 / 3.6},
		"gj":                             {Amount: 1e3 / 3.6},
		"btu":                            {Amount: btu},
		"kbtu":                           {Amount: 1e3 * btu},
		"therm therms":                   {Amount: 1e5 * btu},
		"mmbtu":                          {Amount: 1e6 * btu},
		"tonh":                           {Amount: 12_000 * btu},

		"m3":                          {Volume: true, Amount: 1},
		"l liter liters litre litres": {Volume: true, Amount: 1e-3},
		"ft3 cf":                      {Volume: true, Amount: cubicFoot},
		"ccf":                         {Volume: true, Amount: 100 * cubicFoot},
		"gal gallon gallons":          {Volume: true, Amount: usGallon},
		"impgal":                      {Volume: true, Amount: 0.00454609},
		"cfm":                         {Volume: true, Amount: cubicFoot, PerHour: 60},
		"gpm":                         {Volume: true, Amount: usGallon, PerHour: 60},
	} {
		for name := range strings.FieldsSeq(names) {
			byName[name] = u
		}
	}
	return byName
}()

var (
	timesPerHour  = map[string]float64{"s": 3600, "min": 60, "h": 1, "hr": 1, "d": 1.0 / 24}
	plainSpelling = strings.NewReplacer(" ", "", "_", "", "-", "", "·", "", "^", "", "³", "3", "°", "", "º", "", "℃", "c", "℉", "f")
)

// UnitNamed reads a unit of power, energy, flow or volume. Any amount may be followed by /s, /min, /h or /d.
func UnitNamed(name string) (Unit, bool) {
	amount, per, isRate := strings.Cut(plainSpelling.Replace(name), "/")
	u, known := units[strings.ToLower(amount)]
	if amount == "mW" || amount == "mWh" || amount == "mJ" { // Elsewhere case tells nothing.
		u.Amount /= 1e9
	}
	if isRate {
		known = known && u.Counts()
		u.PerHour = timesPerHour[strings.ToLower(per)]
		known = known && !u.Counts()
	}
	return u, known
}

// Degrees returns the scale of a temperature's degree days, and their usual base in its unit. No unit is taken as °C.
func Degrees(unit string) (scale string, base float64, known bool) {
	switch strings.TrimPrefix(strings.TrimPrefix(plainSpelling.Replace(strings.ToLower(unit)), "degrees"), "deg") {
	case "", "c", "cel", "celsius":
		return "°C", 18, true
	case "f", "fahrenheit":
		return "°F", 65, true
	case "k", "kelvin":
		return "°C", 291.15, true
	default:
		return "", 0, false
	}
}
