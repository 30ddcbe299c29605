package ledger

import (
	"errors"
	"testing"

	"github.com/specctl/specctl/pkg/formats/container"
	"github.com/specctl/specctl/pkg/formats/wire"
)

func TestTheClosingWordsCountEachStateOnce(t *testing.T) {
	var some, all Totals
	some.Add(OK, 512)
	for times, state := range []State{OK, Damaged, Unknown, Unreadable, Unchecked} {
		for range times + 1 {
			all.Add(state, 1024)
		}
	}
	since := Counts{Taken: 9, PassedOver: 8, Documents: 7, Failed: 6, Errors: 5}.Since(Counts{1, 2, 3, 4, 4})
	for _, c := range [][2]string{
		{some.String(), "1 file, 512 B: 1 ok, 0 damaged, 0 unknown, 0 unreadable"},
		{all.String(), "15 files, 15 KiB: 1 ok, 2 damaged, 3 unknown, 4 unreadable, 5 unchecked"},
		{Counts{Documents: 1}.Total(), "1 document: 1 ok, 0 failed"},
		{since.Total(), "4 documents: 2 ok, 2 failed; 1 error; 6 files passed over"},
		{since.Passed(), "passed over 6 files that this command does not read"},
	} {
		if c[0] != c[1] || since.Taken != 8 {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}

func TestACauseNamesThePartThatFailedAndCountsFurtherFaults(t *testing.T) {
	fault := wire.Finding{Severity: wire.Error, Message: "bad"}
	for want, part := range map[string]container.Part{
		"unread":                 {Fate: container.Failed, Source: "a", Err: errors.New("unread")},
		"a#2: unread":            {Fate: container.Failed, Source: "a#2", Err: errors.New("unread")},
		"bad":                    {Fate: container.Decoded, Findings: []wire.Finding{fault}},
		"bad (and 1 more fault)": {Fate: container.Decoded, Findings: []wire.Finding{fault, fault}},
	} {
		account := Policy{}.Open("a")
		account.Enter(part)
		if got := account.Cause(); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestARemarkIsSaidAndTakesNothing(t *testing.T) {
	l := Ledger{Use: Gathered}
	ruling := l.Enter(container.Part{Fate: container.PassedOver, Reason: container.ReasonRemark, What: "other traffic"})
	if ruling.Remark != "other traffic" || l.Counts() != (Counts{}) {
		t.Errorf("got %+v and %+v", ruling, l.Counts())
	}
	if l.Enter(container.Part{Fate: container.Decoded}); l.Counts() != (Counts{Taken: 1}) || l.Status() != Yes {
		t.Errorf("got %+v", l.Counts())
	}
}
