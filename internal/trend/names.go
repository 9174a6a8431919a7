package trend

import (
	"regexp"
	"strings"
	"unicode"
)

// The column names that say what a column is for, as plain gives them.
var (
	timeNames = setOf(`time timestamp datetime date dateandtime ts epoch unixtime unixtimestamp createdat recordedat
		lastchanged lastupdated localtime utc zeit zeitstempel zeitpunkt datum uhrzeit datumzeit datumuhrzeit heure horodatage dateheure
		fecha hora fechahora ora dataora tijd tijdstip tid`)
	keyNames = setOf(`key point pointname pointkey pointid name tag tagname sensor sensorname sensorid series variable metric
		channel parameter signal measurement field entityid device deviceid datapoint datenpunkt messstelle capteur`)
	valueNames = setOf(`value val reading presentvalue wert messwert valeur valor valore waarde`)
	unitNames  = setOf(`unit units uom einheit unité unidad`)
	indexNames = setOf(`# no nr index row record unnamed0`)

	// These may head a column of names, but are not sure enough to make a file long.
	placeNames = setOf(`id room roomid roomname zone zoneid location locationid place area site siteid building floor station stationid
		entity devicename meter meterid node nodeid host asset assetid equipment machine probe logger item topic source serial
		serialnumber mac deveui raum ort standort gerät zähler pièce salle lieu sala ubicación ruimte`)
	// Above numbers, these keyNames are what is measured.
	measuredNames = setOf(`signal measurement field metric`)
	// A column with such a name, or with only such words, tells of a state and names no series.
	statusNames = regexp.MustCompile(`(status|state|mode|modus|zustand|état|estado|quality|flags?|alarms?|errors?|faults?|events?|notes?|comments?|remarks?|message)$`)
	stateWords  = setOf(`true false wahr falsch vrai faux on off yes no ein aus auto manual hand ok good bad open closed run running
		stop stopped idle standby active inactive normal warning alarm fault err error occupied unoccupied`)
)

func setOf(words string) map[string]bool {
	set := map[string]bool{}
	for word := range strings.FieldsSeq(words) {
		set[word] = true
	}
	return set
}

// IsColumnName reports whether a text is one of the names that mark a trend's header row.
func IsColumnName(text string) bool { return timeNames[plain(text)] }

var remarks = regexp.MustCompile(`(?i)[(\[].*|[ ,_]+(utc|gmt).*|[ _](s|ms|us|ns)$`)

// plain reduces "Date/Time (UTC)" to "datetime".
func plain(name string) string {
	if name == "#" {
		return name
	}
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, remarks.ReplaceAllString(name, ""))
}

const simpleUnit = `([°º] ?[CFK]?|℃|℉|(?i:deg ?[CF]?|%? ?r\.?[HF]\.?|ppm|ppb|lux|lx|rpm|psi|cfm|gpm|mph|btu|m?bar|[kmh]?pa|[km]?wh|kw|k?varh?|dB[Am]?|hz)|` +
	`%|[kMGmµμuc]?(W|VA|V|A|J|g|m[23²³]?|l|L|s|S|Ω)|[CFK]|h|min|d|ft[23²³]?|gal|inH2O|inHg|mmHg)`

var (
	knownUnit = regexp.MustCompile(`^` + simpleUnit + `(/` + simpleUnit + `)*$`)
	// A unit in square brackets may be anything. Elsewhere it must be known, as "Supply (BT2)" has none.
	bracketed = regexp.MustCompile(`^(.*?) ?\[([^\[\]]*[^\[\]\d][^\[\]]*)\]$`)
	appended  = regexp.MustCompile(`^(.*?) ?\(([^()]+)\)$|^(.+?)(?:, | in | / )(\S+)$|^(.+) ([°%]\S*)$`)
	// HOBO loggers write "Temp, °F (LGR S/N: 1)". The remark stays in the name, as it tells sensors apart.
	remarked = regexp.MustCompile(`^(.+?), (\S+)( \(.+\))$`)
)

// splitUnit parts "Supply (°C)" into a name and a unit.
func splitUnit(header string) (name, unit string) {
	narrow := wideBrackets.Replace(header)
	if parts := bracketed.FindStringSubmatch(narrow); parts != nil {
		return parts[1], strings.TrimSpace(parts[2])
	}
	if parts := appended.FindStringSubmatch(narrow); parts != nil {
		name, unit = parts[1]+parts[3]+parts[5], strings.TrimSpace(parts[2]+parts[4]+parts[6])
		// A lone capital more often names a phase or a wing, unless the name says what is measured.
		if knownUnit.MatchString(unit) && (!letter.MatchString(unit) || quantities.MatchString(name)) {
			return name, unit
		}
	}
	if parts := remarked.FindStringSubmatch(narrow); parts != nil && knownUnit.MatchString(parts[2]) && !letter.MatchString(parts[2]) {
		return parts[1] + parts[3], parts[2]
	}
	return header, ""
}

var (
	wideBrackets = strings.NewReplacer("（", "(", "）", ")", "［", "[", "］", "]", "【", "[", "】", "]")
	letter       = regexp.MustCompile(`^[ACFLS]$`)
	quantities   = regexp.MustCompile(`(?i)temp|current|strom|volume`)
)

func oneLine(text string) string { return strings.Join(strings.Fields(text), " ") }
