package container_test

import (
	"bytes"
	"encoding/base64"
	"encoding/binary"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/input"
	"github.com/specctl/specctl/pkg/formats/wire"
)

// A toy is a magic number, its whole length, a word and padding; or else one XML element.
const (
	toyMagic, toyHeader = "\x89toy format\x00", 16
	toyXML              = `<toyDocument xmlns="urn:toy"><a>1</a></toyDocument>`
	heading             = "name,knowledge\n"
)

var toys = []wire.Format{{Name: "toy", Signatures: []wire.Signature{
	{Kind: "binary", Magic: toyMagic, Measure: func(r io.ReaderAt, start, _ int64) (int64, error) {
		header := make([]byte, toyHeader)
		if n, err := wire.ReadAt(r, header, start); n < toyHeader {
			return 0, err
		}
		length := int64(binary.LittleEndian.Uint32(header[len(toyMagic):]))
		n, err := wire.ReadAt(r, header[:1], start+length-1)
		return int64(n) * length, err
	}},
	{Kind: "xml", Magic: "<toyDocument", IsText: true, Measure: func(r io.ReaderAt, start, _ int64) (int64, error) {
		text := make([]byte, len(toyXML))
		if n, err := wire.ReadAt(r, text, start); string(text[:n]) != toyXML {
			return 0, err
		}
		return int64(len(toyXML)), nil
	}},
}}}

var searcher = container.Walker{Values: &container.Values{Formats: toys}}

func toy(word string, length int) []byte {
	return Join([]byte(toyMagic), LE(uint64(length), 4), []byte(word), Fill(1, length-toyHeader-len(word)))
}

func inHex(word string) string { return fmt.Sprintf("0x%x", toy(word, 60)) }
func row(word string) string   { return "k," + inHex(word) + "\n" }

