package timeline_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"

	. "github.com/specctl/specctl/internal/fixture"
	"github.com/specctl/specctl/pkg/formats/fsshttp"
	"github.com/specctl/specctl/pkg/formats/fsshttp/timeline"
	"github.com/specctl/specctl/pkg/formats/fsshttpb"
	"github.com/specctl/specctl/pkg/formats/fsshttpd"
)

// The request types of MS-FSSHTTPB 2.2.1.6.
const queryAccess, queryChanges, putChanges = 1, 2, 5

type answer = fsshttpb.SubResponse

// asking returns a request whose sub-requests have the IDs and the offsets 1, 2 and so on.
func asking(types ...fsshttpb.RequestType) *fsshttpb.Message {
	m := &fsshttpb.Message{Kind: fsshttpb.KindRequest}
	for i, kind := range types {
		m.SubRequests = append(m.SubRequests, fsshttpb.SubRequest{RequestID: uint64(i + 1), Offset: int64(i + 1), Type: kind})
	}
	return m
}

func answering(subs ...answer) *fsshttpb.Message {
	return &fsshttpb.Message{Kind: fsshttpb.KindResponse, SubResponses: subs}
}

func TestEachOperationGetsItsOwnOutcome(t *testing.T) {
	denied, allowed := &fsshttpb.Error{Type: "win32", Code: 5}, &fsshttpb.Error{Type: "hresult"}
	access := func(read, write *fsshttpb.Error) *fsshttpb.Message {
		return answering(answer{RequestID: 1, Type: queryAccess, QueryAccess: &fsshttpb.AccessResponse{Read: read, Write: write}})
	}
	saved := answer{RequestID: 1, Type: putChanges}
	for _, c := range []struct {
		request, response *fsshttpb.Message
		code, want        string
	}{
		{nil, nil, "", "cell: ok"},
		{asking(putChanges), answering(), "", "save: ok"},
		{nil, answering(saved), "", "save: ok"},
		{asking(putChanges), answering(saved), "No", "save: refused: No"},
		{asking(putChanges, queryChanges), answering(saved), "", "save: ok; download: no response"},
		{asking(queryChanges), answering(saved), "", "download: no response; save: ok"},
		{asking(putChanges), answering(saved, saved), "", "save: ok; save: ok"},
		{asking(putChanges), answering(answer{RequestID: 1, Type: putChanges, Failed: true}), "", "save: refused"},
		{asking(putChanges), answering(answer{RequestID: 1, Type: putChanges, Error: denied}), "No", "save: refused: win32 error 5"},
		{asking(putChanges), &fsshttpb.Message{Kind: fsshttpb.KindResponse, Error: denied}, "", "save: refused: win32 error 5"},
		{asking(queryAccess), access(allowed, denied), "", "access_check: read allowed, write denied (win32 error 5)"},
		{asking(queryAccess), access(nil, allowed), "", "access_check: write allowed"},
		{asking(queryAccess), access(nil, nil), "", "access_check: ok"},
	} {
		var b timeline.Builder
		b.AddCall("request", fsshttp.Call{Serial: 1}, c.request)
		b.AddCall("response", fsshttp.Call{Serial: 1, IsResponse: true, ErrorCode: c.code}, c.response)
		events, _ := b.Events()
		var got []string
		for _, e := range events {
			got = append(got, e.Operation+": "+e.Outcome)
		}
		if strings.Join(got, "; ") != c.want {
			t.Errorf("got %q, want %q", got, c.want)
		}
	}
}

func TestTheEnvelopeNamesAClientBeforeItsPayloadDoes(t *testing.T) {
	id := uuid.MustParse(Base)
	for _, c := range []struct {
		envelope string
		agent    fsshttpb.UserAgent
		want     string
	}{
		{"Word", fsshttpb.UserAgent{Client: "msword"}, "Word"},
		{"", fsshttpb.UserAgent{Client: "msword", Platform: "win", GUID: &id}, "msword on win"},
		{"", fsshttpb.UserAgent{GUID: &id}, Base},
		{"", fsshttpb.UserAgent{}, "-"},
	} {
		var b timeline.Builder
		m := asking(putChanges)
		m.UserAgent = &c.agent
		b.AddCall("f", fsshttp.Call{Client: c.envelope}, m)
		if events, _ := b.Events(); textOf(events[0].Client) != c.want {
			t.Errorf("got %q, want %q", textOf(events[0].Client), c.want)
		}
	}
}

