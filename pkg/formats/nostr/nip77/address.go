package nip77

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"
)

// UserAgent is what relays are told of this client.
const UserAgent = "specctl"

// Redact returns an address without the user and the password in it.
func Redact(address string) string {
	scheme, rest, found := strings.Cut(address, "://")
	if !found {
		return address
	}
	// An address that is not valid may have a slash in its password.
	end := len(rest)
	if _, err := url.Parse(address); err == nil && strings.ContainsAny(rest, "/?#") {
		end = strings.IndexAny(rest, "/?#")
	}
	return scheme + "://" + rest[strings.LastIndexByte(rest[:end], '@')+1:]
}

func newHTTPClient() *http.Client {
	return &http.Client{CheckRedirect: func(next *http.Request, before []*http.Request) error {
		const mostRedirects = 5
		switch {
		case before[len(before)-1].URL.Scheme == "https" && next.URL.Scheme != "https":
			return errors.New("the relay redirects from an encrypted connection to a clear one, which is not followed")
		case len(before) > mostRedirects:
			return errors.New("the relay redirects over and over")
		default:
			return nil
		}
	}}
}

// Info is what a relay says of itself (NIP-11). A relay that says nothing has the zero value.
type Info struct {
	Name       string `json:"name,omitempty"`
	Summary    string `json:"description,omitempty"`
	NIPs       []int  `json:"supported_nips"`
	Limitation struct {
		MessageLength int64 `json:"max_message_length,omitempty"`
		Subscriptions int   `json:"max_subscriptions,omitempty"`
		IDLength      int   `json:"max_subid_length,omitempty"`
		MaxLimit      int   `json:"max_limit,omitempty"`
		DefaultLimit  int   `json:"default_limit,omitempty"`
		AuthRequired  bool  `json:"auth_required"`
		PayRequired   bool  `json:"payment_required"`
		NoWrites      bool  `json:"restricted_writes"`
	} `json:"limitation"`
}

const infoType = "application/nostr+json"

// fetchInfo asks for the NIP-11 document. It is optional, so any failure gives the zero value.
func fetchInfo(ctx context.Context, address url.URL) (info Info) {
	address.Scheme = strings.Replace(address.Scheme, "ws", "http", 1)
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address.String(), nil)
	if err != nil {
		return info
	}
	request.Header.Set("Accept", infoType)
	request.Header.Set("User-Agent", UserAgent)
	request.Close = true
	response, err := newHTTPClient().Do(request)
	if err != nil {
		return info
	}
	defer response.Body.Close()
	if response.StatusCode == http.StatusOK {
		_ = json.NewDecoder(io.LimitReader(response.Body, 1<<20)).Decode(&info) // a field of the wrong type does not spoil the others
	}
	return info
}

// forbids reports whether a message of this size is over the limit that the relay declares.
func (i Info) forbids(size int) bool {
	return i.Limitation.MessageLength > 0 && int64(size) > i.Limitation.MessageLength
}

// hints lists what in the document may explain a failure that has followed a message of the given size.
func (i Info) hints(size int) (hints []string) {
	if i.forbids(size) {
		hints = append(hints, fmt.Sprintf("our message had %d bytes and its max_message_length is %d", size, i.Limitation.MessageLength))
	}
	if len(i.NIPs) > 0 && !slices.Contains(i.NIPs, 77) {
		hints = append(hints, "its NIP-11 document does not list NIP-77")
	}
	if i.Limitation.AuthRequired {
		hints = append(hints, "its NIP-11 document says that it requires authentication (NIP-42), which specctl does not do")
	}
	if i.Limitation.PayRequired {
		hints = append(hints, "its NIP-11 document says that it requires payment")
	}
	return hints
}
