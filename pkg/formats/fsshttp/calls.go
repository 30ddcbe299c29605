package fsshttp

import (
	"cmp"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/specctl/specctl/pkg/formats/fsshttp/internal/envelope"
	"github.com/specctl/specctl/pkg/formats/fsshttp/internal/framing"
	"github.com/specctl/specctl/pkg/formats/fsshttpb"
)

// A relevance says whether a message belongs to a cell storage call, which this package calls "ours".
type relevance int

const (
	// undecided has shown nothing either way.
	undecided relevance = iota
	// otherBody has a body that is neither an envelope nor a payload.
	otherBody
	// ours is a cell storage call by its URL, its header or its body.
	ours
)

// A request is an HTTP request, or a bare envelope, that waits for its response.
type request struct {
	place, method, target string
	time                  *time.Time
	caller                Caller
	relevance             relevance
	// downloads is set if it asks for content and sends none.
	downloads bool
	subs      []*subRequest
	byKey     map[envelope.Key]*subRequest
}

type subRequest struct {
	call     Call
	answered bool
}

func callOf(sub *envelope.Sub) Call {
	return Call{
		URL:        sub.URL,
		ResourceID: sub.ResourceID,
		Token:      sub.Token,
		Partition:  sub.Partition,
		ErrorCode:  sub.Code,
		IsResponse: sub.IsResponse,
		Type:       sub.Type,
		Action:     sub.Action,
		Client:     sub.Client,
		ClientID:   sub.ClientID,
		Message:    sub.Message,
		NewName:    sub.NewName,
		User:       User{Name: sub.UserName, Login: sub.UserLogin},
	}
}

// ask remembers a sub-request for its response, which carries neither type nor partition.
func (r *request) ask(key envelope.Key, call Call, payload []byte) Call {
	call.URL, call.Time, call.Caller = cmp.Or(call.URL, r.target), r.time, r.caller
	if m := tryDecode(payload); m != nil {
		call.Partition = cmp.Or(call.Partition, targetPartition(m))
		saves := slices.ContainsFunc(m.SubRequests, func(s fsshttpb.SubRequest) bool { return s.PutChanges != nil })
		queries := slices.ContainsFunc(m.SubRequests, func(s fsshttpb.SubRequest) bool { return s.QueryChanges != nil })
		r.downloads = r.downloads || queries && !saves
	}
	if r.byKey == nil {
		r.byKey = map[envelope.Key]*subRequest{}
	}
	sub := &subRequest{call: call}
	r.subs = append(r.subs, sub)
	r.relevance = ours
	r.byKey[key], r.byKey[envelope.Key{Token: key.Token}] = sub, sub
	return call
}

// tryDecode decodes a payload, or returns nil.
func tryDecode(payload []byte) *fsshttpb.Message {
	if !envelope.IsPayload(payload) {
		return nil
	}
	m, _ := fsshttpb.Decode(payload, 0) // any error is met again where the payload is decoded
	return m
}

func answersSave(payload []byte) bool {
	m := tryDecode(payload)
	const putChanges = 5 // MS-FSSHTTPB 2.2.1.6. A failed sub-response has only its type
	return m != nil && slices.ContainsFunc(m.SubResponses, func(s fsshttpb.SubResponse) bool { return s.Type == putChanges })
}

// targetPartition returns the partition that all sub-requests in a message address, or nil if they differ.
func targetPartition(m *fsshttpb.Message) (partition *uuid.UUID) {
	for _, s := range m.SubRequests {
		target := cmp.Or(s.TargetPartition, new(uuid.UUID))
		if partition != nil && *partition != *target {
			return nil
		}
		partition = target
	}
	return partition
}

// isAbout reports whether any of the request's files matches url.
func (r *request) isAbout(url string, matches func(a, b string) bool) bool {
	return slices.ContainsFunc(r.subs, func(s *subRequest) bool { return matches(s.call.URL, url) })
}

// A response is an HTTP response, or a bare envelope, and the request that it is taken to answer.
type response struct {
	// request is nil if none was seen.
	request *request
	// among is nil if the pairing is sure. Otherwise it holds the other requests that may be meant.
	among  *channel
	time   *time.Time
	caller Caller
	// status is that of a failed HTTP response, or 0. fromProxy is set if a proxy has made that response up.
	status    int
	fromProxy bool
}

func (r *response) isSure() bool { return r.among == nil && r.request != nil }

// isFromProxy reports whether a proxy made up a response: it has a status that only proxies give (RFC 9110 15), or
// names a proxy, and has none of SharePoint's own fields.
func isFromProxy(h *framing.Head) bool {
	has := func(field string) bool { return h.Fields.Get(field) != "" }
	isProxy := func(name string) bool {
		return strings.Contains(strings.ToLower(h.Reason+h.Fields.Get("Server")), name)
	}
	switch {
	case has("SPRequestGuid") || has("MicrosoftSharePointTeamServices") || has("X-WOPI-ServerError"):
		return false
	case h.Status == http.StatusBadGateway || h.Status == http.StatusGatewayTimeout || h.Status == http.StatusProxyAuthRequired:
		return true
	default:
		return h.Status >= http.StatusInternalServerError &&
			(has("Proxy-Status") || has("X-Squid-Error") || slices.ContainsFunc([]string{"fiddler", "squid", "proxy"}, isProxy))
	}
}

// confirm checks a doubtful pairing against the URL that the response gives itself.
func (r *response) confirm(url string) {
	if r.among == nil || url == "" || r.request != nil && r.request.isAbout(url, envelope.SameURL) {
		return
	}
	if other := r.among.Find(func(q *request) bool { return q.isAbout(url, envelope.SameURL) }); other != nil {
		r.request = other
	} else if r.request != nil && !r.request.isAbout(url, envelope.SameName) {
		r.request = nil
	}
}

// asked returns the sub-request that a sub-response answers, or nil. WOPI servers do not echo the RequestToken, so
// the SubRequestToken alone will do if the URLs agree.
func (r *response) asked(key envelope.Key, url string) *subRequest {
	if r.request == nil {
		return nil
	}
	if sub := r.request.byKey[key]; sub != nil {
		return sub
	}
	if sub := r.request.byKey[envelope.Key{Token: key.Token}]; sub != nil && (url == "" || envelope.SameURL(url, sub.call.URL)) {
		return sub
	}
	return nil
}

// answer fills in a sub-response from its sub-request.
func (r *response) answer(key envelope.Key, call Call) Call {
	call.IsResponse, call.Status, call.Time, call.Caller = true, r.status, r.time, r.caller
	sub := r.asked(key, call.URL)
	if sub == nil {
		if q := r.request; q != nil {
			call.URL, call.Time, call.Caller = cmp.Or(call.URL, q.target), cmp.Or(q.time, r.time), q.caller
		}
		return call
	}
	sub.answered = true
	asked := sub.call
	if r.isSure() || call.URL == "" || envelope.SameURL(call.URL, asked.URL) {
		// A server may spell the URL otherwise, and the next save will spell it as the request did.
		call.URL = cmp.Or(asked.URL, call.URL)
	}
	call.ResourceID = cmp.Or(call.ResourceID, asked.ResourceID)
	call.Partition = cmp.Or(call.Partition, asked.Partition)
	call.Serial, call.Time, call.Caller = asked.Serial, asked.Time, asked.Caller
	call.Type, call.Action, call.NewName = asked.Type, asked.Action, asked.NewName
	call.Client, call.ClientID = asked.Client, asked.ClientID
	return call
}
