package onenote_test

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats"
	"github.com/specctl/specctl/pkg/formats/fsshttpb"
	"github.com/specctl/specctl/pkg/formats/onenote"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// words is a sink that unfolds payloads, and keeps the names and the meanings of fields.
type words []string

func (*words) Enter(string, int)    {}
func (*words) Leave()               {}
func (w *words) Field(f wire.Field) { *w = append(*w, f.Name, f.Meaning) }
func (w *words) Unfold(f wire.Field, describe func(wire.Sink)) {
	w.Field(f)
	describe(w)
}

func TestBothContainersNameClassesAndProperties(t *testing.T) {
	n := func() *Notebook {
		return notebook(PageObjects("Title", 1), objects{Note(20, 0x60099, Bytes(0x1c000001, []byte("x")), True(0x08001c04))})
	}
	var packaged, desktop words
	onenote.Describe(Must(fsshttpb.Decode(n().Section(2), 0)), &packaged)
	open(n().Desktop(2)).Describe(&desktop)
	for _, word := range []string{
		"class: rich_text", "properties of the rich_text", "class: class 0x00060099", "property_1c000001.length", "bold: true",
	} {
		if !slices.Contains(packaged, word) || !slices.Contains(desktop, word) {
			t.Errorf("%q is not in both", word)
		}
	}
}

// shown is a sink that keeps each field's value and meaning by its name.
type shown map[string]string

func (shown) Enter(string, int)                               {}
func (shown) Leave()                                          {}
func (s shown) Field(f wire.Field)                            { s[f.Name] = fmt.Sprint(f.Value, " ", f.Meaning) }
func (s shown) Unfold(_ wire.Field, describe func(wire.Sink)) { describe(s) }

func TestPropertiesAreShownAsWhatTheyAre(t *testing.T) {
	fields := shown{}
	open(notebook(objects{Note(20, 0x6000e,
		FileTime(0x18001c65, 0), FileTime(0x18001d77, 0), Integer(0x14001d09, 1), Integer(0x14001d7a, 2),
		Integer(0x14001d57, 65535), Integer(0x14001d58, 65536), Bytes(0x1c003498, []byte("narrow")), Wide(0x1c001d75, "wide"),
	)}).Desktop()).Describe(fields)
	for name, text := range map[string]string{
		"topology_creation_time_stamp": Monday.Format(time.RFC3339),
		"last_modified_time_stamp":     Monday.Format(time.RFC3339),
		"creation_time_stamp":          "1980-01-01T00:00:01Z",
		"last_modified_time":           "1980-01-01T00:00:02Z",
		"row_count":                    "65535",
		"column_count":                 "10000", // in hex
		"text_extended_ascii":          "narrow",
		"author":                       "wide",
	} {
		if !strings.Contains(fields[name], text) {
			t.Errorf("%s is shown as %q", name, fields[name])
		}
	}
}

func TestAnotherMessageHasNoPagesButIsDescribed(t *testing.T) {
	m := Must(fsshttpb.Decode(Query(), 0))
	want(t, onenote.Read(m, onenote.Options{}), nil)
	WantCovered(t, func(sink wire.Sink) { onenote.Describe(m, sink) }, nil, len(Query()))
}

var errDisk = errors.New("the disk has failed")

// badEnd cannot read its last byte.
type badEnd struct{ *bytes.Reader }

func (r badEnd) ReadAt(p []byte, offset int64) (int, error) {
	if offset+int64(len(p)) >= r.Size() {
		return 0, errDisk
	}
	return r.Reader.ReadAt(p, offset)
}

func TestAWalkDecodesADesktopFileOrSaysWhyNot(t *testing.T) {
	plans := Join(DesktopPlans(), make([]byte, 1<<18))
	otherVersion := Join(plans[:64], bytes.Repeat(LE(0x14, 4), 4), plans[80:])
	size := int64(len(plans))
	sound := slices.Collect(formats.WalkReaderAt("a", bytes.NewReader(plans), size))[0]
	want(t, fmt.Sprintf("%T %s", sound.Value, sound.Kind), "*onenote.File section")
	other := slices.Collect(formats.WalkReaderAt("a", bytes.NewReader(otherVersion), size))[0]
	want(t, []bool{other.Value == nil, strings.Contains(fmt.Sprint(other), "version 0x14")}, []bool{true, true})
	failed := slices.Collect(formats.WalkReaderAt("a", badEnd{bytes.NewReader(plans)}, size))[0]
	want(t, []bool{failed.Value == nil, errors.Is(failed.Err, errDisk)}, []bool{true, true})
}
