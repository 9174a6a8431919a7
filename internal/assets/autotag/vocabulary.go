package autotag

import "strings"

// vocabulary also knows two words that follow each other, written as one.
var vocabulary = bySpelling(map[string]meaning{
	"supply sup sply":                  {place: "supply"},
	"discharge disch dischg sa da":     {place: "supply", medium: "air"},
	"return ret rtn":                   {place: "return"},
	"ra":                               {place: "return", medium: "air"},
	"mixed mix":                        {place: "mixed"},
	"ma":                               {place: "mixed", medium: "air"},
	"outside outdoor oa osa fresh":     {place: "outside"},
	"exhaust exh ea relief":            {place: "exhaust"},
	"zone zn room rm space spc indoor": {place: "zone"},
	"leaving lvg outlet":               {place: "leaving"},
	"entering ent inlet":               {place: "entering"},
	"building bldg":                    {place: "building"},

	"air":                       {medium: "air"},
	"water wtr":                 {medium: "water"},
	"chw chilledwater":          {medium: "chilled water"},
	"hw hhw hotwater":           {medium: "hot water"},
	"dhw domestic":              {medium: "domestic hot water"},
	"cw cdw condenserwater":     {medium: "condenser water"},
	"steam stm":                 {medium: "steam"},
	"refrigerant refrig hotgas": {medium: "refrig"},
	"flue":                      {medium: "flue"},
	"chws":                      {medium: "chilled water", place: "supply"},
	"chwr":                      {medium: "chilled water", place: "return"},
	"hws":                       {medium: "hot water", place: "supply"},
	"hwr":                       {medium: "hot water", place: "return"},

	"sat dat": {place: "supply", medium: "air", quantity: "temp"},
	"rat":     {place: "return", medium: "air", quantity: "temp"},
	"mat":     {place: "mixed", medium: "air", quantity: "temp"},
	"oat":     {place: "outside", medium: "air", quantity: "temp"},
	"znt zat": {place: "zone", medium: "air", quantity: "temp"},
	"oah":     {place: "outside", medium: "air", quantity: "humidity"},
	"rah":     {place: "return", medium: "air", quantity: "humidity"},
	"chwst":   {place: "supply", medium: "chilled water", quantity: "temp"},
	"chwrt":   {place: "return", medium: "chilled water", quantity: "temp"},
	"hwst":    {place: "supply", medium: "hot water", quantity: "temp"},
	"hwrt":    {place: "return", medium: "hot water", quantity: "temp"},
	"lwt":     {place: "leaving", medium: "water", quantity: "temp"},
	"ewt":     {place: "entering", medium: "water", quantity: "temp"},

	"heating heat htg ht hc": {duty: "heating"},
	"reheat rht":             {duty: "heating reheat"},
	"preheat pht":            {duty: "heating preheat"},
	"cooling cool clg cc":    {duty: "cooling"},
	"economizer econ":        {duty: "economizer"},

	"fan":                  {part: "fan"},
	"sf saf":               {part: "fan", place: "supply"},
	"rf raf":               {part: "fan", place: "return"},
	"ef":                   {part: "fan", place: "exhaust"},
	"pump pmp":             {part: "pump"},
	"chwp":                 {part: "pump", medium: "chilled water"},
	"hwp":                  {part: "pump", medium: "hot water"},
	"compressor comp cmpr": {part: "compressor"},
	"valve vlv":            {part: "valve"},
	"hv hcv":               {part: "valve", duty: "heating"},
	"cv ccv":               {part: "valve", duty: "cooling"},
	"hwv":                  {part: "valve", medium: "hot water"},
	"chwv":                 {part: "valve", medium: "chilled water"},
	"damper dmpr dpr dmp":  {part: "damper"},
	"oad":                  {part: "damper", place: "outside"},
	"ead":                  {part: "damper", place: "exhaust"},
	"filter fltr filt":     {part: "filter"},
	"duct":                 {part: "duct"},

	"temperature temp tmp":     {quantity: "temp"},
	"humidity humid hum rh":    {quantity: "humidity"},
	"dewpoint dewpt":           {quantity: "dewPoint"},
	"pressure press pres prs":  {quantity: "pressure"},
	"static dsp":               {quantity: "static pressure"},
	"dp":                       {quantity: "delta pressure"},
	"flow flw gpm":             {quantity: "flow"},
	"airflow cfm":              {quantity: "flow", medium: "air"},
	"carbon":                   {quantity: "co2"},
	"speed spd":                {quantity: "speed"},
	"frequency freq":           {quantity: "freq"},
	"power pwr kw":             {quantity: "power"},
	"energy kwh":               {quantity: "energy"},
	"voltage volt volts":       {quantity: "volt"},
	"amps":                     {quantity: "current"},
	"run running onoff":        {state: "run"},
	"ss startstop start":       {state: "run", role: "cmd"},
	"enable enabled ena en":    {state: "enable"},
	"occupied occupancy occ":   {state: "occupied"},
	"unoccupied unocc":         {state: "unocc"},
	"mode":                     {state: "mode"},
	"command cmd output":       {role: "cmd"},
	"setpoint sp stpt spt set": {role: "sp"},
	"setp target desired":      {role: "sp"},

	"status sts stat feedback fb fbk fdbk proof sensor actual": {role: "sensor"},

	"alarm alm fault flt fail failure trip error": {qualifier: "alarm"},
	"min minimum low lo":                          {qualifier: "min"},
	"max maximum high hi":                         {qualifier: "max"},
	"limit lim lmt lockout cutout threshold":      {qualifier: "limit"},
	"offset ofs calibration adjust adj":           {qualifier: "offset"},
	"deadband db hysteresis":                      {qualifier: "deadband"},
	"gain kp ki integral proportional":            {qualifier: "tuning"},
	"runtime hours delay timer":                   {qualifier: "duration"},
	"reset":                                       {qualifier: "reset"},

	// These say nothing, but end a compound, or would be cut into words that do.
	"pos position vfd coil mass sass heatpump": {},
})

