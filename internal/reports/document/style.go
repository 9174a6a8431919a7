package document

import "fmt"

// color is 0xRRGGBB.
type color uint32

const (
	ink       color = 0x1b2430
	faint     color = 0x5f6b7a
	accent    color = 0x17476e
	hairline  color = 0xd5dbe2
	shade     color = 0xf1f4f7
	curve     color = 0x1f5f99
	envelope  color = 0xa5c4e0
	permitted color = 0xeaf5ec
	blank     color = 0xe2e4e8
)

func (c color) rgb() (r, g, b int) { return int(c >> 16), int(c >> 8 & 0xff), int(c & 0xff) }

func (c color) String() string { return fmt.Sprintf("#%06x", uint32(c)) }

// tones has each Tone's class in HTML, the colour of its text, and that of its background.
var tones = [...]struct {
	class      string
	text, tint color
}{
	Plain:   {"plain", ink, shade},
	Muted:   {"muted", faint, shade},
	Good:    {"good", 0x1d6b38, permitted},
	Warning: {"warning", 0x8a5200, 0xfdf3dc},
	Bad:     {"bad", 0xb3261e, 0xfce9e7},
}

func (t Tone) alerts() bool { return t == Warning || t == Bad }

// signals are the colours of the tones that alert, for areas.
var signals = [...]color{Warning: 0xe0a030, Bad: 0xb3261e}