func TestAVersionGoesToItsOperationAndIsMarkedIfDamaged(t *testing.T) {
	var b timeline.Builder
	b.AddCall("f", fsshttp.Call{}, asking(putChanges, putChanges, putChanges))
	for _, f := range []fsshttpd.File{
		{Kind: fsshttpd.Document, Offset: 1, Data: []byte("a"), SignaturesOK: new(true)},
		{Kind: fsshttpd.Document, Offset: 2, Data: []byte("ab"), SignaturesOK: new(false)},
		{Kind: fsshttpd.Blob, Offset: 3},
		{Kind: fsshttpd.Editors, Offset: 4},
		{Kind: fsshttpd.Document, Offset: 5, Data: []byte("abc"), ContainerOK: new(false)},
		{Kind: fsshttpd.Document, Offset: 6, Data: []byte("abc")},
	} {
		f.Origin.Source, f.SHA256[0] = "f", byte(len(f.Data))
		b.AddFile(f)
	}
	events, _ := b.Events()
	var got []string
	for _, e := range events {
		got = append(got, fmt.Sprintf("%s %.2s %v", e.Operation, textOf(e.SHA256), e.Damaged))
	}
	if want := []string{"save 01 false", "save 02 true", "save - false", "version 03 true"}; !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestACallIsNotGivenToWhoeverSharesItsProxy(t *testing.T) {
	direct := fsshttp.Caller{Address: "x", Capture: 1, Connection: 1, Exchange: 1}
	proxied := direct
	proxied.Exchange, proxied.Proxied = 2, true
	for _, c := range []struct {
		introduced, other fsshttp.Caller
		want              string
	}{
		{direct, direct, "Ann (a)"},
		{direct, proxied, "-"},
		{proxied, direct, "-"},
		{fsshttp.Caller{}, fsshttp.Caller{}, "-"},
	} {
		var b timeline.Builder
		b.AddCall("f", fsshttp.Call{Serial: 1, IsResponse: true, User: fsshttp.User{Name: "Ann", Login: "a"}, Caller: c.introduced}, nil)
		b.AddCall("f", fsshttp.Call{Serial: 2, Caller: c.other}, nil)
		if events, _ := b.Events(); textOf(events[1].User) != c.want {
			t.Errorf("%+v: got %q", c, textOf(events[1].User))
		}
	}
}

func TestDatedEventsAreSortedAndFilteredWithoutAWarning(t *testing.T) {
	var b timeline.Builder
	for _, hour := range []int{2, 0, 1} {
		b.AddCall(fmt.Sprint(hour), fsshttp.Call{Serial: hour, Time: new(Monday.Add(time.Duration(hour) * time.Hour))}, nil)
	}
	events, _ := b.Events()
	kept, findings := timeline.Within(events, Monday.Before)
	if len(kept) != 2 || kept[0].Source != "1" || kept[1].Source != "2" || findings != nil {
		t.Errorf("got %+v and %v", kept, findings)
	}
}

func TestALoneResponseTellsItsPartitionAndWhoHoldsTheLock(t *testing.T) {
	editors := uuid.MustParse(EditorsPartition)
	for _, c := range []struct {
		partition  *uuid.UUID
		code, want string
	}{
		{nil, "FileAlreadyLockedOnServer", "unknown true Ann"},
		{&uuid.Nil, "No", "cell true "},
		{&editors, "No", "cell false "},
	} {
		var b timeline.Builder
		b.AddCall("f", fsshttp.Call{IsResponse: true, Partition: c.partition, ErrorCode: c.code, Message: "Ann"}, nil)
		events, _ := b.Events()
		if got := fmt.Sprintf("%s %v %s", events[0].Operation, events[0].IsOfFile(), events[0].LockHolder); got != c.want {
			t.Errorf("got %q, want %q", got, c.want)
		}
	}
}
