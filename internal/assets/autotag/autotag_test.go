package autotag

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func TestPointsAreTaggedByTheirUsualNames(t *testing.T) {
	in := func(name, unit string) Point { return Point{Name: name, Unit: unit, Input: true} }
	out := func(name string) Point { return Point{Name: name, Unit: "%", Output: true, Writable: true} }
	value := func(name, unit string) Point { return Point{Name: name, Unit: unit, Writable: true} }
	for want, points := range map[string][]Point{
		"air discharge sensor supply temp": {
			in("SAT", "°F"), in("DA-T", ""), in("AHU1_SupplyAirTemp", "°C"), in("Discharge Temp", "°C"), value("SAT", "°C"),
			{Name: "AI 3", Description: "Supply air temperature", Input: true},
			{Name: "SAT", Description: "Controls the cooling valve's setpoint", Input: true},
		},
		"air discharge sp supply temp":                     {value("SAT-SP", "°F"), value("SATSP", ""), value("DA-T-SP", ""), value("Supply Air Temp Set Point", "°C")},
		"air sensor temp zone":                             {in("ZN-T", ""), in("Room temperature", "°C"), in("SpaceTemp", "")},
		"air outside sensor temp":                          {in("OAT", ""), in("OA-T", "°F"), in("Outdoor", "°C")},
		"air mixed sensor temp":                            {in("MAT", ""), in("MA_TEMP", "")},
		"air return sensor temp":                           {in("RAT", ""), in("RATemp", "")},
		"air humidity sensor zone":                         {in("ZN-H", "%"), in("Room", "%RH")},
		"air co2 sensor zone":                              {in("ZoneCO2", "ppm")},
		"chilled leaving sensor supply temp water":         {in("CHWST", ""), in("CHW Supply Temp", "°C"), in("CHWS-T", "")},
		"sensor supply temp":                               {in("Flow temperature", "°C")},
		"cmd heating valve":                                {out("HtgVlv"), out("HTG-O"), out("HTGVLV"), value("Heating Valve", "%")},
		"cmd cooling valve":                                {out("ClgVlv"), out("CLG-O"), value("Cooling Valve Cmd", "%")},
		"chilled cmd cooling valve water":                  {out("CHW Valve"), out("CHWV")},
		"heating sensor valve":                             {in("HtgVlvPos", "%"), value("Htg Vlv Feedback", "%")},
		"air cmd damper outside":                           {out("OAD"), out("OA-DPR-O"), out("Outside Air Damper")},
		"air damper min outside":                           {value("OA Damper Min Pos", "%")},
		"air discharge max supply temp":                    {value("SAT High Limit SP", "°C")},
		"fan sensor speed supply":                          {in("SF-SPD", "%"), in("Supply fan", "Hz")},
		"cmd fan speed supply":                             {out("SF-O"), out("SF VFD Speed")},
		"air duct pressure sensor static":                  {in("Duct Static Pressure", "inH2O"), in("DSP", "Pa")},
		"air duct pressure sp static":                      {value("DuctStaticSP", "Pa")},
		"air discharge duct pressure sensor static supply": {in("DA-P", "Pa")},
		"cmd fan run supply": {
			{Name: "SF-SS", Kind: Binary, Writable: true}, {Name: "SF-C", Kind: Binary}, {Name: "Supply Fan", Kind: Binary, Output: true},
		},
		"fan run sensor supply": {{Name: "SF-S", Kind: Binary}, {Name: "SupplyFanStatus", Kind: Binary, Input: true}},
		"alarm fan supply":      {{Name: "SF Alarm", Kind: Binary, Input: true}},
		"energy sensor":         {{Name: "Total", Unit: "kWh"}},
		"mode":                  {{Name: "Mode", Kind: MultiState, Input: true}},
		"":                      {value("AV 12", ""), value("Data rate", ""), {Name: "SAT", Kind: Text}},
	} {
		for _, p := range points {
			if got := strings.Join(ForPoint(p), " "); got != want {
				t.Errorf("%+v has %q, not %q", p, got, want)
			}
		}
	}
}

func TestEquipmentIsTaggedByNameAndThenModel(t *testing.T) {
	for _, c := range [][3]string{
		{"AHU-1", "", "ahu"}, {"Air Handling Unit 2", "VAV controller", "ahu"}, {"AHU1_VAV03", "", "vav"}, {"RTU3", "", "ahu rtu"},
		{"Plant room", "Heat Pump 9", "heatPump"}, {"Fan coil 2", "", "fcu"}, {"Unit 4", "Modbus RTU gateway", ""},
	} {
		if got := strings.Join(ForEquipment(c[0], c[1]), " "); got != c[2] {
			t.Errorf("%q, %q has %q, not %q", c[0], c[1], got, c[2])
		}
	}
}

func checkTags(t *testing.T, p Point) {
	t.Helper()
	tags := ForPoint(p)
	roles := slices.DeleteFunc(slices.Clone(tags), func(tag string) bool { return tag != "sensor" && tag != "cmd" && tag != "sp" })
	if len(roles) > 1 || !slices.IsSorted(tags) || slices.Contains(tags, "") {
		t.Errorf("%+v has %q", p, tags)
	}
}

func TestAnyNameGivesAtMostOneRole(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	words := strings.Fields("SAT sp Cmd fan - _ T C Vlv 7 status ä max Htg \xff")
	for range 2000 {
		var name string
		for range random.IntN(6) {
			name += words[random.IntN(len(words))]
		}
		checkTags(t, Point{Name: name, Kind: Kind(random.IntN(3)), Writable: random.IntN(2) == 0, Output: random.IntN(2) == 0})
	}
}

func FuzzForPoint(f *testing.F) {
	f.Add("DA-T", "Supply air", "°C")
	f.Fuzz(func(t *testing.T, name, description, unit string) {
		checkTags(t, Point{Name: name, Description: description, Unit: unit})
	})
}
