package knowledgeio_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/specctl/specctl/cmd/specctl/internal/knowledgeio"
	"github.com/specctl/specctl/pkg/formats/knowledge"
)

// outcome returns a value, or the error in its place.
func outcome(value any, err error) string {
	if err != nil {
		return err.Error()
	}
	return fmt.Sprint(value)
}

func TestParseID(t *testing.T) {
	fixed := func(n uint32) knowledge.IDFormat { return knowledge.IDFormat{MaxLength: n} }
	variable := knowledge.IDFormat{Variable: true, MaxLength: 10}
	for _, c := range []struct {
		text   string
		format knowledge.IDFormat
		want   string
	}{
		{"0x01-02:03 04", fixed(4), "01020304 in hex after "},
		{"text:ab", fixed(2), "6162 in text after "},
		{"AQI=", fixed(2), "0102 in base64 after "},
		{"AAAA", fixed(2), "aaaa in hex after "},
		{"AAAA", fixed(3), "000000 in base64 after "},
		{"aBcd", fixed(3), "68171d in base64 after "},
		{"_-__", fixed(3), "ffefff in base64 after "},
		{"00040102", fixed(4), "00040102 in hex after "},
		{"00040102", variable, "0102 in hex after 0004"},
		{"04000102", variable, "04000102 in hex after "},
		{"01", variable, "01 in hex after "},
		{"0002", variable, "0002 in hex after "},
		{"AAQBAg==", variable, "0102 in base64 after 0004"},
		{"BAABAg==", variable, "0102 in base64 after 0400"},
		{"012g", fixed(3), "is neither hex"},
		{"01gg", fixed(3), "d35820 in base64"},
		{"0xAB12CD", fixed(6), "has 3 bytes"},
		{"abcd", fixed(3), "has 2 bytes"},
		{"012", fixed(2), "is neither hex"},
	} {
		r, err := knowledgeio.ParseID("--item", c.text, c.format)
		if got := outcome(fmt.Sprintf("%s in %s after %x.", r.ID, r.Form, r.Prefix), err); !strings.Contains(got, c.want) ||
			strings.HasSuffix(c.want, "after ") && r.Prefix != nil {
			t.Errorf("%s as %v: %s, want %s", c.text, c.format, got, c.want)
		}
	}
}

func TestAReplicasGUIDIsTakenInTheOrderThatTheKeyMapHas(t *testing.T) {
	const guid, symmetric = "01020304-0506-0708-0000-000000000000", "01010101-0202-0303-0000-000000000000"
	zeros := strings.Repeat("\x00", 8)
	plain, windows := knowledge.ID("\x01\x02\x03\x04\x05\x06\x07\x08"+zeros), knowledge.ID("\x04\x03\x02\x01\x06\x05\x08\x07"+zeros)
	either := knowledge.ID("\x01\x01\x01\x01\x02\x02\x03\x03" + zeros)
	for _, c := range []struct {
		text     string
		replicas []knowledge.ID
		want     string
	}{
		{guid, nil, windows.String()},
		{guid, []knowledge.ID{windows}, windows.String()},
		{guid, []knowledge.ID{plain}, plain.String()},
		{guid, []knowledge.ID{plain, windows}, "in both byte orders"},
		{symmetric, []knowledge.ID{either}, either.String()},
		{plain.String(), []knowledge.ID{windows}, plain.String()},
	} {
		k := knowledge.Knowledge{Formats: knowledge.Formats{Replica: knowledge.IDFormat{MaxLength: 16}}, Replicas: c.replicas}
		if got := outcome(knowledgeio.ParseReplica(c.text, &k)); !strings.Contains(got, c.want) || strings.Contains(got, "both") != (len(c.replicas) == 2) {
			t.Errorf("%s among %v: %s, want %s", c.text, c.replicas, got, c.want)
		}
	}
}

func TestItemText(t *testing.T) {
	for id, want := range map[string]string{
		"abc":                               `616263 ("abc")`,
		"abc\x00\x00":                       `6162630000 ("abc"…)`,
		"ab":                                "6162",
		"123":                               "313233",
		"abc\x01":                           "61626301",
		"abc\x80":                           "61626380",
		"abc" + strings.Repeat("\xff", 25):  `616263, then 25 bytes of ff ("abc"…)`,
		"\x01" + strings.Repeat("\xff", 24): "01" + strings.Repeat("ff", 24),
		strings.Repeat("\x00", 25):          strings.Repeat("00", 25),
	} {
		if got := knowledgeio.ItemText(knowledge.ID(id)); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
