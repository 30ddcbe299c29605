package envelope

import (
	"fmt"
	"strings"
	"testing"

	. "github.com/specctl/specctl/internal/fixture"
)

var faultWords = map[string]string{"fsshttp.envelope": "XML", "fsshttp.mime": "MIME", "fsshttp.mangled-part": "mangled"}

func describe(b *Body) string {
	var all []string
	for _, item := range b.Items {
		words := []string{item.Place}
		switch s := item.Sub; {
		case item.Fault != nil:
			words = append(words, faultWords[item.Fault.Rule])
		case s != nil:
			words = append(words, s.Type, s.Action, s.ClientID, s.UserName, s.UserLogin, s.NewName, s.Code, s.Message)
		}
		if item.Payload != nil {
			words = append(words, fmt.Sprint(len(item.Payload)))
		}
		all = append(all, strings.Join(strings.Fields(strings.Join(words, " ")), " "))
	}
	return strings.TrimSpace(strings.Join(all, "; ") + " " + b.Refusal.Code)
}

func TestWhatABodySays(t *testing.T) {
	query := Sample("query.bin")
	asks := func(subs string) string { return SOAP("Request", URL, subs) }
	answers := func(subs string) string { return SOAP("Response", URL, subs) }
	mtom := MTOM(asks(Included("Request", 1)), query)
	for body, want := range map[string]string{
		asks(Inline("Request", 1, "", query) + Inline("Request", 2, "", []byte("other"))): "#1 88; #2",
		mtom:                                      "#1 88",
		mtom[:len(mtom)-12]:                       "#1 88; MIME",
		MTOM(asks(""), query):                     "#part1 MIME; #part1 88",
		MTOM("text", []byte("more")):              "MIME",
		asks(Included("Request", 1)):              "#1 MIME; #1",
		asks(Inline("Request", 1, "", query[2:])): "#1 XML; #1",
		asks("") + "more":                         "XML",
		MTOM(asks(Included("Request", 1)), []byte(strings.ToValidUTF8(string(query), "\ufffd"))): "#1 mangled; #1",

		asks(`<SubRequest Type="Coauth" SubRequestToken="1"><SubRequestData CoauthRequestType="Join" ClientID="{AB}"/></SubRequest>`): "#1 Coauth Join ab",
		asks(`<SubRequest SubRequestToken="1"><SubRequestData FileOperation="Rename" NewFileName="b.txt"/></SubRequest>`):             "#1 Rename b.txt",
		answers(`<SubResponse SubRequestToken="1" ErrorCode="Success"><SubResponseData UserName="A" UserLogin="a"/></SubResponse>`):   "#1 A a",
		answers(`<SubResponse SubRequestToken="1" ErrorCode="No" ErrorMessage="see https://h/a?token=` + Secret + `"/>`):              "#1 No see https://h/a",
		`<ResponseVersion ErrorCode="IncompatibleVersion"/>`:                                                                          "IncompatibleVersion",
	} {
		if got := describe(Read([]byte(body), true)); got != want {
			t.Errorf("%.300q: got %q, want %q", body, got, want)
		}
	}
}

func TestASOAPFaultGivesItsWords(t *testing.T) {
	const fault = `<s:Envelope><s:Body><s:Fault><faultcode>s:Client</faultcode><faultstring>No such site</faultstring></s:Fault></s:Body></s:Envelope>`
	for _, body := range []string{fault, MTOM(fault, nil)} {
		if got, is := FaultOf([]byte(body)); !is || got.Message != "No such site" {
			t.Errorf("got %+v", got)
		}
	}
	if _, is := FaultOf([]byte("<html>Fault></html>")); is {
		t.Error("a page is taken for a fault")
	}
}