func TestTheValuesInTextAreItsMembers(t *testing.T) {
	one, two, in64 := inHex("one"), inHex("two"), base64.StdEncoding.EncodeToString(toy("one", 60))
	cut := fmt.Sprintf("0x%x", toy("cut", 200))[:256]
	with := func(values container.Values) container.Walker {
		values.Formats = toys
		return container.Walker{Values: &values}
	}
	nulls, gaps := with(container.Values{Nulls: true}), heading+"a,NULL\nb,System.Byte[]\n"+row("one")+"c,7\n"
	claimed := searcher
	claimed.Claims = func(*input.Sample) bool { return true }
	for name, c := range map[string]struct {
		walker     container.Walker
		text, want string
	}{
		"none":                     {searcher, "some words", "f=some"},
		"not looked for":           {container.Walker{}, row("one"), "f=k"},
		"no signatures":            {container.Walker{Values: &container.Values{}}, row("one"), "f=k"},
		"claimed":                  {claimed, row("one"), "f=k"},
		"read itself too":          {with(container.Values{Reads: func(*input.Input) bool { return true }}), row("one"), "f!line1=one, f=k"},
		"every line end":           {searcher, "a\rb\r\nc\n" + row("one") + row("two"), "f!line4=one, f!line5=two"},
		"two on a line":            {searcher, "k," + one + "," + two + "\n" + row("one"), "f!line1=one, f!line1.2=two, f!line2=one"},
		"wholly one":               {searcher, one + "\n", "f=x"},
		"one, and two strays":      {searcher, one + "\n\nzz", "f=x"},
		"one, and a word":          {searcher, one + "\n\nzzz", "f!line1=one"},
		"one, and a remark":        {searcher, one + "\n\n(1 行)", "f!line1=one"},
		"one, and a number":        {searcher, "12 34, " + one, "f!line1=one"},
		"a broken one, and words":  {searcher, one[:60] + " these words", "f=x"},
		"a broken one in a row":    {searcher, one[:60] + " , these words", "f!line1=one"},
		"a broken one on its line": {searcher, one[:60] + "\r\n(these words)", "f!line1=one"},
		"one, and hex letters":     {searcher, one + "\n\n-f-f-f", "f=x"},
		"wholly two":               {searcher, one + "\n" + two, "f!line1=one, f!line2=two"},
		"hex of nothing":           {searcher, "0xdeadbeef", "f=xdeadbe"},
		"in armour":                {searcher, "-----BEGIN CERTIFICATE-----\n" + in64 + "\n-----END CERTIFICATE-----\n", "f=BEG"},
		"a dump":                   {searcher, fmt.Sprintf("00000000: % x\n", toy("one", 60)[:16]), "f="},
		"a dump and a remark":      {searcher, fmt.Sprintf("00000000: 00\n\nsee %.50s", one), "f="},
		"an array, and one":        {searcher, "int a[] = {0x01};\n// " + one, "f!line2=one"},
		"hex inside base64":        {searcher, base64.StdEncoding.EncodeToString([]byte(row("one"))), "f!line1=one"},
		"wholly a cut one":         {searcher, cut, "f=x container.cut-value"},
		"a cut one in a row":       {searcher, "k," + cut + "\n", "f!line1=cut container.cut-value"},
		"XML in words":             {searcher, "see\n" + toyXML, "f!line2=toyDocu"},
		"XML in XML":               {searcher, "<a>" + toyXML + "\n<b>" + one + "</b></a>", "f!line2=one, f=a"},
		"XML at the root":          {searcher, `<?xml version="1.0"?>` + toyXML + "<!-- " + one + " -->", "f=xml"},
		"a value in XML":           {searcher, "<a>" + one + "</a>", "f!line1=one"},
		"spoilt rows":              {searcher, gaps, "f!line3 container.no-value, f!line4=one"},
		"every row":                {nulls, gaps, "f!line2 null, f!line3 container.no-value, f!line4=one, f!line5 container.no-value"},
		"only a NULL":              {nulls, heading + "a,NULL\n", "f!line2 null"},
	} {
		if got := describe(c.walker.Input(file([]byte(c.text)))); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

// window is how much text is searched at once.
const window = 4 << 20

// lines returns size bytes of text with no value, in lines of 1 KiB.
func lines(size int) string {
	return strings.Repeat(strings.Repeat(" ", 1022)+".\n", size/1024) + strings.Repeat(" ", size%1024)
}

func TestLongTextIsSearchedToItsEnd(t *testing.T) {
	const opening = "some words, "
	astride := opening + lines(window-len(opening)-60) + row("one") + row("two")
	vast := fmt.Sprintf("k,0x%x\n", toy("vast", window/2))
	small, nulls := searcher, container.Walker{Values: &container.Values{Formats: toys, Nulls: true}}
	small.MaxSize = window - 1
	table := heading + lines(input.HeadSize)
	packed := Gzip([]byte(row("one") + lines(window+99_999)))
	for name, c := range map[string]struct {
		walker container.Walker
		in     *input.Input
		want   string
	}{
		"astride two windows":     {searcher, file([]byte(astride)), "f!line4096=one, f!line4097=two"},
		"longer than one":         {searcher, file([]byte(vast)), "f!line1=vast"},
		"longer than the limit":   {small, file([]byte("k;" + vast[2:])), "f too large"},
		"a pipe past the limit":   {small, pipe([]byte(astride)), "f too large"},
		"no value at all":         {searcher, file([]byte(opening + lines(input.HeadSize))), "f=some"},
		"a failed read":           {searcher, failing([]byte(astride), 99_999), "f unread"},
		"a failed check":          {searcher, file(packed[:len(packed)-1]), "f container.damaged"},
		"wholly one value":        {searcher, file(fmt.Appendf(nil, "%x", toy("one", input.HeadSize))), "f=f"},
		"a spoilt row at the end": {searcher, file([]byte(table + "a,System.Byte[]\n")), "f!line66 container.no-value"},
		"a NULL after the start":  {nulls, file([]byte(table + "a,NULL\n")), "f!line66 null"},
	} {
		if got := describe(c.walker.Input(c.in)); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func TestNoValueOrLabelIsLostBetweenWindows(t *testing.T) {
	for name, layout := range map[string]struct {
		format   string
		longest  int
		isInRows bool
	}{
		"short rows":    {"name%d   ,   0x%x\n", 200, true},
		"long rows":     {"name%d   ,   0x%x\r\n", 30_000, true},
		"a single line": {"name%d 0x%x, ", 3000, false},
	} {
		random := rand.New(rand.NewPCG(1, 2))
		var text bytes.Buffer
		var values [][]byte
		for text.Len() < window+window/4 {
			values = append(values, toy(fmt.Sprint(len(values)), 30+random.IntN(layout.longest)))
			fmt.Fprintf(&text, layout.format, len(values), values[len(values)-1])
			text.WriteString(strings.Repeat(" ", layout.longest*random.IntN(8)))
		}
		n := 0
		for part := range searcher.Input(file(text.Bytes())) {
			n++
			isPlaced := part.Source == fmt.Sprint("f!line", n) && part.Input.Label == fmt.Sprint("name", n)
			if n > len(values) || !bytes.Equal(Must(io.ReadAll(part.Input.Stream())), values[n-1]) || layout.isInRows && !isPlaced {
				t.Fatalf("%s: value %d is %s, labelled %q", name, n, part.Source, part.Input.Label)
			}
		}
		if n != len(values) {
			t.Errorf("%s: found %d of %d", name, n, len(values))
		}
	}
}

func TestAValueInADamagedStreamIsUnchecked(t *testing.T) {
	packed := Gzip(Tar("t", row("one")))
	if got := describe(searcher.Input(file(packed[:len(packed)-1]))); got != "f!t!line1=one container.unchecked, f container.damaged" {
		t.Errorf("got %q", got)
	}
}

func TestDeferredTextGivesTheSameValuesLater(t *testing.T) {
	w := searcher
	w.DeferText = true
	var got []string
	for part := range w.Input(file(ZIP("a", row("one"), "b", "\x00\x01", "c", "words"))) {
		got = append(got, fmt.Sprint(part.Unsearched, " ", describe(w.Search(part))))
	}
	if want := []string{"true f!a!line1=one", "false f!b=", "true f!c=words"}; !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
	lost := container.Sealed(file([]byte(row("one"))), "it is locked")
	if got := describe(w.Search(lost)); got != "f container.unreadable" {
		t.Errorf("a lost part became %q", got)
	}
}

var databases = container.Walker{Values: &container.Values{Formats: toys, Databases: true}}

func workbook(cells string) []byte {
	return ZIP("[Content_Types].xml", "", "xl/workbook.xml", row("no"), "xl/sharedStrings.xml", cells, "xl/worksheets/1.xml", "<a/>")
}

func TestValuesAreCarvedFromDatabases(t *testing.T) {
	sqlite, one, two := []byte("SQLite format 3\x00"), toy("one", 60), toy("two", 60)
	bulk, cell := Join(LE(60, 8), one, LE(60, 8), two), "<t>"+inHex("one")+"</t>"
	claimed, deferring := databases, databases
	deferring.DeferText = true
	claimed.Claims = func(*input.Sample) bool { return true }
	long := Join(bulk, make([]byte, input.HeadSize))
	for name, c := range map[string]struct {
		walker container.Walker
		in     *input.Input
		want   string
	}{
		"SQLite":                  {databases, file(Join(sqlite, one, two[:30])), "f@76 container.broken-value, f@16=one"},
		"SQLite with none":        {databases, file(sqlite), "f=SQLite"},
		"not asked for":           {searcher, file(Join(sqlite, one)), "f=SQLite"},
		"a failed read":           {databases, failing(Join(sqlite, long), len(long)), "f unread"},
		"a bulk copy":             {databases, file(bulk), "f@8=one, f@76=two"},
		"a long one":              {databases, file(long), "f@8=one, f@76=two"},
		"a long one in a pipe":    {databases, pipe(long), "f="},
		"one by its name":         {databases, file(ZIP("a.BCP", "\x00"+string(one))), "f!a.BCP@1=one"},
		"a wrong length":          {databases, file(Join(LE(61, 8), one)), "f="},
		"no length":               {databases, file(one), "f=one"},
		"claimed, with two":       {claimed, file(bulk), "f@8=one, f@76=two"},
		"claimed, with one":       {claimed, file(bulk[:68]), "f="},
		"claimed, and further in": {claimed, file(Join([]byte{0}, bulk)), "f="},
		"a workbook":              {databases, file(workbook(cell)), "f!xl/sharedStrings.xml!line1=one"},
		"a workbook, deferred":    {deferring, file(workbook(cell)), "f!xl/sharedStrings.xml!line1=one"},
		"a workbook with none":    {databases, file(workbook("<t/>")), "f is a workbook or a .bacpac with no value in it"},
		"a workbook, not asked":   {searcher, file(workbook(cell)), "f is an Excel workbook"},
		"a damaged workbook": {
			databases, file(bytes.Replace(workbook("<t/>"), []byte("<t/>"), []byte("<u/>"), 1)),
			"f!xl/sharedStrings.xml container.damaged",
		},
		"a .bacpac": {databases, file(ZIP("model.xml", cell, "Origin.xml", "", "Data/t.BCP", string(bulk[:68]))), "f!Data/t.BCP@8=one"},
	} {
		if got := describe(c.walker.Input(c.in)); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
	for _, data := range [][]byte{bulk, workbook(cell)} {
		for part := range databases.Input(file(data)) {
			if !part.Input.Carved || !part.Member {
				t.Errorf("%s is not marked as a carved member", part.Source)
			}
		}
	}
}

func TestARowAstrideTwoWindowsKeepsItsLabelAndColumns(t *testing.T) {
	text := "name,knowledge,forgotten\n" + lines(window-30<<10) + fmt.Sprintf("laptop,0x%x,0x%[1]x\n", toy("one", 9000))
	var got []string
	for part := range searcher.Input(file([]byte(text))) {
		got = append(got, part.Input.Label+" "+part.Input.Column)
	}
	if !slices.Equal(got, []string{"laptop knowledge", "laptop forgotten"}) {
		t.Errorf("got %q", got)
	}
}
