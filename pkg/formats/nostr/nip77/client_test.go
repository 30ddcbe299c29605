package nip77

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/specctl/specctl/internal/fixture"
)

func TestAnExchangeThatFailsSaysWhatTheRelayDid(t *testing.T) {
	t.Parallel()
	const answer = `["NEG-MSG",SUB,"61"]`
	for _, c := range []struct {
		frames     []string
		info, want string
	}{
		{[]string{`["NEG-MSG","other","zz"]`, `["NEG-ERR","other","no"]`, `["NOTICE","Hello, bad requests are logged"]`, answer}, "", ""},
		{[]string{`["NOTICE","error: something else"]`, answer}, "", ""},
		{[]string{`["NEG-ERROR","","error: no"]`, drop}, "", `refused: "error: no"`},
		{refusal("auth-required: who are you"), "", "NIP-42"},
		{refusal("invalid: bad filter"), "", "rejected the filter"},
		{refusal("blocked: filter too broad"), "", "the relay refused"},
		{[]string{`["NOTICE","negentropy error: unrecognised filter item"]`, drop}, "", "rejected the filter"},
		{[]string{`["NOTICE","error: too many results"]`, drop}, "", "the relay refused"},
		{[]string{`["NOTICE","unknown command"]`, drop}, "", `its notice was "unknown command"`},
		{[]string{`["AUTH","challenge"]`, drop}, "", "asked for authentication"},
		{[]string{"<html>", drop}, "", `"<html>", which is no Nostr frame`},
		{[]string{"close 1009"}, "", "our message was too large"},
		{[]string{"close 1008"}, "", `status 1008 "bye"`},
		{[]string{drop}, `{"limitation":{"max_message_length":10}}`, "max_message_length is 10"},
		{[]string{drop}, `{"supported_nips":[1]}`, "does not list NIP-77"},
		{[]string{drop}, `{"limitation":{"auth_required":true}}`, "requires authentication"},
		{[]string{drop}, `{"limitation":{"payment_required":true}}`, "requires payment"},
	} {
		relay := standIn{info: c.info, script: first(c.frames)}.fetcher(t)
		if _, err := relay.newExchange(Query{}.filter()).Ask(t.Context(), []byte{0x61}); !says(err, c.want) {
			t.Errorf("%v: got %v, want %q", c.frames, err, c.want)
		}
	}
}

func TestSilenceBeforeAndAfterTheFirstAnswerIsToldApart(t *testing.T) {
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	for answers, want := range []string{"may not speak NIP-77", "next answer"} {
		exchange := standIn{}.fetcher(t).newExchange(Query{}.filter())
		for range answers {
			fixture.Must(exchange.Ask(t.Context(), []byte{0x61}))
		}
		if _, err := exchange.Ask(ended, []byte{0x61}); !says(err, want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestARelayThatHangsUpAfterARefusalIsDialledAgain(t *testing.T) {
	events := notes(3, 1, 1)
	o, err := standIn{events: events, script: first(append(refusal("blocked: too many"), drop))}.survey(t, nil, `{}`)
	if err != nil || len(o.Need) != len(events) {
		t.Errorf("got %+v, %v", o, err)
	}
}

func TestAFailureToReconnectIsReported(t *testing.T) {
	for _, isFetch := range []bool{false, true} {
		fetcher := standIn{script: always(drop)}.fetcher(t)
		fetcher.address.Scheme, fetcher.subscriptions = "gone", 1
		var err error
		if isFetch {
			err = fetcher.Fetch(idsOf(notes(1, 1, 1)), nil)
		} else {
			_, err = fetcher.newExchange(Query{}.filter()).Ask(t.Context(), nil)
		}
		if !says(err, "cannot connect") {
			t.Errorf("got %v", err)
		}
	}
}

func TestAFailureToConnectNeverShowsThePassword(t *testing.T) {
	server := httptest.NewServer(http.RedirectHandler("/", http.StatusFound))
	defer server.Close()
	address := strings.Replace(server.URL, "http://", "ws://user:SECRET@", 1)
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	_, invalid := Dial(t.Context(), address+"/%zz", time.Minute)
	_, looping := Dial(t.Context(), address, time.Minute)
	_, late := Dial(ended, address, time.Minute)
	if !says(invalid, "not a valid") || !says(looping, "over and over") || !says(late, "timed out") ||
		says(errors.Join(invalid, looping, late), "SECRET") {
		t.Errorf("got %v; %v; %v", invalid, looping, late)
	}
	for address, want := range map[string]string{
		"a@b.csv": "a@b.csv", "ws://u:p@host/a@b": "ws://host/a@b", "ws://u:p/q@host": "ws://host", "wss://host?to=a@b": "wss://host?to=a@b",
	} {
		if got := Redact(address); got != want {
			t.Errorf("%s: got %s", address, got)
		}
	}
}

func TestARedirectNeverLeavesEncryption(t *testing.T) {
	request := func(scheme string) *http.Request {
		return httptest.NewRequestWithContext(t.Context(), http.MethodGet, fmt.Sprintf("%s://relay.example", scheme), nil)
	}
	for schemes, want := range map[[2]string]string{{"https", "http"}: "clear one", {"https", "https"}: "", {"http", "http"}: ""} {
		if err := newHTTPClient().CheckRedirect(request(schemes[1]), []*http.Request{request(schemes[0])}); !says(err, want) {
			t.Errorf("%v: got %v", schemes, err)
		}
	}
}

func TestADropIsBlamedOnSizeOnlyPastTheDeclaredOrTheLowestUsualLimit(t *testing.T) {
	for _, c := range []struct {
		declared int64
		sent     int
		want     string
	}{
		{0, 16384, ""},
		{0, 16385, " after our message of 16385 bytes"},
		{20000, 20000, ""},
		{20000, 20001, "; our message had 20001 bytes and its max_message_length is 20000"},
	} {
		r := Relay{readErr: new(io.EOF), lastSentSize: c.sent}
		r.Info.Limitation.MessageLength = c.declared
		failure, _ := errors.AsType[*Failure](r.explain(errDropped, ""))
		if failure.Error() != "the relay dropped the connection"+c.want || failure.MayBeTooLarge != (c.want != "") {
			t.Errorf("%+v: got %+v", c, *failure)
		}
	}
}