// letters mean something only after another word.
var letters = map[string]meaning{
	"t": {quantity: "temp"}, "h": {quantity: "humidity"}, "p": {quantity: "pressure"}, "f": {quantity: "flow"},
	"c": {role: "cmd"}, "o": {role: "cmd"}, "s": {role: "sensor"},
}

// units gives the quantity of a unit, written in lower case with no spaces, dots or hyphens.
var units = bySpelling(map[string]string{
	"°c °f ℃ ℉ degc degf celsius fahrenheit degreescelsius degreesfahrenheit": "temp",

	"pa hpa kpa mbar bar psi inh2o inwc mmh2o cmh2o": "pressure",
	"cfm gpm l/s l/min l/h m3/h m3/s":                "flow",

	"%rh": "humidity", "w kw mw": "power", "wh kwh mwh": "energy", "kv": "volt", "a": "current", "hz": "freq", "rpm": "speed",
})

var equipment = map[string]string{
	"ahu": "ahu", "air handler": "ahu", "air handling": "ahu", "airhandler": "ahu",
	"rtu": "ahu rtu", "rooftop": "ahu rtu", "doas": "ahu doas", "mau": "ahu mau",
	"vav": "vav", "cav": "cav", "fcu": "fcu", "fan coil": "fcu", "fancoil": "fcu", "crac": "crac",
	"boiler": "boiler", "blr": "boiler", "chiller": "chiller", "chlr": "chiller", "cooling tower": "coolingTower",
	"heat pump": "heatPump", "heatpump": "heatPump", "ashp": "heatPump", "gshp": "heatPump", "heat exchanger": "heatExchanger",
	"pump": "pump", "fan": "fan", "vfd": "vfd", "thermostat": "thermostat", "tstat": "thermostat", "ups": "ups",
	"meter": "meter", "power meter": "elec meter", "energy meter": "elec meter", "electric meter": "elec meter",
	"water meter": "water meter", "gas meter": "gas meter",
}

func bySpelling[T any](groups map[string]T) map[string]T {
	all := map[string]T{}
	for spellings, value := range groups {
		for spelling := range strings.FieldsSeq(spellings) {
			all[spelling] = value
		}
	}
	return all
}
