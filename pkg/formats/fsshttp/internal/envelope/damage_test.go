package envelope

import (
	"encoding/base64"
	"errors"
	"strings"
	"testing"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/wire"
)

func TestWhichBodiesMayHoldPayloads(t *testing.T) {
	soap := SOAP("Request", URL, "")
	for body, want := range map[string]bool{
		soap:                       true,
		MTOM(soap, nil):            true,
		MTOM("wiped", Query()):     true,
		MTOM("text", nil):          false,
		string(Query()[:12]):       true,
		string(Query()[:11]):       false,
		string(OneNote()):          true,
		"<html>SubRequest</html>":  false,
		"text about <SubRequest/>": false,
	} {
		if got := MayHoldPayloads([]byte(body)); got != want {
			t.Errorf("%.80q: got %v", body, got)
		}
	}
}

func TestABoundaryIsALineOfDashesBeforeAHeader(t *testing.T) {
	for body, want := range map[string]string{"\r\n--a \r\nCONTENT-ID: 1": "a", "--a\nwords": "", "-abc\nContent-ID: 1": ""} {
		if got := BoundaryOf([]byte(body)); got != want {
			t.Errorf("%q: got %q", body, got)
		}
	}
}

func TestQuirksAndDamageOfABody(t *testing.T) {
	query := Sample("query.bin")
	text := base64.StdEncoding.EncodeToString(query)
	holding := func(data string) string {
		return `<SubRequest SubRequestToken="1"><SubRequestData>` + data + `</SubRequestData></SubRequest>`
	}
	root := SOAP("Request", URL, Included("Request", 1))
	mtom := MTOM(root, query)
	inBase64 := func(part string) string {
		return strings.Replace(MTOM(root, []byte(part)), "Content-Type: application/octet-stream", "Content-Transfer-Encoding: BASE64", 1)
	}
	for name, c := range map[string]struct{ body, want string }{
		"base64 in lines":              {holding(text[:40] + "\r\n " + text[40:60] + "&#13;" + text[60:]), "#1 88"},
		"damaged base64":               {holding(text[:40] + "?" + text[41:]), "#1 XML; #1 30"},
		"23 bytes of words":            {holding(strings.Repeat("?", 23)), "#1"},
		"24 bytes of words":            {holding(strings.Repeat("?", 24)), "#1 XML; #1"},
		"words in elements":            {holding("<a>" + strings.Repeat("?", 24) + "</a>"), "#1"},
		"a payload's end":              {Inline("Request", 1, "", query[len(query)-24:]), "#1 XML; #1"},
		"too little of it":             {Inline("Request", 1, "", query[len(query)-23:]), "#1"},
		"text after empty data":        {`<SubRequest SubRequestToken="1"><SubRequestData/>` + text + `</SubRequest>`, "#1"},
		"data twice":                   {holding(text + "</SubRequestData><SubRequestData>" + text), "#1 88; #1 88"},
		"cut after the data":           {strings.TrimSuffix(holding(text), "</SubRequest>"), "#1 88; XML"},
		"a line end after it":          {holding(text) + "\r\n", "#1 88"},
		"text after a response's data": {`<SubResponse SubRequestToken="1"><SubResponseData></SubResponseData>` + text + `</SubResponse>`, "#1"},
		"an Include after its end":     {holding(text) + `<SubResponse/><Include href="a"/>`, "#1 88; #"},
		"an Include after a request":   {holding(text) + `<Include href="a"/>`, "#1 88"},
		"an envelope with no calls":    {"--edge\r\nContent-ID: 1\r\n\r\n" + SOAP("Request", URL, "") + "\r\n--edge--", ""},
		"a part with no header":        {strings.TrimSuffix(mtom, "--\r\n") + "\n--edge--", "#1 88; MIME"},
		"an unknown code page":         {`<?xml version="1.0" encoding="x-none"?><a b="` + "\xe9" + `"/>`, "XML"},
		"a refused Response":           {`<Response ErrorCode="No"/><Response ErrorCode="Success"/>`, "No"},

		"a part in base64":         {inBase64(text), "#1 88"},
		"a part in damaged base64": {inBase64("?" + text), "#1 MIME; #1; MIME"},
		"bare line feeds":          {strings.ReplaceAll(MTOM(root, Join(query, []byte("\r"))), "\r\n", "\n"), "#1 89"},
		"a longer boundary inside": {MTOM(root, Join(query, []byte("\n--edges"))), "#1 96"},
		"a part that is no use":    {MTOM(SOAP("Request", URL, ""), []byte("other")), "#part1 MIME"},
		"a harmless epilogue":      {mtom + "bye", "#1 88"},
		"a message as epilogue":    {mtom + OK, "#1 88; MIME"},
		"a part as epilogue":       {mtom + "--edge\r\n", "#1 88; MIME"},
	} {
		if got := describe(Read([]byte(c.body), true)); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
	if got := describe(Read([]byte(MTOM("text", nil)), false)); got != "" {
		t.Errorf("a multipart body of other traffic gave %q", got)
	}
}

func TestNestingIsALimitAndNoDamage(t *testing.T) {
	for depth, want := range map[int]error{wire.MaxDepth: nil, wire.MaxDepth + 1: wire.ErrLimit} {
		b := Read([]byte(strings.Repeat("<a>", depth)+strings.Repeat("</a>", depth)), true)
		if !errors.Is(b.Err, want) || len(b.Items) > 0 {
			t.Errorf("depth %d: got %v and %q", depth, b.Err, describe(b))
		}
	}
}

func TestASubRequestIsToldOfItsFileAndClient(t *testing.T) {
	const body = `<Request Url="/a?key=` + Secret + `" RequestToken="2" ResourceID="7" UserAgentClient="Word" Build="16" ` +
		`UserAgentPlatform="Mac"><SubRequest SubRequestToken="3"><SubRequestData PartitionID="` + EditorsPartition + `"/>` +
		`</SubRequest></Request>`
	s := Read([]byte(body), true).Items[0].Sub
	wantFile := File{URL: "/a", ResourceID: "7", Client: "Word 16 on Mac"}
	if s.File != wantFile || s.Key != (Key{RequestToken: "2", Token: "3"}) || s.Partition.String() != EditorsPartition || s.IsResponse {
		t.Errorf("got %+v", s)
	}
}

func TestDataThatStandsAloneTellsItsSide(t *testing.T) {
	for body, want := range map[string]bool{"<SubRequestData/>": false, "<SubResponseData/>": true} {
		if got := Read([]byte(body), true).Items[0].Sub.IsResponse; got != want {
			t.Errorf("%s: got %v", body, got)
		}
	}
}
