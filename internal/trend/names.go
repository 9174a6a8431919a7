package trend

import (
	"regexp"
	"strings"
	"unicode"
)

// The column names that say what a column is for, as plain gives them.
var (
	timeNames = setOf(`time timestamp datetime date dateandtime ts epoch unixtime unixtimestamp createdat recordedat
		lastchanged localtime utc zeit zeitstempel zeitpunkt datum uhrzeit datumzeit datumuhrzeit heure horodatage dateheure
		fecha hora fechahora ora dataora tijd tijdstip tid`)
	keyNames = setOf(`key point pointname pointkey pointid name tag tagname sensor sensorname sensorid series variable metric
		channel parameter signal measurement field entityid device deviceid datapoint datenpunkt messstelle capteur`)
	valueNames = setOf(`value val reading presentvalue wert messwert valeur valor valore waarde`)
	unitNames  = setOf(`unit units uom einheit unité unidad`)
	indexNames = setOf(`# no nr index row record unnamed0`)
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
	return header, ""
}

var (
	wideBrackets = strings.NewReplacer("（", "(", "）", ")", "［", "[", "］", "]", "【", "[", "】", "]")
	letter       = regexp.MustCompile(`^[ACFLS]$`)
	quantities   = regexp.MustCompile(`(?i)temp|current|strom|volume`)
)

func oneLine(text string) string { return strings.Join(strings.Fields(text), " ") }
